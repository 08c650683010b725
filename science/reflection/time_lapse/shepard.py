"""Regularisation: each output trace is a weighted mean of its nearest inputs, moved to its offset by differential NMO.

Weights are ((R - r)/(R r))², with r² = Δmidpoint² + (2 Δoffset)². An input is read at t² = t_out² + (x² - x_out²)/c².
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ...numerics.compiled import compiled
from ...numerics.vectors import LANES, aligned_zeros, cubic_at, is_number, load, padded, root, store, where
from ..gathers import each, traces
from ..interpolation import cubic_pieces

NEAREST = 8
_HIT_M = 0.01
_AT_ONCE = 32


def points_of(midpoint_m: np.ndarray, offset_m: np.ndarray, aside_m: np.ndarray | float = 0.0) -> np.ndarray:
    """In the space where r is a distance."""
    return np.stack(np.broadcast_arrays(midpoint_m, 2 * np.abs(offset_m), aside_m), axis=1)


def shepard_weights(distance_m: np.ndarray, radius_m: float) -> np.ndarray:
    """Of `[output, input]`, nearest first. They sum to 1, or to 0 where no input is near. An exact hit takes all."""
    weights = (np.maximum(radius_m - distance_m, 0) / (radius_m * distance_m.clip(_HIT_M, radius_m))) ** 2
    weights[distance_m[:, 0] < _HIT_M, 1:] = 0
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)


class Regularising:
    """Output traces, to which the inputs that they need are added in any order."""

    def __init__(
        self,
        inputs: np.ndarray,
        outputs: np.ndarray,
        time_s: np.ndarray,
        radius_m: float,
        nearest: int,
        speed_m_s: float,
    ) -> None:
        distance_m, found = KDTree(inputs).query(outputs, list(range(1, nearest + 1)), distance_upper_bound=radius_m)
        weights = shepard_weights(distance_m, radius_m)
        output, source, weights = np.nonzero(weights)[0], found[weights > 0], weights[weights > 0]
        order = np.argsort(source, kind="stable")
        self._output, self._source, self._weights = output[order], source[order], weights[order].astype(np.float32)
        self._moveout = ((inputs[source, 1] ** 2 - outputs[output, 1] ** 2)[order] / (2 * speed_m_s) ** 2).astype(
            np.float32
        )
        self._count = len(time_s)
        self._squares = np.pad(time_s**2, (0, padded(len(time_s)) - len(time_s)), "edge").astype(np.float32)
        self._sums = aligned_zeros(len(outputs), 2, len(self._squares))

    @property
    def needed(self) -> np.ndarray:
        return np.unique(self._source)

    def add(self, samples: np.ndarray, inputs: np.ndarray, time_s: np.ndarray) -> None:
        """`inputs` are a run of those that are `needed`."""
        for first in range(0, len(inputs), _AT_ONCE):
            some = inputs[first : first + _AT_ONCE]
            own = slice(*np.searchsorted(self._source, [some[0], some[-1] + 1]))
            table = np.searchsorted(some, self._source[own]), self._output[own], self._weights[own], self._moveout[own]
            pieces = cubic_pieces(samples[first : first + _AT_ONCE])
            _add(pieces, *table, self._squares, time_s[0], 1 / (time_s[1] - time_s[0]), self._sums)

    def traces(self) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return self._sums[:, 0, : self._count] / self._sums[:, 1, : self._count]


@compiled()
def _add(
    pieces: np.ndarray,
    traces: np.ndarray,
    outputs: np.ndarray,
    weights: np.ndarray,
    moveouts: np.ndarray,
    squares: np.ndarray,
    start_s: float,
    rate_hz: float,
    sums: np.ndarray,
) -> None:
    """`sums[output]` has the weighted samples, and the weights of those that are live."""
    length, start, rate = len(squares), np.float32(start_s), np.float32(rate_hz)
    for pair in range(len(traces)):
        out, weight, moveout = 2 * outputs[pair] * length, weights[pair], moveouts[pair]
        for at in range(0, length, LANES):
            value = cubic_at(pieces, traces[pair], (root(load(squares, at) + moveout) - start) * rate)
            live = is_number(value)
            store(sums, out + at, load(sums, out + at) + where(live, value * weight, 0))
            store(sums, out + length + at, load(sums, out + length + at) + where(live, weight, 0))


def regularise(
    samples: ArrayLike,
    midpoint_m: ArrayLike,
    offset_m: ArrayLike,
    time_s: ArrayLike,
    new_midpoint_m: ArrayLike,
    new_offset_m: ArrayLike,
    radius_m: float,
    speed_m_s: float = 1500.0,
    nearest: int = NEAREST,
) -> np.ndarray:
    """`samples[trace, time]` at other midpoints and offsets. A trace with no input within `radius_m` is NaN."""
    (values, times, _), count = traces(samples, time_s), np.broadcast(new_midpoint_m, new_offset_m).size
    if not (radius_m > 0 and speed_m_s > 0 and nearest >= 1 and len(values)):
        raise ValueError("radius_m, speed_m_s and nearest must be above zero, and there must be a trace.")
    inputs = points_of(each("midpoint_m", midpoint_m, len(values)), each("offset_m", offset_m, len(values)))
    outputs = points_of(each("new_midpoint_m", new_midpoint_m, count), each("new_offset_m", new_offset_m, count))
    summing = Regularising(inputs, outputs, times, radius_m, nearest, speed_m_s)
    for some in np.array_split(needed := summing.needed, 1 + len(needed) // 256):
        summing.add(values[some], some, times)
    return summing.traces()
