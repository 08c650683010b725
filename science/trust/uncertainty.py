"""How far a measurement can be trusted."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..outliers import nanmedian

# In percent.
_NO_MEASURE = 100.0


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


def stack_noise(cc: np.ndarray, scale: float, own: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """The RMS stretch that a current stack's own noise gives, with `scale` from `Noise`.

    C also feels the reference's noise, and is flattered by days that are in both. `own` is the current
    stack's weight and `shared` that of its days inside the reference, as shares of the reference's weight.
    """
    cc = np.maximum(cc, 0.05)
    return scale * np.sqrt((1 - cc**2) / np.maximum(1 + own - 2 * shared, 0.05)) / cc


def against_baseline(
    noise: np.ndarray, current_days: int, baseline_days: int, counted: np.ndarray | bool = True
) -> np.ndarray:
    """The error of one run's values once the mean of its first `counted` results is subtracted.

    That mean has an error of its own, which the windows that overlap it partly share.
    """
    results = np.flatnonzero(~np.isnan(noise) & counted)[:baseline_days]
    if not len(results):
        return noise
    chosen = np.zeros(results[-1] + 1)
    chosen[results] = noise[results] / len(results)
    # Two windows' noise is correlated by the share of days that they have in common.
    common = 1 - np.abs(np.arange(1 - current_days, current_days)) / current_days
    shared = np.zeros(len(noise))
    near = np.convolve(chosen, common)[current_days - 1 :][: len(noise)]
    shared[: len(near)] = near
    return np.sqrt(np.maximum(noise**2 - 2 * noise * shared + chosen @ shared[: len(chosen)], 0))


def from_scatter(dvv: np.ndarray, cc: np.ndarray, stations: np.ndarray) -> np.ndarray:
    """Errors for `[pair, day]` values that came with none: each series' scatter from one value to the next, shared
    out among its days by their C as Weaver's formula has it. `stations[pair]` labels each one's station.

    A series that hardly moves may be dead, and so counts as at most three times better than its station's worst.
    One that never moves measures nothing.
    """
    cc = np.clip(cc, 0.05, 0.999)
    shares = np.sqrt(1 - cc**2) / cc
    shares = np.nan_to_num(shares / nanmedian(shares), nan=1.0)
    scatter = np.full(len(dvv), np.nan)
    for row, present in enumerate(~np.isnan(dvv)):
        if present.sum() > 3:
            steps = np.abs(np.diff(dvv[row, present]))
            scatter[row] = (1.4826 * np.median(steps) or np.sqrt(np.mean(steps**2))) / math.sqrt(2)
    worst = np.array([np.nanmax(scatter[stations == station], initial=0) for station in stations])
    scatter = np.where(scatter == 0, _NO_MEASURE, np.maximum(scatter, worst / 3))
    return np.where(np.isnan(dvv), np.nan, scatter[:, None] * shares)


def with_pull(error: np.ndarray, dvv: np.ndarray, pull: np.ndarray) -> np.ndarray:
    """Widen an error by the part of a change that the reference has pulled out of `dvv`."""
    unseen = np.maximum(dvv**2 - error**2, 0) * (pull / (1 - pull)) ** 2
    return np.sqrt(error**2 + np.nan_to_num(unseen))


def innovations(daily: np.ndarray) -> np.ndarray:
    """Each row's changes from one day to the next, scaled to unit variance and with outliers clipped."""
    change = np.diff(daily, prepend=np.nan)
    size = 1.4826 * nanmedian(np.abs(change))
    change = np.clip(change / np.where(size > 0, size, np.nan), -3, 3)
    present = ~np.isnan(change)
    power = np.nansum(change**2, axis=-1, keepdims=True) / np.maximum(present.sum(axis=-1, keepdims=True), 1)
    return change / np.sqrt(np.where(power > 0, power, np.nan))


def subwindow_spread(values: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """The standard deviation of the sub-windows' surviving values (NaN under two), and their count."""
    present = ~np.isnan(values)
    count = present.sum(axis=axis)
    filled = np.where(present, values, 0)
    mean = filled.sum(axis=axis, keepdims=True) / np.maximum(np.expand_dims(count, axis), 1).astype(values.dtype)
    squares = (((filled - mean) * present) ** 2).sum(axis=axis)
    return np.where(count >= 2, np.sqrt(squares / np.maximum(count - 1, 1)), np.nan), count
