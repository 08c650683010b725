"""The `files` source: any layout and naming, understood from the headers alone."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ..config.errors import SettingsError
from ..config.settings import Source
from .archive import Contents
from .places import File, place

if TYPE_CHECKING:
    from ..science.traces import Trace
    from .waveforms import Reader


class Files:
    def __init__(self, settings: Source, store: str) -> None:
        self._settings = settings
        self._place = place(settings.path, skip=store)
        self._reader: Reader | None = None

    def files(self, days: range) -> Iterator[File]:
        return self._place.walk()

    @property
    def reader(self) -> "Reader":
        # A run with nothing to do only lists, and must not pay for importing ObsPy and Numba.
        if self._reader is None:
            from .waveforms import Reader

            self._reader = Reader(self._place)
        return self._reader

    def scan(self, name: str) -> Contents:
        return self.reader.scan(name)

    def read(self, name: str, channels: Collection[str], day: int) -> tuple[dict[str, list["Trace"]], str]:
        return self.reader.read(name, channels, day)

    def require_files(self, days: range) -> None:
        if next(self.files(days), None) is not None:
            return
        path = self._settings.path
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
