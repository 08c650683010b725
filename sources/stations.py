"""Station lists, each recognised by its content."""

from collections.abc import Callable
from dataclasses import dataclass

from ..config.errors import SettingsError
from ..config.settings import Source
from ..config.text import decode, unicode_encoding
from .channel_table import is_channel_table, read_channel_table
from .coordinates import Frame
from .metadata import StationList
from .places import File, Place, Unusable, place
from .station_table import read_table
from .unpack import unpack

MAX_BYTES = 512 << 20
MAX_TABLE_BYTES = 32 << 20


@dataclass(frozen=True)
class StationFile:
    place: Place
    file: File

    @property
    def path(self) -> str:
        return f"{self.place.root}/{self.file.name}"


def station_files(settings: Source) -> list[StationFile]:
    """The files that `source.stations` names, directly or by their folder."""
    found = []
    for location in settings.stations:
        folder, _, name = location.rpartition("/")
        parent, inside = (place(root, anonymous=settings.anonymous) for root in (folder or "/", location))
        single = parent.find(name)
        files = [StationFile(parent, single)] if single else [StationFile(inside, file) for file in inside.walk()]
        if not files:
            raise SettingsError(f"source.stations: there is no file at {location}.")
        found += sorted(files, key=lambda item: item.file.name)
    return found


def read_station_file(item: StationFile, frame: Frame, wanted: Callable[[str], bool]) -> StationList:
    """`wanted` says for which channels a response is worth working out."""
    found = StationList()
    try:
        for _, raw in unpack(item.place.read(item.file.name, MAX_BYTES), MAX_BYTES):
            part = parse_stations(raw, item.file.name, frame, wanted)
            found.epochs += part.epochs
            found.problems |= part.problems
    except Unusable as error:
        raise SettingsError(f"source.stations: {item.path} {error}.") from error
    return found


def parse_stations(raw: bytes, name: str, frame: Frame, wanted: Callable[[str], bool]) -> StationList:
    head = raw[:2000].decode(unicode_encoding(raw) or "latin-1", errors="ignore").lstrip("\ufeff").lstrip()
    if head.startswith("<"):
        from .inventory import read_xml  # ObsPy is slow to import

        if "schemas.openxmlformats.org" in head:
            raise Unusable("is a spreadsheet; save it as CSV")
        return read_xml(raw, name, wanted)
    if head[:6].isdigit() and head[6:7] == "V":
        from .inventory import read_seed

        return read_seed(raw, wanted)
    if len(raw) > MAX_TABLE_BYTES:
        raise Unusable(f"is over the limit of {MAX_TABLE_BYTES >> 20} MiB for a table")
    if "\0" in head.rstrip("\0") or head.startswith("application/vnd"):
        raise Unusable("is not StationXML, SEED or text; if it is a spreadsheet, save it as CSV")
    text = decode(raw, name)
    return read_channel_table(text, name).stations if is_channel_table(text) else read_table(text, name, frame)
