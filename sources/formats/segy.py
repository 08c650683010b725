"""Continuous SEG-Y and SU: receiver gathers or time slices, with a clock time in every trace header."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...config.days import DAY_S
from ...science.traces import Trace
from ..archive import Contents
from ..places import Unusable
from ..segy.file import TraceFile
from ..segy.headers import HEADER, delays_ms
from ..segy.layout import Content, byte_order, has_text_header
from ..stations.coordinates import FOOT_M
from .contract import DAY_NS, Day, Format, Member, note_trace
from .geophones import PRESSURE, Geophone, named, standing_in
from .rates import is_round, unknown, unrounded
from .sac import is_sac
from .streams import is_miniseed

_SEG2 = (b"\x55\x3a", b"\x3a\x55")
_MOST_SENSORS = 4
# By the trace identification code. Other codes are dead, dummy and auxiliary traces.
_COMPONENTS = {0: "Z", 1: "Z", 11: PRESSURE, 12: "Z", 13: "2", 14: "1", 15: "Z", 16: "T", 17: "R"}
_OF_A_GEOPHONE = ("channel", "kind", "coordinate_scalar", "receiver_x", "receiver_y", "coordinate_units")
_ROTATED_HORIZONTALS = (16, 17)
_ARC_SECONDS, _DEGREES, _SEXAGESIMAL = 2, 3, 4


def is_segy(head: bytes) -> bool:
    # Their small samples are mostly zero bytes, as is a text header that was left empty.
    if is_miniseed(head) or is_sac(head) or head[:2] in _SEG2:
        return False
    return (byte_order(head) is not None and has_text_header(head)) or _is_timed_su(head)


def _is_timed_su(head: bytes) -> bool:
    """It has no mark but a first header with a count, an interval and a time that can be."""
    for order in "<>" if len(head) > HEADER else "":
        year, day, hour, minute, second = struct.unpack_from(f"{order}5H", head, 156)
        is_time = 1950 <= year < 2200 and 0 < day <= 366 and hour < 24 and max(minute, second) <= 60
        if is_time and all(struct.unpack_from(f"{order}2H", head, 114)) and head[:HEADER].count(0) > HEADER // 3:
            return True
    return False


@dataclass(frozen=True)
class Record:
    """One trace, and its `number` in the file."""

    geophone: Geophone
    start_ns: int
    rate_hz: float
    count: int
    number: int


class Segy:
    def __init__(self, content: np.ndarray) -> None:
        """`content` is the file as an array of bytes, which may be mapped from the disk."""
        self._file = TraceFile(Content.of(content))
        self._headers, layout = self._file.headers(), self._file.layout
        self._counts, self._steps_us = self._headers["samples"], self._file.intervals_us(self._headers["interval"])
        self._exact_step_us, self._in_feet = layout.exact_interval_us, layout.unit == "ft"
        self.problem, self.doubt = "is cut short" * bool(layout.cut), ""

    def _starts_ns(self) -> tuple[np.ndarray, np.ndarray]:
        year, day, hour, minute, second = self._headers["time"].astype(np.int64).T
        timed = (((year > 0) & (year < 100)) | ((year >= 1900) & (year < 2200))) & (day > 0) & (day <= 366)
        year = np.where(year < 100, 1970 + (year - 70) % 100, year)
        days = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64) + day - 1
        seconds = ((days * 24 + hour) * 60 + minute) * 60 + second
        return timed, np.where(timed, seconds, 0) * 10**9 + np.round(delays_ms(self._headers) * 1e6).astype(np.int64)

    def records(self, wanted: frozenset[str] | None = None) -> Iterator[Record]:
        """Of the wanted channels, or of all. Raises `Unusable` if no trace can be placed in time."""
        timed, starts_ns = self._starts_ns()
        seismic = np.isin(self._headers["kind"], list(_COMPONENTS))
        if not (usable := timed & seismic & (self._steps_us > 0)).any():
            raise Unusable("is SEG-Y, but no seismic trace has its time of recording (bytes 157 to 166) and its rate")
        if (seismic & ~usable).any():
            self.problem = self.problem or "has traces with no time of recording"
        rows = np.flatnonzero(usable)
        # These go last, so that a trace that is named by its turn has the same name with them and without.
        rows = rows[np.argsort(np.isin(self._headers["kind"][rows], _ROTATED_HORIZONTALS), kind="stable")]
        columns = [self._headers[name][rows] for name in _OF_A_GEOPHONE]
        table = np.stack([*columns, np.unique(starts_ns[rows], return_inverse=True)[1]], axis=1).astype(np.int64)
        geophones = _geophones(table.tobytes(), self._in_feet)
        rates_hz = {}
        for step_us in np.unique(self._steps_us[rows]).tolist():
            rates_hz[step_us] = 1e6 / step_us
            if step_us != self._exact_step_us and not is_round(int(step_us)):
                alike = np.flatnonzero(self._steps_us[rows] == step_us)
                own = rows[[i for i in alike if geophones[i].channel == geophones[alike[0]].channel]]
                rates_hz[step_us] = self._true_rate(int(step_us), starts_ns[own], self._counts[own])
        for row, geophone in zip(rows.tolist(), geophones, strict=True):
            channel = geophone.channel
            if wanted is None or channel in wanted or (geophone.really and channel[:-1] + geophone.really in wanted):
                rate_hz = rates_hz[self._steps_us[row]]
                yield Record(geophone, int(starts_ns[row]), rate_hz, int(self._counts[row]), row)

    def _true_rate(self, step_us: int, starts_ns: np.ndarray, counts: np.ndarray) -> float:
        """Of an interval that may be rounded, from one receiver's traces."""
        order = np.argsort(starts_ns)
        apart_us, counts = np.diff(starts_ns[order]) / 1000, counts[order]
        # A start that is not a whole second has been rounded to a millisecond.
        slack_us = 1000 if (starts_ns % 10**9).any() else 1
        follow = np.abs(apart_us - step_us * counts[:-1]) <= counts[:-1] + slack_us
        total_us, count = float(apart_us[follow].sum()), int(counts[:-1][follow].sum())
        usual = unrounded(step_us, int(counts[0]))
        if total_us > 0:
            if abs(total_us - step_us * count) < slack_us:
                return 1e6 / step_us
            if usual and (not usual[1] or abs(total_us - 1e6 * count / usual[0]) < slack_us):
                return usual[0]
            # Each trace may end on the first sample of the next.
            if abs(total_us - step_us * (count - follow.sum())) < slack_us:
                return 1e6 / step_us
            if abs(total_us / count - step_us) <= 1:
                return 1e6 * count / total_us
        rate_hz, doubt = usual or (1e6 / step_us, unknown(step_us) * bool(step_us % 50))
        self.doubt = self.doubt or doubt
        return rate_hz

    def samples(self, record: Record) -> np.ndarray:
        return self._file.trace(record.number)


