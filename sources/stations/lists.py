"""Station lists, each recognised by its content."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from ...config.errors import SettingsError
from ...config.settings import Source
from ...config.text import read_text, unicode_encoding
from ..places import Disk, File, Place, Unusable, place
from ..unpack import unpack
from .channel_table import is_channel_table, read_channel_table
from .contradictions import screened
from .coordinates import Frame
from .index import StationIndex
from .metadata import NotAList, StationList
from .pole_zero import is_pole_zero, read_pole_zero
from .table import read_table

MAX_BYTES = 512 << 20
MAX_TABLE_BYTES = 32 << 20
_NOTES = re.compile(r"(^|/)(readme|licen[cs]e|notes?|changelog)[^/]*$|\.(md|rst|toml|log|py|sh|ipynb)$", re.IGNORECASE)
_PACKED = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"PK\x03\x04")


class OtherFormat(Unusable):
    """A file of a kind that no station list is."""


@dataclass(frozen=True)
class StationFile:
    """One that is only `in_folder`, and was not named itself, may turn out to be something else."""

    place: Place
    file: File
    in_folder: bool = False

    @property
    def path(self) -> str:
        return f"{self.place.root}/{self.file.name}"


def station_files(settings: Source) -> list[StationFile]:
    """The files that `source.stations` names, directly or by their folder."""
    found = []
    for location in settings.stations:
        folder, _, name = location.rpartition("/")
        parent, inside = (place(root, anonymous=settings.anonymous) for root in (folder or "/", location))
        if single := parent.find(name):
            found.append(StationFile(parent, single))
            continue
        files = sorted(inside.walk())
        lists = [StationFile(inside, file, in_folder=True) for file in files if _may_be_list(inside, file.name)]
        if not lists:
            raise SettingsError(f"source.stations: there is no {'station list in' if files else 'file at'} {location}.")
        found += lists
    return found


def _may_be_list(folder: Place, name: str) -> bool:
    """On a disk, waveforms and pictures are known by their first page."""
    return not _NOTES.search(name) and not (isinstance(folder, Disk) and folder.mapped(name, _is_binary) is not None)


def _is_binary(raw: bytes) -> bool:
    """Whether it is neither text, nor a SEED volume, nor packed."""
    if raw.startswith(_PACKED) or raw[257:262] == b"ustar" or _is_seed(raw[:7].decode("latin-1")):
        return False
    return "\0" in _head(raw).rstrip("\0") or bool(re.match(rb"[\d ]{6}[DRQM][ \0]|%PDF-", raw))


def _head(raw: bytes) -> str:
    return raw[:2000].decode(unicode_encoding(raw) or "latin-1", errors="ignore").lstrip("\ufeff").lstrip()


def _is_seed(head: str) -> bool:
    return head[:6].isdigit() and head[6:7] == "V"


def read_station_file(item: StationFile, frame: Frame, wanted: Callable[[str], bool]) -> StationList:
    """`wanted` says for which channels a response is worth working out."""
    found, strays = StationList(), []
    try:
        members = unpack(item.place.read(item.file.name, MAX_BYTES), MAX_BYTES)
        for member, raw in members:
            is_one_of_many = item.in_folder or len(members) > 1
            if is_one_of_many and (_is_binary(raw) or _NOTES.search(member)):
                continue
            try:
                found.add(parse_stations(raw, f"{item.file.name}/{member}".rstrip("/"), frame, wanted))
            except (NotAList, OtherFormat) as error:
                if not is_one_of_many:
                    raise
                strays.append(str(error) if isinstance(error, NotAList) else f"{item.file.name} {error}.")
        if not (item.in_folder or found.epochs or found.problems) and len(members) > 1:
            raise Unusable("holds no station list; if it is a spreadsheet, save it as CSV")
    except Unusable as error:
        raise SettingsError(f"source.stations: {item.path} {error}.") from error
    found.stray = next(iter(strays), "")
    return found


def parse_stations(raw: bytes, name: str, frame: Frame, wanted: Callable[[str], bool]) -> StationList:
    head = _head(raw)
    if head.startswith("<"):
        from .inventory import read_xml  # ObsPy is slow to import

        if "schemas.openxmlformats.org" in head:
            raise OtherFormat("is a spreadsheet; save it as CSV")
        if not re.search(rb"FDSNStationXML|seiscomp", raw.replace(b"\0", b"")):
            raise OtherFormat("is XML or HTML, but not StationXML")
        return _screened(read_xml(raw, name, wanted), name)
    if _is_seed(head):
        from .inventory import read_seed

        return _screened(read_seed(raw, wanted), name)
    if len(raw) > MAX_TABLE_BYTES and "B050F03" not in head:
        raise Unusable(f"is over the limit of {MAX_TABLE_BYTES >> 20} MiB for a table")
    if "\0" in head.rstrip("\0") or head.startswith("application/vnd"):
        raise OtherFormat("is not StationXML, SEED or text; if it is a spreadsheet, save it as CSV")
    text, assumed = read_text(raw, name, frame.encoding)
    if re.search(r"(?m)^ *B050F03\s", text):
        from .inventory import read_resp

        return _screened(read_resp(text, wanted), name)
    if is_pole_zero(text):
        return _screened(read_pole_zero(text, name, wanted), name)
    if is_channel_table(text):
        return _screened(read_channel_table(text, name).stations, name)
    try:
        found = read_table(text, name, frame)
    except NotAList as error:
        raise NotAList(f"{error} {assumed}".strip()) from None
    found.notes += [assumed] * bool(assumed)
    return found


def _screened(found: StationList, name: str) -> StationList:
    return replace(found, epochs=screened(found.epochs, name))


def listed_stations(source: Source) -> StationIndex:
    """As an import needs them, before there is a store."""
    lists = [read_station_file(item, Frame.of(source), lambda _: False) for item in station_files(source)]
    return StationIndex.of(lists)
