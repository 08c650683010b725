"""The traces as a step sees them.

A step that treats each trace alone costs less than reading another copy of the line would. So it stores nothing, and is
applied to the last stored traces whenever they are read.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ..outputs import Output
from ..store import Store
from .line import Line, TimeAxis
from .operations import Operations, Traces
from .products import rows_of

# A gather that is larger than this is thinned.
GATHER_BYTES = 32 << 20


@dataclass(frozen=True)
class Gathers:
    """`stored` is a product with the line's traces. `operations` are names with their values, and lead to `axis`."""

    line: str
    stored: str
    stored_axis: TimeAxis
    axis: TimeAxis
    operations: tuple[tuple[str, dict[str, Any]], ...] = ()

    def then(self, name: str, **values: Any) -> "Gathers":
        axis = TimeAxis(*values["axis"]) if "axis" in values else self.axis
        return replace(self, axis=axis, operations=(*self.operations, (name, values)))

    def plain(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Gathers":
        axes = TimeAxis(**plain["stored_axis"]), TimeAxis(**plain["axis"])
        return cls(plain["line"], plain["stored"], *axes, tuple(map(tuple, plain["operations"])))


class GatherReader:
    def __init__(self, store: Store, gathers: Gathers) -> None:
        self.line, self.time_s = Line(store, gathers.line), gathers.axis.time_s
        self._gathers, self._stored = gathers, Output(store, gathers.stored)
        self._operations = Operations(self.line)
        self._last: tuple[int, list[np.ndarray]] = -1, []

    def read(self, rows: np.ndarray) -> Traces:
        """Of one or more rising rows."""
        size, parts = self._stored.arrays["traces"].chunks[0], []
        for some in np.split(rows, np.flatnonzero(np.diff(rows // size)) + 1):
            if self._last[0] != (number := int(some[0]) // size):
                whole = range(number * size, min((number + 1) * size, self.line.facts["traces"]))
                self._last = (
                    number,
                    [rows_of(self._stored, "traces", whole), *self.line.headers(whole, "offset_m", "cmp_index")],
                )
            samples, offsets, index = (column[some % size] for column in self._last[1])
            parts.append(self._treated(Traces(samples, offsets, index, some)))
        return Traces(*map(np.concatenate, zip(*parts, strict=True))) if len(parts) > 1 else parts[0]

    def each(self, cmps: range) -> Iterator[Traces]:
        """A stored chunk at a time."""
        return (self.read(np.array(piece)) for piece in self.line.pieces(self.line.traces_of(cmps)))

    def supergather(self, middle: int, width: int) -> Traces | None:
        rows = np.array(self.line.traces_of(self.line.around(middle - width // 2, middle + width // 2 + 1)))
        most = max(64, GATHER_BYTES // (4 * len(self.time_s)))
        return (
            self.read(rows[np.unique(np.linspace(0, len(rows) - 1, min(len(rows), most)).round().astype(int))])
            if len(rows)
            else None
        )

    def _treated(self, traces: Traces) -> Traces:
        axis = self._gathers.stored_axis
        for name, given in self._gathers.operations:
            traces = traces._replace(samples=getattr(self._operations, name)(traces, axis, **given))
            axis = TimeAxis(*given["axis"]) if "axis" in given else axis
        return traces
