"""Continuous SEG-Y: receiver gathers or time slices, with a clock time in every trace header.

Only the wanted traces are touched, so a file on disk may be far larger than memory. segyio and ObsPy are not used
to walk the file: segyio takes neither one that is cut short nor traces of several lengths, and ObsPy decodes all.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...config.days import DAY_S
from ...science.traces import Trace
from ..archive import Contents
from ..places import Unusable
from ..stations.coordinates import FOOT_M
from .contract import DAY_NS, Day, Format, Member, note_trace
from .geophones import PRESSURE, Geophone, named, standing_in
from .rates import is_round, unknown, unrounded
from .sac import is_sac
from .streams import is_miniseed

FILE_HEADER = 3600
_TEXT, _HEADER = 3200, 240
_IBM = 1
_SEG2 = (b"\x55\x3a", b"\x3a\x55")
_MOST_SENSORS = 4
_SAMPLES = {_IBM: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 16: "u1"}
# By the trace identification code. Other codes are dead, dummy and auxiliary traces.
_COMPONENTS = {0: "Z", 1: "Z", 11: PRESSURE, 12: "Z", 13: "2", 14: "1", 15: "Z", 16: "T", 17: "R"}
_ROTATED_HORIZONTALS = (16, 17)
_ARC_SECONDS, _DEGREES, _SEXAGESIMAL = 2, 3, 4
# The first byte of each field, as the standard counts them.
_FIELDS = {
    "number": (13, "i4"),
    "kind": (29, "i2"),
    "scalar": (71, "i2"),
    "x": (81, "i4"),
    "y": (85, "i4"),
    "units": (89, "i2"),
    "delay_ms": (109, "i2"),
    "count": (115, "u2"),
    "step_us": (117, "u2"),
    "time": (157, "5i2"),
}
_PRINTABLE = {0, *range(32, 127), *bytes(range(32, 127)).decode().encode("cp037")}


def _byte_order(head: bytes) -> str | None:
    orders = (order for order in "><" if struct.unpack_from(f"{order}h", head, 3224)[0] in _SAMPLES)
    return next(orders, None) if len(head) >= FILE_HEADER else None


def is_segy(head: bytes) -> bool:
    if _byte_order(head) is None or is_miniseed(head) or is_sac(head) or head[:2] in _SEG2:
        # Their small samples are mostly zero bytes, as is a text header that was left empty.
        return False
    return sum(byte in _PRINTABLE for byte in head[:_TEXT]) > 0.8 * _TEXT


@dataclass(frozen=True)
class Record:
    """One trace. `at` is where its samples start in the file."""

    geophone: Geophone
    start_ns: int
    rate_hz: float
    count: int
    at: int


class Segy:
    def __init__(self, content: np.ndarray) -> None:
        """`content` is the file as an array of bytes, which may be mapped from the disk."""
        head = content[:FILE_HEADER].tobytes()
        self._order = order = _byte_order(head) or ">"
        step_us, _, count, _, self._format = struct.unpack_from(f"{order}5H", head, 3216)
        revision, more_text = head[3500] or head[3501], struct.unpack_from(f"{order}h", head, 3504)[0]
        self._exact_step_us = 0.0
        if head[3500] == 2:
            long_count, self._exact_step_us = struct.unpack_from(f"{order}Id", head, 3268)
            count = long_count or count
        self._content, self._type = content, np.dtype(order + _SAMPLES[self._format])
        self._in_feet = struct.unpack_from(f"{order}h", head, 3254)[0] == 2
        self.problem = self.doubt = ""
        self._at, self._counts, self._headers = self._walk(
            FILE_HEADER + _TEXT * max(0, more_text) * bool(revision), count
        )
        self._steps_us = np.where(self._headers["step_us"], self._headers["step_us"], step_us).astype(float)
        if 0.01 < self._exact_step_us < 1e9:
            rounded = (self._steps_us == 0) | (np.abs(self._steps_us - self._exact_step_us) < 1)
            self._steps_us[rounded | (self._exact_step_us > 65_535)] = self._exact_step_us

    def _walk(self, at: int, usual: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Where each whole trace's samples start, how many they are, and its header. It goes by runs of one length."""
        layout = np.dtype(
            {
                "names": list(_FIELDS),
                "formats": [self._order + kind for _, kind in _FIELDS.values()],
                "offsets": [byte - 1 for byte, _ in _FIELDS.values()],
                "itemsize": _HEADER,
            }
        )
        starts, counts, headers = [], [], []
        while (left := len(self._content) - at) >= _HEADER:
            stated = int(self._content[at : at + _HEADER].view(layout)["count"][0])
            # A trace header has no room for more than 65,535.
            count = usual if not stated or usual > 65_535 else stated
            size = _HEADER + count * self._type.itemsize
            if not count or size > left:
                break
            run = np.ndarray(left // size, layout, self._content, at, (size,))
            headers.append(run[: next(iter(np.flatnonzero(run["count"] != stated)), len(run))])
            starts.append(at + _HEADER + size * np.arange(len(headers[-1])))
            counts.append(np.full(len(headers[-1]), count))
            at += size * len(headers[-1])
        if not headers:
            raise Unusable("is SEG-Y, but holds no whole trace")
        if at < len(self._content):
            self.problem = "is cut short"
        return np.concatenate(starts), np.concatenate(counts), np.concatenate(headers)

    def _starts_ns(self) -> tuple[np.ndarray, np.ndarray]:
        year, day, hour, minute, second = self._headers["time"].astype(np.int64).T
        timed = (((year > 0) & (year < 100)) | ((year >= 1900) & (year < 2200))) & (day > 0) & (day <= 366)
        year = np.where(year < 100, 1970 + (year - 70) % 100, year)
        days = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64) + day - 1
        seconds = ((days * 24 + hour) * 60 + minute) * 60 + second
        return timed, np.where(timed, seconds, 0) * 10**9 + self._headers["delay_ms"].astype(np.int64) * 10**6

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
        columns = [self._headers[name][rows] for name in ("number", "kind", "scalar", "x", "y", "units")]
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
                yield Record(geophone, int(starts_ns[row]), rate_hz, int(self._counts[row]), int(self._at[row]))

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
        raw = self._content[record.at : record.at + record.count * self._type.itemsize]
        if self._format != _IBM:
            return np.array(raw.view(self._type), self._type.newbyteorder("="))
        # segyio misreads the unnormalised fractions that some instruments write.
        bits = raw.view(self._type).astype(np.uint32).view(np.int32)
        with np.errstate(over="ignore"):
            size = np.ldexp((bits & 0xFFFFFF).astype(np.float32), 4 * ((bits >> 24 & 0x7F) - 64) - 24)
        return np.where(bits < 0, -size, size)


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
