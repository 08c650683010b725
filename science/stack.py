"""Stacks of daily correlations, weighted by the segments in each day."""

import numpy as np

from .numerics.compiled import compiled
from .numerics.half import widen


@compiled(fastmath=True)
def gather(
    bits: np.ndarray, weights: np.ndarray, indices: np.ndarray, present: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """One pass over float16 correlations `[day, lag]`, given by their bits.

    Returns their sum under each row of `weights`, and `[:, indices]` as float32. A day that is not `present`,
    by default one whose first weight is zero, may hold anything, and gives zeros.
    """
    sums = np.zeros((len(weights), bits.shape[1]), np.float32)
    cut = np.zeros((len(bits), len(indices)), np.float32)
    row = np.empty(bits.shape[1], np.float32)
    for day in np.flatnonzero(weights[0] != 0 if present is None else present):
        widen(bits[day], row)
        for which in range(len(weights)):
            weight, total = np.float32(weights[which, day]), sums[which]
            if weight != 0:
                for lag in range(len(row)):
                    total[lag] += weight * row[lag]
        target = cut[day]
        for column in range(len(indices)):
            target[column] = row[np.uint32(indices[column])]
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
    return np.convolve(values, np.ones(length), "valid")
