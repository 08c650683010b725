"""Where the settings' relative paths lead."""

import os
from pathlib import Path

from .settings import Config


def located(location: str, *folders: Path) -> str:
    """An input that is not at its path from the first folder is also looked for from the others."""
    found = [absolute(folder, location) for folder in folders]
    return next((path for path in found if os.path.lexists(path)), found[0])


def anchored(config: Config, *folders: Path) -> Config:
    """Paths start at the first folder."""
    stations = tuple(located(location, *folders) for location in config.source.stations)
    paths = {"path": located(config.source.path, *folders), "stations": stations}
    source = config.source.model_copy(update=paths)
    site = config.site.model_copy(update={"events": config.site.events and located(config.site.events, *folders)})
    weather, events = tuple(located(location, *folders) for location in config.explain.weather), config.explain.events
    explain = config.explain.model_copy(update={"weather": weather, "events": events and located(events, *folders)})
    store = absolute(folders[0], config.store)
    return config.model_copy(update={"store": store, "source": source, "site": site, "explain": explain})


def anchored_to_file(config: Config, path: Path) -> Config:
    """Paths start where the file really is, by whichever links it was reached.

    A project that has its store or its only waveforms beside the link goes on there.
    """
    real, given = path.resolve().parent, path.absolute().parent
    linked = [given, *((folder / path).parent for folder in _as_the_shell_has_it())]
    if all(_is_same(real, given, location) for location in _locations(config)):
        real = given
    store, waveforms = absolute(real, config.store), config.source.path
    for folder in linked:
        other = absolute(folder, config.store)
        if _is_store(other) and not _is_same(real, folder, config.store):
            # With a store at each place, each keeps the runs that it had.
            home = real if _is_store(store) and folder != given else folder
            has = (
                f"two stores, {other} and {store}" if _is_store(store) else f"its store at {other}, and not at {store}"
            )
            note = f"{path} is reached through a link, and has {has}. Set `store` to the full path of the one to keep."
            return anchored(config, home, real, given).with_note(note)
    if waveforms and not os.path.lexists(absolute(real, waveforms)) and os.path.lexists(absolute(given, waveforms)):
        return anchored(config, real, given) if _is_store(store) else anchored(config, given, real)
    return anchored(config, real, given)


def absolute(folder: Path, location: str) -> str:
    if not location or location.startswith("s3://"):
        return location.rstrip("/")
    return os.path.normpath(folder / Path(location).expanduser())


def _locations(config: Config) -> list[str]:
    tables = [config.site.events or "", config.explain.events or "", *config.explain.weather]
    return [config.store, config.source.path, *config.source.stations, *tables]


def _is_same(one: Path, other: Path, location: str) -> bool:
    return os.path.realpath(absolute(one, location)) == os.path.realpath(absolute(other, location))


def _is_store(location: str) -> bool:
    return os.path.lexists(f"{location}/zarr.json")


def _as_the_shell_has_it() -> list[Path]:
    """The working directory by the links through which it was entered."""
    folder = Path(os.environ.get("PWD", "."))
    return [folder] if folder.is_absolute() and os.path.realpath(folder) == os.path.realpath(".") else []
