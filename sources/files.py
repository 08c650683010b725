"""The `files` source: any layout and naming, understood from the headers alone."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from ..config.days import days_of_year, to_date
from ..config.errors import SettingsError
from ..config.settings import Source
from .archive import Contents, Samples
from .places import File, place
from .stations.lists import station_files

if TYPE_CHECKING:
    from .formats.reader import Reader


class Files:
    def __init__(self, settings: Source, store: str) -> None:
        self._settings = settings
        self._place = place(settings.path, store, settings.anonymous)

    def files(self, days: range) -> Iterator[File]:
        return self._place.walk()

    def find(self, name: str) -> File | None:
        return self._place.find(name)

    @cached_property
    def _reader(self) -> "Reader":
        # A run with nothing to do only lists, and must not pay for importing ObsPy and Numba.
        from .formats.reader import Reader

        return Reader(self._place, lambda: station_files(self._settings), self._settings.start)

    def scan(self, name: str) -> Contents:
        return self._reader.scan(name)

    def read(self, names: Sequence[str], rates_hz: Mapping[str, float], day: int) -> Iterator[tuple[str, Samples]]:
        return self._reader.read(names, rates_hz, day)

    def require_files(self, days: range) -> None:
        blocked = []
        for file in self.files(days):
            if not file.obstacle:
                return
            blocked.append(file)
        path = self._settings.path
        if blocked:
            what = "it" if blocked[0].name == "./" else blocked[0].name
            raise SettingsError(f"source.path: no file in {path} can be reached: {what} {blocked[0].obstacle}.")
        if other := next(self._place.walk(), None):
            raise SettingsError(
                f"source.path: {path} holds no {self._settings.kind} file for the selected channels and dates. "
                f'It does hold {other.name}; source.kind = "files" reads any layout.'
            )
        if path.startswith("s3://") or Path(path).exists():
            raise SettingsError(f"source.path: {path} holds no files.")
        parent = next(folder for folder in Path(path).parents if folder.is_dir())
        there = ", ".join(sorted(child.name for child in parent.iterdir())[:12]) or "nothing"
        raise SettingsError(f"source.path: {path} does not exist. {parent} holds: {there}.")


def day_folder(day: int) -> str:
    return to_date(day).strftime("%Y/%j")


class Downloaded(Files):
    """What a remote source has delivered, in a folder for each day."""

    def __init__(self, settings: Source, folder: str) -> None:
        self._settings = settings
        self._place = place(folder)

    def files(self, days: range) -> Iterator[File]:
        return (file for file in self._place.walk() if not file.name.endswith((".partial", ".ch")))

    def require_files(self, days: range) -> None:
        """There are none before the first download."""

    def scan(self, name: str) -> Contents:
        contents = super().scan(name)
        if self._settings.kind == "fdsn":
            # A reply is whole records, so it overlaps its neighbours, but each day's own reply is complete.
            year, number, _ = name.split("/", 2)
            day = days_of_year(int(year))[int(number) - 1]
            for recorded in contents.channels.values():
                recorded.seconds = {day: recorded.seconds.get(day, 0.0)}
        return contents