@lru_cache(maxsize=4)
def _geophones(table: bytes, in_feet: bool) -> list[Geophone]:
    """Cached, because the files of a survey mostly hold the same receivers in the same order."""
    rows = np.frombuffer(table, np.int64).reshape(-1, 7)
    placed = rows[:, 3:5].any()
    traces = []
    for number, kind, scalar, x, y, units, moment in rows.tolist():
        east, north = (value / -scalar if scalar < 0 else value * (scalar or 1) for value in (x, y))
        geophone = Geophone(component=_COMPONENTS[kind], number=number)
        if placed and units in (_ARC_SECONDS, _DEGREES):
            per_degree = 3600 if units == _ARC_SECONDS else 1
            geophone = geophone._replace(position=(north / per_degree, east / per_degree))
        elif placed and units != _SEXAGESIMAL:
            geophone = geophone._replace(xy_m=(east * FOOT_M, north * FOOT_M) if in_feet else (east, north))
        traces.append((geophone, moment))
    if all(geophone.component == PRESSURE for geophone, _ in traces):
        traces = list(zip(standing_in([geophone for geophone, _ in traces]), rows[:, 6].tolist(), strict=True))
    found = named(traces)
    if any(int(geophone.location or 0) > _MOST_SENSORS for geophone in found):
        raise Unusable("is SEG-Y, but many of its traces share both their place (bytes 81 to 88) and their time")
    return found


class SegyFormat(Format):
    can_be_mapped = True

    def recognises(self, head: bytes) -> bool:
        return is_segy(head)

    def scan(self, member: Member, contents: Contents) -> None:
        file = Segy(np.frombuffer(member.raw, np.uint8))
        for one in file.records():
            note_trace(contents, one.geophone.channel, one.start_ns, one.rate_hz, one.count, one.geophone)
        contents.problem = contents.problem or file.problem or file.doubt

    def read(self, member: Member, day: Day) -> str:
        try:
            file = Segy(np.frombuffer(member.raw, np.uint8))
            for one in file.records(frozenset(day.channels)):
                start_s = (one.start_ns - day.number * DAY_NS) / 1e9
                samples = day.samples(one.geophone.channel, one.geophone.really)
                if samples and -one.count / one.rate_hz < start_s < DAY_S:
                    samples.traces.append(Trace(start_s, one.rate_hz, file.samples(one)))
                    samples.files.add(member.name)
        except Unusable as error:
            return str(error)
        return file.problem
