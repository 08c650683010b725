"""Stacks of daily correlations, weighted by the segments in each day."""

import numpy as np
from numba import njit

from .half import WIDENED


def widen(daily: np.ndarray) -> np.ndarray:
    """Any float array as contiguous float32."""
    if daily.dtype == np.float16 and daily.ndim == 2:
        return _widen(daily.view(np.uint16), WIDENED)
    return np.ascontiguousarray(daily, np.float32)


@njit(cache=True, nogil=True)
def _widen(bits: np.ndarray, widened: np.ndarray) -> np.ndarray:
    out = np.empty(bits.shape, np.float32)
    for row in range(len(bits)):
        for column in range(bits.shape[1]):
            out[row, column] = widened[bits[row, column]]
    return out


@njit(cache=True, nogil=True)
def weighted_sum(daily: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The sum of `daily[day, lag]` over days, as float64. Days of zero weight may hold anything."""
    total = np.zeros(daily.shape[1])
    for day in range(len(daily)):
        if weights[day] != 0:
            weight, row = np.float64(weights[day]), daily[day]
            for lag in range(len(total)):
                total[lag] += weight * row[lag]
    return total


@njit(cache=True, nogil=True)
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


@njit(cache=True, nogil=True)
def cut(daily: np.ndarray, weights: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """`daily[:, indices]`, with zeros for the days of zero weight."""
    out = np.zeros((len(daily), len(indices)), np.float32)
    for day in np.flatnonzero(weights):
        source, target = daily[day], out[day]
        for column in range(len(indices)):
            target[column] = source[np.uint32(indices[column])]
    return out
