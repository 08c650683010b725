"""Smoothing by a triangle: a box of `radius` samples, applied twice."""

import numpy as np
from scipy.ndimage import convolve1d


def triangle(values: np.ndarray, radius: int, axis: int = 0) -> np.ndarray:
    """NaN counts for nothing, and stays only where there is nothing else."""
    weights, live = radius - np.abs(np.arange(1.0 - radius, radius)), np.isfinite(values)
    sums, counts = (
        convolve1d(part, weights, axis, mode="constant")
        for part in (np.where(live, values, 0), live.astype(values.dtype))
    )
    return np.divide(sums, counts, out=np.full_like(sums, np.nan), where=counts > 0)


def keeping_slope(values: np.ndarray, radius: int) -> np.ndarray:
    """Of a profile with no gaps. Its ends are not drawn towards its middle."""
    return triangle(np.pad(values, radius, "reflect", reflect_type="odd"), radius)[radius:-radius]
