"""A first look at a source: its channels, dates and station lists."""

import contextlib
import math
import re
import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..config.days import ALL_DAYS, DAY_S, days_between, overlap, today
from ..config.errors import CodawatchError, SettingsError
from ..config.settings import Cluster, Source
from ..science.advice.bursts import by_day, merged
from .files import Files
from .places import File, Unreachable, Unusable, place
from .remote.fdsn import Fdsn
from .stations.channels import is_asked_for
from .stations.coordinates import Frame, to_degrees
from .stations.index import StationIndex
from .stations.lists import parse_stations, read_station_file, station_files
from .stations.metadata import StationList, seed_id

_LOOK_S = 15.0
_RUNS, _RUN_FILES, _RUN_S, _FEW_GAPS = 3, 60, 2.0, 3
_CONTINUOUS_S = 50
_LIST_LIKE = re.compile(
    r"\.(xml|csv|tsv|txt|lst|dat|dataless|dless|pzs?)(\.gz)?$|dataless|station|resp|sac_?pz|pole_?zero", re.IGNORECASE
)
_LIST_FOLDER = re.compile(r"(resp(onse)?|(sac_?)?pz|pole_?zero|station(_?xml)?|metadata|dataless)s?", re.IGNORECASE)
_SDS = re.compile(r"(^|/)\d{4}/[^/]+/[^/]+/[^/]+\.[A-Z]/([^./]*\.){4}[A-Z]\.\d{4}\.\d{3}$")
_MOST_FILES, _MOST_BESIDE = 200_000, 50


