"""Scanning and reading an archive's files, whatever their format and packing."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date

import numpy as np
import obspy

from ..config.days import ALL_DAYS, DAY_S
from ..science.traces import Trace
from . import formats, sac, segy, win32
from .archive import Contents, Recorded, Samples
from .geophones import Geophone
from .impossible_dates import drop_impossible_days
from .inventory import read_seed
from .metadata import seed_id
from .places import Disk, Place, Unreachable, Unusable
from .stations import StationFile
from .unpack import unpack
from .win32_tables import Named, Tables

MAX_BYTES = 2047 << 20
_DAY_NS = DAY_S * 10**9
# Channels that share their files are read together, within this much memory.
_BYTES_AT_ONCE = 200_000_000
_DECODED_WHOLE = 1 << 25


class Reader:
    def __init__(self, place: Place, station_files: Callable[[], list[StationFile]], start: date | None = None) -> None:
        """No day is too early to be believed if it is on or after `start`."""
        self._place = place
        self._start = start
        self._tables = Tables(place, station_files)
        self._last: tuple[str, list[tuple[str, bytes]]] = ("", [])

    def _members(self, name: str) -> list[tuple[str, bytes]]:
        """Kept for the next call, which often wants another day or channel of the same file."""
        if self._last[0] != name:
            self._last = ("", [])
            self._last = (name, unpack(self._place.read(name, MAX_BYTES), MAX_BYTES))
        return self._last[1]

    def _mapped_segy(self, name: str) -> np.ndarray | None:
        return self._place.mapped(name, segy.is_segy) if isinstance(self._place, Disk) else None

    def _named(self, name: str, second: int) -> Named:
        packed = next((raw for member, raw in self._members(name) if member.lower().endswith(".ch")), None)
        return self._tables.names(name, second, packed)

    def scan(self, name: str) -> Contents:
        contents = Contents()
        refusal = Unusable("holds no waveforms")
        if (content := self._mapped_segy(name)) is not None:
            _scan_segy(content, contents)
        for _, raw in self._members(name) if content is None else ():
            try:
                if win32.is_win32(raw):
                    self._scan_win32(name, raw, contents)
                elif segy.is_segy(raw):
                    _scan_segy(np.frombuffer(raw, np.uint8), contents)
                else:
                    _scan_obspy(raw, contents)
            except Unusable as error:
                refusal = error
        drop_impossible_days(contents, self._start)
        for recorded in contents.channels.values():
            recorded.position = _on_earth(recorded.position)
        if not contents.channels and not contents.needs_table and contents.retry_on is None:
            raise Unusable(contents.problem) if contents.problem else refusal
        return contents

    def _scan_win32(self, name: str, raw: bytes, contents: Contents) -> None:
        found = win32.overview(raw)
        contents.problem = contents.problem or found.problem
        if not found.channels:
            return
        named = self._named(name, win32.first_second(raw))
        days, counts = (array.tolist() for array in np.unique(found.seconds // DAY_S, return_counts=True))
        for number, (first, last, seconds, rate) in found.channels.items():
            if number not in named:
                contents.needs_table = True
                contents.problem = (
                    f"is WIN32, and no channel table names its channel {number:04x}; "
                    "put the .ch file beside it, or in source.stations"
                )
                continue
            channel, epoch = named[number]
            recorded = contents.channels.setdefault(channel, Recorded())
            recorded.rate_hz = max(recorded.rate_hz, float(rate))
            recorded.spans_s.append((first, last + 1))
            for day, count in zip(days, counts, strict=True):
                if first // DAY_S <= day <= last // DAY_S:
                    recorded.seconds[day] = recorded.seconds.get(day, 0) + min(count, seconds)
            if epoch:
                recorded.position, recorded.epochs = (epoch.latitude, epoch.longitude), [epoch]

    def read(self, names: Sequence[str], rates_hz: Mapping[str, float], day: int) -> Iterator[tuple[str, Samples]]:
        group: list[str] = []
        # WIN32 waits in memory compressed, and the other formats decoded.
        room = _BYTES_AT_ONCE / DAY_S / (1.5 if len(rates_hz) > 1 and self._holds_win32(names[0]) else 4)
        for channel, rate_hz in rates_hz.items():
            if group and sum(rates_hz[other] for other in group) + rate_hz > room:
                yield from self._read_together(names, group, day)
                group = []
            group.append(channel)
        yield from self._read_together(names, group, day)

    def _holds_win32(self, name: str) -> bool:
        try:
            return self._mapped_segy(name) is None and any(win32.is_win32(raw) for _, raw in self._members(name))
        except Unusable:
            return False

    def _read_together(self, names: Sequence[str], channels: list[str], day: int) -> Iterator[tuple[str, Samples]]:
        found = {channel: Samples() for channel in channels}
        packed: dict[str, list[win32.Packed]] = defaultdict(list)
        stand_ins = {channel: Samples() for channel in channels}
        problems: list[str] = []
        unreached: set[str] = set()
        ids: tuple[Named | None, dict[int, str]] = (None, {})
        for name in names:
            try:
                if (content := self._mapped_segy(name)) is not None:
                    problems += _read_segy(name, content, found, stand_ins, day)
                    continue
                members = self._members(name)
                for _, raw in members:
                    if win32.is_win32(raw):
                        if (named := self._named(name, win32.first_second(raw))) is not ids[0]:
                            ids = named, {number: channel for number, (channel, _) in named.items() if channel in found}
                        parts, problem = win32.extract(raw, list(ids[1]), range(day * DAY_S, (day + 1) * DAY_S))
                        for channel, part in zip(ids[1].values(), parts, strict=True):
                            if len(part.seconds):
                                packed[channel].append(part)
                                found[channel].files.add(name)
                    elif segy.is_segy(raw):
                        problems += _read_segy(name, np.frombuffer(raw, np.uint8), found, stand_ins, day)
                        continue
                    else:
                        problem = _read_obspy(name, raw, found, stand_ins, day, alone=len(members) == 1)
                    problems += [f"{name} {problem}"] * bool(problem)
            except Unusable as error:
                problems.append(f"{name} {error}")
                unreached.update([name] * isinstance(error, Unreachable))
        for channel in channels:
            samples, others = found.pop(channel), stand_ins.pop(channel)
            if samples.traces and others.traces:
                samples.problems.append(f"{min(others.files)} holds another kind of sensor, and is left out")
            samples.traces, samples.files = samples.traces or others.traces, samples.files | others.files
            samples.problems += problems[:3]
            samples.unreached = unreached
            if channel in packed:
                samples.traces += win32.decode(packed.pop(channel), day * DAY_S)
            yield channel, samples


def _taker(channel: str, really: str, found: dict[str, Samples], stand_ins: dict[str, Samples]) -> Samples | None:
    """A sensor that is only named as a vertical goes by its own name too, and is kept apart from true verticals."""
    return (found.get(channel[:-1] + really) or stand_ins.get(channel)) if really else found.get(channel)


def _read_segy(
    name: str, content: np.ndarray, found: dict[str, Samples], stand_ins: dict[str, Samples], day: int
) -> list[str]:
    try:
        file = segy.Segy(content)
        for record in file.records(frozenset(found)):
            start_s = (record.start_ns - day * _DAY_NS) / 1e9
            samples = _taker(record.geophone.channel, record.geophone.really, found, stand_ins)
            if samples and -record.count / record.rate_hz < start_s < DAY_S:
                samples.traces.append(Trace(start_s, record.rate_hz, file.samples(record)))
                samples.files.add(name)
    except Unusable as error:
        return [f"{name} {error}"]
    return [f"{name} {file.problem}"] * bool(file.problem)


def _scan_segy(content: np.ndarray, contents: Contents) -> None:
    file = segy.Segy(content)
    for record in file.records():
        _note(contents, record.geophone.channel, record.start_ns, record.rate_hz, record.count, record.geophone)
    contents.problem = contents.problem or file.problem or file.doubt


def _read_obspy(
    name: str, raw: bytes, found: dict[str, Samples], stand_ins: dict[str, Samples], day: int, alone: bool
) -> str:
    midnight, problem = obspy.UTCDateTime(ns=day * _DAY_NS), ""
    # ObsPy can pick out one channel's records, but not several channels'.
    for only in found if formats.is_miniseed(raw) and len(raw) > _DECODED_WHOLE else [None]:
        try:
            stream, wrong = formats.read(raw, channel=only, starttime=midnight - 1, endtime=midnight + DAY_S)
        except Unusable:
            if alone:
                raise
            return ""
        problem = problem or wrong
        for channel, trace in _waveforms(stream):
            stats = trace.stats
            samples = _taker(channel, stats.get("geophone", Geophone()).really, found, stand_ins)
            if samples and only in (None, channel) and trace.data.dtype.kind in "iuf":
                start_s = (stats.starttime.ns - midnight.ns) / 1e9
                samples.traces.append(Trace(start_s, float(stats.sampling_rate), trace.data, stats.get("stamps")))
                samples.files.add(name)
    return problem


def _scan_obspy(raw: bytes, contents: Contents) -> None:
    stream, problem = formats.read(raw, headers=True)
    contents.problem = contents.problem or problem
    for channel, trace in _waveforms(stream):
        stats = trace.stats
        geophone = stats.get("geophone") or Geophone(position=_on_earth(sac.position(stats.get("sac", {}))))
        late_s = float(stats.stamps[1, -1]) if "stamps" in stats else 0.0
        _note(contents, channel, stats.starttime.ns, float(stats.sampling_rate), stats.npts, geophone, late_s)
        contents.problem = contents.problem or stats.get("doubt", "")
        if "sac" in stats and channel in contents.channels:
            contents.channels[channel].epochs += filter(None, [sac.orientation(channel, stats, geophone.position)])
    if formats.is_seed_volume(raw):
        _add_volume_headers(contents, raw)


def _waveforms(stream: obspy.Stream) -> Iterator[tuple[str, obspy.Trace]]:
    """Not log messages, which have no sampling rate."""
    for trace in stream:
        stats = trace.stats
        if stats.npts and 0 < stats.sampling_rate < math.inf:
            yield seed_id(stats.network, stats.station, stats.location, stats.channel), trace


def _note(
    contents: Contents, channel: str, start_ns: int, rate_hz: float, count: int, geophone: Geophone, late_s: float = 0.0
) -> None:
    """`late_s` is how much later the trace ends by its stamps than by its rate."""
    length = max(1, count + round(late_s * rate_hz))
    first, last = start_ns // _DAY_NS, (start_ns + round((length - 1) / rate_hz * 1e9)) // _DAY_NS
    if first not in ALL_DAYS or last not in ALL_DAYS:
        contents.problem = f"has a trace of {channel} with an impossible date"
        return
    recorded = contents.channels.setdefault(channel, Recorded())
    recorded.rate_hz = max(recorded.rate_hz, rate_hz)
    start_s, end_s = start_ns / 1e9, start_ns / 1e9 + length / rate_hz
    for day in range(first, last + 1):
        recorded.seconds[day] = recorded.seconds.get(day, 0) + min(end_s, (day + 1) * DAY_S) - max(start_s, day * DAY_S)
    recorded.spans_s.append((start_s, end_s))
    recorded.position, recorded.xy_m = geophone.position or recorded.position, geophone.xy_m or recorded.xy_m
    recorded.number, recorded.really = recorded.number or geophone.number, recorded.really or geophone.really


def _on_earth(position: tuple[float, float] | None) -> tuple[float, float] | None:
    """None also for 0, 0, which is written where no place is known."""
    return position if position and any(position) and abs(position[0]) <= 90 and abs(position[1]) <= 360 else None


def _add_volume_headers(contents: Contents, raw: bytes) -> None:
    try:
        epochs = read_seed(raw, contents.channels.__contains__).epochs
    except Unusable as error:
        contents.problem = contents.problem or f"has station headers that {error}"
        return
    for epoch in sorted(epochs, key=lambda epoch: epoch.start_s):
        channel = seed_id(epoch.network, epoch.station, epoch.location or "", epoch.channel or "")
        if recorded := contents.channels.get(channel):
            recorded.epochs.append(epoch)
            recorded.position = (epoch.latitude, epoch.longitude)
