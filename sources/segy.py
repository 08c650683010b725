"""Continuous SEG-Y: receiver gathers or time slices, with a clock time in every trace header.

Only the wanted traces are touched, so a file on disk may be far larger than memory. segyio and ObsPy are not used
to walk the file: segyio takes neither one that is cut short nor traces of several lengths, and ObsPy decodes all.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .coordinates import FOOT_M
from .geophones import Geophone, named
from .places import Unusable

FILE_HEADER = 3600
_TEXT, _HEADER = 3200, 240
_IBM = 1
_MOST_SENSORS = 4
_SAMPLES = {_IBM: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 16: "u1"}
# By the trace identification code. Other codes are dead, dummy and auxiliary traces.
_COMPONENTS = {0: "Z", 1: "Z", 11: "Z", 12: "Z", 15: "Z", 13: "2", 14: "1"}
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
    return _byte_order(head) is not None and sum(byte in _PRINTABLE for byte in head[:_TEXT]) > 0.8 * _TEXT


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
        if head[3500] == 2:
            count = struct.unpack_from(f"{order}I", head, 3268)[0] or count
        self._content, self._type = content, np.dtype(order + _SAMPLES[self._format])
        self._in_feet = struct.unpack_from(f"{order}h", head, 3254)[0] == 2
        self.problem = ""
        self._at, self._counts, self._headers = self._walk(
            FILE_HEADER + _TEXT * max(0, more_text) * bool(revision), count
        )
        self._steps_us = np.where(self._headers["step_us"], self._headers["step_us"], step_us)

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
        columns = [self._headers[name][rows] for name in ("number", "kind", "scalar", "x", "y", "units")]
        table = np.stack([*columns, np.unique(starts_ns[rows], return_inverse=True)[1]], axis=1).astype(np.int64)
        for row, geophone in zip(rows.tolist(), _geophones(table.tobytes(), self._in_feet), strict=True):
            if wanted is None or geophone.channel in wanted:
                rate_hz = 1e6 / int(self._steps_us[row])
                yield Record(geophone, int(starts_ns[row]), rate_hz, int(self._counts[row]), int(self._at[row]))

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
    found = named(traces)
    if any(int(geophone.location or 0) > _MOST_SENSORS for geophone in found):
        raise Unusable("is SEG-Y, but many of its traces share both their place (bytes 81 to 88) and their time")
    return found
