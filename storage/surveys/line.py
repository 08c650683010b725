"""A line's stored geometry: its CMPs, its shots, and the header of each trace in CMP order."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...config.phrases import counted
from ..layout import Array, Filled, labels
from ..outputs import Output
from ..store import Store
from .products import rows_of

_CHUNK_BYTES = 4 << 20
_SECTION_CMPS = 128
_LONG_TRACE = 6000


@dataclass(frozen=True)
class TimeAxis:
    start_s: float
    step_s: float
    count: int

    @property
    def time_s(self) -> np.ndarray:
        return self.start_s + self.step_s * np.arange(self.count)

    @property
    def end_s(self) -> float:
        return self.start_s + self.step_s * (self.count - 1)

    @property
    def chunk_traces(self) -> int:
        return int(np.clip(_CHUNK_BYTES // (4 * self.count), 16, 4096))

    @property
    def chunk_cmps(self) -> int:
        return (
            _SECTION_CMPS if self.count <= _LONG_TRACE else max(8, _SECTION_CMPS * _LONG_TRACE // self.count // 8 * 8)
        )

    def labels(self) -> Filled:
        return {"time": labels("time", self.time_s, units="s", long_name="two-way time")}


class Line:
    """CMPs are counted by their index from 0 here; `cmp` has the numbers that users see.

    By CMP: `cmp, distance_m, easting_m, northing_m, fold, nearest_m, farthest_m`. By shot: `shot_m, shot_first_m,
    shot_last_m`, the last two being the ends of its spread. `headers` gives what is by trace.
    """

    def __init__(self, store: Store, path: str) -> None:
        self.store, self.path = store, path
        self._output = Output(store, path)
        self.facts: dict[str, Any] = self._output.attrs
        self.axis = TimeAxis(*self.facts["time_axis"])
        self._read: dict[str, np.ndarray] = {}

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._read:
            self._read[name] = self._output[name]
        return self._read[name]

    def __len__(self) -> int:
        return self._output.arrays["cmp"].shape[0]

    @cached_property
    def _firsts(self) -> np.ndarray:
        return np.concatenate([[0], np.cumsum(self["fold"], dtype=np.int64)])

    @property
    def period_s(self) -> float:
        return 1 / self.facts["dominant_hz"]

    def around(self, first: int, stop: int) -> range:
        """Those of these CMPs that there are."""
        return range(min(max(0, first), len(self)), min(len(self), max(stop, 0)))

    def within(self, first_m: float, last_m: float) -> range:
        return range(*np.searchsorted(self["distance_m"], [first_m, np.nextafter(last_m, np.inf)]).tolist())

    def traces_of(self, cmps: range) -> range:
        return range(int(self._firsts[cmps.start]), int(self._firsts[cmps.stop]))

    def cmps_of(self, traces: range) -> range:
        first, last = np.searchsorted(self._firsts, [traces.start, traces.stop - 1], "right") - 1
        return range(int(first), int(last) + 1)

    def headers(self, traces: range, *names: str) -> list[np.ndarray]:
        """`shot, channel, cmp_index, offset_m, source_m, receiver_m, aside_m, source_depth_m, receiver_depth_m`; and
        of SEG-Y, `file, number, delay_s, interval_s`. Positions are along the line, and `aside_m` is the midpoint's.
        """
        return [rows_of(self._output, name, traces) for name in names]

    def columns(self, *names: str) -> list[np.ndarray]:
        """The headers of all traces."""
        return self.headers(range(self.facts["traces"]), *names)

    @property
    def is_by_receiver(self) -> bool:
        """Then each "CMP" is an instrument on the sea floor, and its traces are in the order of their sources."""
        return "instruments" in self.facts

    @property
    def coordinates(self) -> tuple[str, ...]:
        return ("distance_m", "easting_m", "northing_m", "fold", *("inline", "crossline") * ("grid" in self.facts))

    @property
    def size(self) -> str:
        kind = "instrument" if self.is_by_receiver else "CMP"
        return counted(len(self), kind) + f" of {self.facts['bin_m']:.4g} m" * (not self.is_by_receiver)

    def pieces(self, traces: range) -> Iterator[range]:
        """Cut where the stored chunks of traces end."""
        size = self.axis.chunk_traces
        for first in range(traces.start // size * size, traces.stop, size) if traces else ():
            yield range(max(first, traces.start), min(first + size, traces.stop))

    def trace_array(self, axis: TimeAxis) -> Array:
        shape = self.facts["traces"], axis.count
        return Array(
            ("trace", "time"), shape, (min(self.axis.chunk_traces, shape[0]), axis.count), "float32", compressed=False
        )

    def by_trace(self, dtype: str = "float64") -> Array:
        count = self.facts["traces"]
        return Array(("trace",), (count,), (min(self.axis.chunk_traces, count),), dtype)

    def section(self, axis: TimeAxis, dtype: str = "float32", **attrs: Any) -> Array:
        attrs["coordinates"] = " ".join(self.coordinates)
        return Array(
            ("cmp", "time"), (len(self), axis.count), (min(axis.chunk_cmps, len(self)), axis.count), dtype, attrs
        )

    def by_cmp(self, axis: TimeAxis) -> Array:
        return Array(("cmp",), (len(self),), (min(axis.chunk_cmps, len(self)),), "float64")

    def labels(self) -> Filled:
        names = ("cmp", *self.coordinates)
        return {name: labels("cmp", self[name], **self._output.arrays[name].attrs) for name in names}
