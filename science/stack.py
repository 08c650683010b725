"""Stacks of daily correlations, weighted by the segments in each day."""

import numpy as np

from .numerics.compiled import compiled
from .numerics.half import widen
from .numerics.vectors import fetch_ahead


def gather(
    bits: np.ndarray, weights: np.ndarray, indices: np.ndarray, present: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """One pass over float16 correlations `[day, lag]`, given by their `bits_of`.

    Returns their sum under each row of `weights`, and `[:, indices]` as float32. A day that is not `present`,
    by default one whose first weight is zero, may hold anything, and gives zeros.
    """
    by_day = np.ascontiguousarray(weights.T, np.float32)
    return _gather(bits, by_day, indices.astype(np.uint32), weights[0] != 0 if present is None else present)


@compiled(fastmath=True)
def _gather(
    bits: np.ndarray, weights: np.ndarray, indices: np.ndarray, present: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    sums = np.zeros((weights.shape[1], bits.shape[1]), np.float32)
    cut, row = np.empty((len(bits), len(indices)), np.float32), np.empty(bits.shape[1], np.float32)
    for day in range(len(bits)):
        target, ahead = cut[day], bits[min(day + 2, len(bits) - 1)]
        if not present[day]:
            target[:] = 0
            continue
        widen(bits[day], row)
        # A pair's days lie far apart, in the chunks that they were read from.
        for lag in range(0, len(row), 32):
            fetch_ahead(ahead, lag)
        for which in range(len(sums)):
            weight, total = weights[day, which], sums[which]
            if weight != 0:
                for lag in range(len(row)):
                    total[lag] += weight * row[lag]
        for column in range(len(indices)):
            target[column] = row[indices[column]]
    return sums, cut


@compiled()
def add_traces(
    total: np.ndarray, rows: np.ndarray, columns: np.ndarray, bits: np.ndarray, weights: np.ndarray, reverse: bool
) -> None:
    """Add float16 correlations `[pair, lag]`, given by their bits, to their places in `total[row, column, lag]`."""
    trace = np.empty(bits.shape[1], np.float32)
    for pair in range(len(bits)):
        widen(bits[pair], trace)
        target, weight = total[rows[pair], columns[pair]], np.float32(weights[pair])
        for lag in range(len(trace)):
            target[lag] += weight * trace[len(trace) - 1 - lag if reverse else lag]


@compiled()
def moving_sums(daily: np.ndarray, weights: np.ndarray, length: int) -> np.ndarray:
    """The weighted sum of each run of `length` days: `[day - length + 1, lag]`, as float32."""
    out = np.empty((len(daily) - length + 1, daily.shape[1]), np.float32)
    total = np.zeros(daily.shape[1])
    for day in range(len(daily)):
        for which, sign in ((day, 1.0), (day - length, -1.0)):
            if which >= 0 and weights[which] > 0:
                weight, row = sign * weights[which], daily[which]
                for lag in range(len(total)):
                    total[lag] += weight * row[lag]
        if day >= length - 1:
            target = out[day - length + 1]
            for lag in range(len(total)):
                target[lag] = total[lag]
    return out


def moving_totals(values: np.ndarray, length: int) -> np.ndarray:
    """The sum of each run of `length` values."""
    return _totals(np.ascontiguousarray(values, float), length)


@compiled()
def _totals(values: np.ndarray, length: int) -> np.ndarray:
    out = np.zeros(len(values) - length + 1)
    for first in range(length):
        some = values[first:]
        for i in range(len(out)):
            out[i] += some[i]
    return out
