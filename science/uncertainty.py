"""How far a measurement can be trusted."""

import math

import numpy as np
from numpy.typing import ArrayLike


def weaver_error(
    cc: np.ndarray, band_hz: tuple[float, float], start_s: ArrayLike, end_s: ArrayLike, sides: ArrayLike = 1
) -> np.ndarray:
    """The RMS stretch that noise alone would give, after Weaver et al. (2011). NaN where C is not positive."""
    low, high = band_hz
    centre = math.pi * (low + high)
    lever = np.power(end_s, 3.0) - np.power(start_s, 3.0)
    scale = np.sqrt(6 * math.sqrt(math.pi / 2) / (high - low) / (centre**2 * lever) / sides)
    cc = np.where(cc > 0, cc, np.nan)
    return np.sqrt(1 - cc**2) / (2 * cc) * scale


def subwindow_spread(values: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """The standard deviation of the sub-windows' surviving values (NaN under two), and their count."""
    present = ~np.isnan(values)
    count = present.sum(axis=axis)
    filled = np.where(present, values, 0)
    mean = filled.sum(axis=axis, keepdims=True) / np.maximum(np.expand_dims(count, axis), 1).astype(values.dtype)
    squares = (((filled - mean) * present) ** 2).sum(axis=axis)
    return np.where(count >= 2, np.sqrt(squares / np.maximum(count - 1, 1)), np.nan), count