@dataclass
class Channel:
    """`problem` is what a station list has against its position."""

    rate_hz: float = 0.0
    first: int = ALL_DAYS.stop
    last: int = ALL_DAYS.start
    seconds: float = 0.0
    position: tuple[float, float] | None = None
    xy_m: tuple[float, float] | None = None
    has_response: bool = False
    dip: float | None = None
    azimuth: float | None = None
    problem: str = ""
    spans_s: list[tuple[float, float]] = field(default_factory=list)

    @property
    def is_placed(self) -> bool:
        return bool(self.position or self.xy_m)

    @property
    def why_unplaced(self) -> str:
        if self.xy_m:
            return "its position is in metres, which need source.epsg"
        return f"no coordinates: {self.problem or 'neither its files nor a station list give any'}"

    @cached_property
    def recorded(self) -> np.ndarray:
        return merged(self.spans_s)

    @cached_property
    def days(self) -> list[range]:
        whole = merged((start // DAY_S * DAY_S, -(-end // DAY_S) * DAY_S) for start, end in self.recorded.tolist())
        return [range(int(start // DAY_S), int(end // DAY_S)) for start, end in whole.tolist()]

    def reaches(self, frequency_hz: float) -> bool:
        """A rate that is not known may do."""
        return not 0 < self.rate_hz < 2 * frequency_hz

    def orient(self, epochs: Iterable[tuple[float, float | None, float | None]]) -> None:
        """By the newest that say, from each one's start, dip and azimuth."""
        for _, dip, azimuth in sorted(epochs, key=lambda epoch: epoch[0]):
            self.dip = self.dip if dip is None else dip
            self.azimuth = self.azimuth if azimuth is None else azimuth

    def add(self, rate_hz: float, days: range, seconds: float, spans_s: Iterable[tuple[float, float]]) -> None:
        self.spans_s += spans_s
        self.rate_hz, self.seconds = max(self.rate_hz, rate_hz), self.seconds + seconds
        self.first, self.last = min(self.first, days.start), max(self.last, days.stop - 1)


@dataclass
class Findings:
    """`lists` are the station files that add something, and `brief` the channels that have only scraps.
    `remarks` say what else was met.

    If only some files were read, each channel is taken to record throughout. Runs of consecutive files then give
    samples of the `bursts` in which a channel records, and of its days where those are `sparse`.
    """

    channels: dict[str, Channel] = field(default_factory=dict)
    lists: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    brief: list[str] = field(default_factory=list)
    is_sds: bool = False
    bursts: list[np.ndarray] = field(default_factory=list)
    sparse: list[np.ndarray] = field(default_factory=list)


def inspect_provider(source: Source) -> Findings:
    days = overlap(days_between(source.start, source.end), range(today()))
    if not days:
        raise SettingsError("--start must be before today.")
    raw = Fdsn(source, Cluster(retries=1, retry_delay_s=2)).station_xml(days, level="channel") or b""
    found = Findings()
    for epoch in parse_stations(raw, "the provider's station list", Frame(), lambda _: False).epochs:
        name = seed_id(epoch.network, epoch.station, epoch.location or "", epoch.channel or "")
        active = overlap(range(int(epoch.start_s // DAY_S), -int(-epoch.end_s // DAY_S)), days)
        if epoch.channel and active and is_asked_for(name, source):
            channel = found.channels.setdefault(name, Channel(has_response=True))
            channel.add(epoch.rate_hz or 0, active, len(active) * DAY_S, [(active.start * DAY_S, active.stop * DAY_S)])
            channel.orient([(epoch.start_s, epoch.dip, epoch.azimuth)])
            if epoch.is_placed:
                channel.position = epoch.latitude, epoch.longitude
            channel.problem = epoch.problem
    return found


def inspect_files(source: Source, store: str) -> Findings:
    archive, found = Files(source, store), Findings()
    archive.require_files(ALL_DAYS)
    files = [file for file, _ in zip(archive.files(ALL_DAYS), range(_MOST_FILES), strict=False)]
    unreached = [f"{file.name} {file.obstacle}" for file in files if file.obstacle]
    files = [file for file in files if not file.obstacle]
    found.is_sds = sum(bool(_SDS.search(file.name)) for file in files) > 0.9 * len(files)
    candidates = [file for file in files if _LIST_LIKE.search(file.name.rpartition("/")[2])]
    brief: dict[str, Channel] = {}
    deadline, looked, unusable = time.monotonic() + _LOOK_S, 0, []
    for file in _representative_first(files):
        if time.monotonic() > deadline and found.channels:
            break
        looked += 1
        try:
            contents = archive.scan(file.name)
        except Unreachable as error:
            unreached.append(f"{file.name} {error}")
            continue
        except Unusable as error:
            unusable.append(f"{file.name} {error}")
            candidates += [file] * ("dataless" in str(error))
            continue
        unusable += [f"{file.name} {contents.problem}"] * (not contents.channels)
        candidates += [file] * any(e.response for recorded in contents.channels.values() for e in recorded.epochs)
        for name, recorded in contents.channels.items():
            channel = found.channels.setdefault(name, Channel())
            # A channel's few seconds in an event file say nothing about the continuous record.
            days = [day for day, seconds in recorded.seconds.items() if seconds >= _CONTINUOUS_S]
            channel = channel if days else brief.setdefault(name, Channel())
            days = days or list(recorded.seconds)
            seconds = sum(recorded.seconds.values())
            channel.add(recorded.rate_hz, range(min(days), max(days) + 1), seconds, recorded.spans_s)
            channel.orient((epoch.start_s, epoch.dip, epoch.azimuth) for epoch in recorded.epochs)
            channel.position, channel.xy_m = recorded.position or channel.position, recorded.xy_m or channel.xy_m
            channel.has_response |= any(epoch.response for epoch in recorded.epochs)
    # But a survey may be cut into nothing but short records.
    if not any(channel.seconds for channel in found.channels.values()):
        found.channels |= {name: channel for name, channel in brief.items() if channel.seconds >= _CONTINUOUS_S}
    if not found.channels:
        raise CodawatchError(
            f"No waveforms were found in {source.path}. {'; '.join((unreached + unusable)[:3])}".strip()
        )
    everything = sorted(found.channels)
    found.channels = {n: c for n, c in found.channels.items() if c.seconds and is_asked_for(n, source)}
    found.brief = [name for name in everything if name not in found.channels and is_asked_for(name, source)]
    if not found.channels and found.brief:
        raise CodawatchError(f"The files hold only seconds of {', '.join(found.brief[:8])}; noise takes far longer.")
    if not found.channels:
        raise SettingsError(f"--network matches no channel. The files hold: {', '.join(everything[:8])}.")
    if skipped := [text for text in unusable if not _LIST_LIKE.search(text.partition(" ")[0].rpartition("/")[2])]:
        found.remarks.append(
            f"Skipped {skipped[0]}" + f", and {len(skipped) - 1:,} more files" * (len(skipped) > 1) + "."
        )
    if unreached:
        more = f"; and {len(unreached) - 5:,} more" * (len(unreached) > 5)
        found.remarks.append(f"Left out, because it cannot be reached: {'; '.join(unreached[:5])}{more}.")
    if looked < len(files) or len(files) == _MOST_FILES:
        found.remarks.append(f"This is from {looked:,} of {len(files):,} files or more; `run` reads them all.")
        _sample_runs(archive, files, found)
    _add_station_lists(source, list(dict.fromkeys(candidates)), files, found)
    for channel in found.channels.values():
        if source.epsg and channel.xy_m and not channel.position:
            (latitude,), (longitude,) = to_degrees(channel.xy_m[:1], channel.xy_m[1:], source.epsg)
            channel.position = latitude, longitude
    return found


def _sample_runs(archive: Files, files: list[File], found: Findings) -> None:
    """A gap between files that were picked here and there may be only a file that was not picked."""
    first, last = min(c.first for c in found.channels.values()), max(c.last for c in found.channels.values())
    for channel in found.channels.values():
        channel.spans_s = [(first * DAY_S, (last + 1) * DAY_S)]
    for kind in sorted(_kinds(files), key=len, reverse=True)[:_RUNS]:
        spans: dict[str, list[tuple[float, float]]] = defaultdict(list)
        deadline = time.monotonic() + _RUN_S
        for file in kind[max(0, (len(kind) - _RUN_FILES) // 2) :][:_RUN_FILES]:
            with contextlib.suppress(Unusable):
                for name, recorded in archive.scan(file.name).channels.items():
                    spans[name] += recorded.spans_s
            if time.monotonic() > deadline:
                break
        # Names in order need not be in time, so it takes many gaps to show a habit.
        for pieces in (merged(spans[name]) for name in spans.keys() & found.channels.keys()):
            if len(pieces) > _FEW_GAPS:
                days = np.unique(by_day(pieces)[0])
                found.bursts.append(pieces)
                found.sparse += [days] * bool(2 * len(days) < days[-1] - days[0])


def _kinds(files: list[File]) -> list[list[File]]:
    """Those whose names differ only in their numbers, in order."""
    kinds: dict[str, list[File]] = {}
    for file in sorted(files):
        kinds.setdefault(re.sub(r"(?<![A-Za-z\d])[\d._/T-]{3,}", "", file.name), []).append(file)
    return list(kinds.values())


def _representative_first(files: list[File]) -> list[File]:
    """The first and last file of each kind of name, and then the others, spread evenly."""
    ends = [some[end] for end in (0, -1) for some in _kinds(files)]
    spread = sorted(range(len(files)), key=lambda index: index * 0.6180339887 % 1)
    return list(dict.fromkeys([*ends, *(files[index] for index in spread)]))


def _add_station_lists(source: Source, candidates: list[File], files: list[File], found: Findings) -> None:
    """Those that were named; or else those among the data or just above it, the ones with responses first."""
    codes = {name.rpartition(".")[2].upper() for name in found.channels}
    frame = replace(Frame.of(source), local=True)

    def read(location: str) -> list[StationList]:
        items = station_files(source.model_copy(update={"stations": (location,)}))
        return [read_station_file(item, frame, lambda name: name.rpartition(".")[2].upper() in codes) for item in items]

    if source.stations:
        _apply([listed for location in source.stations for listed in read(location)], found)
        found.lists = list(source.stations)
    if source.stations or all(channel.is_placed and channel.has_response for channel in found.channels.values()):
        return
    lists, deadline, refused = {}, time.monotonic() + _LOOK_S, []
    for location in _likely_lists(source, candidates, files):
        try:
            if time.monotonic() < deadline:
                lists[location] = [listed for listed in read(location) if listed.epochs or listed.problems]
        except SettingsError as error:
            refused += [str(error)] * bool(re.search("epsg|swapped|no header", str(error)))
    for location in sorted(lists, key=lambda at: -sum(bool(e.response) for one in lists[at] for e in one.epochs)):
        found.lists += [location] * _apply(lists[location], found)
    if not any(channel.is_placed for channel in found.channels.values()):
        found.remarks += refused[:3]


def _likely_lists(source: Source, candidates: list[File], files: list[File]) -> list[str]:
    """Files, and folders that hold little else: RESP and pole-zero files come one to a channel."""
    likely, held = (Counter(file.name.rpartition("/")[0] for file in some) for some in (candidates, files))
    folders = {folder for folder, count in likely.items() if folder and count > 1 and 2 * count > held[folder]}
    names = [folder if (folder := file.name.rpartition("/")[0]) in folders else file.name for file in candidates]
    locations = [f"{source.path}/{name}" for name in dict.fromkeys(names)]
    above = source.path.rpartition("/")[0]
    with contextlib.suppress(CodawatchError):
        parent = place(above or "/", anonymous=source.anonymous)
        beside = [
            n for n in parent.names_in("") if _LIST_FOLDER.fullmatch(n) or (_LIST_LIKE.search(n) and parent.find(n))
        ]
        locations += [f"{above}/{name}" for name in beside[:_MOST_BESIDE] if f"{above}/{name}" != source.path]
    return locations


def _apply(lists: list[StationList], found: Findings) -> bool:
    """Whether they give a position, a response or an orientation that was lacking."""
    index, useful = StationIndex.of(lists, found.channels), False
    for name, channel in found.channels.items():
        before = channel.is_placed, channel.has_response, channel.dip, channel.azimuth
        own = index.of_channel(name)
        channel.orient((epoch["start_s"], epoch["dip"], epoch["azimuth"]) for epoch in own)
        channel.has_response |= any(epoch["response"] for epoch in own)
        if newest := max(index.places(name), key=lambda epoch: epoch["start_s"], default=None):
            if not math.isnan(newest["latitude"]):
                channel.position = channel.position or (newest["latitude"], newest["longitude"])
            channel.xy_m = channel.xy_m or newest["xy_m"]
        channel.problem = index.of_station(name)[1] or channel.problem
        useful |= before != (channel.is_placed, channel.has_response, channel.dip, channel.azimuth)
    found.remarks += [note for note in index.notes if useful and note not in found.remarks]
    return useful
