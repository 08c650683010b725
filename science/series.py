"""Everything that is measured on one pair over one window of days."""

from dataclasses import dataclass

import numpy as np

from .noise import Noise
from .stack import moving_sums
from .stretch import Bank, Stretches


@dataclass(frozen=True)
class Series:
    """`stacks` has one column for each current window. `daily` is E of each day by itself, NaN if it is missing."""

    stacks: Stretches
    daily: np.ndarray


def measure_series(days: np.ndarray, weights: np.ndarray, current_days: int, bank: Bank, noise: Noise) -> Series:
    """From daily correlations `[day, lag]` that are cut to the bank's coda, and each day's weight."""
    stacks = bank.measure(moving_sums(days, weights, current_days))
    # A noisy day's best peak may be a chance one, far away. Its slope, at the stretch of the days before it,
    # is noisy too, but never wild.
    before = np.nan_to_num(np.concatenate([np.repeat(stacks.stretch[0, 0], current_days), stacks.stretch[0, :-1]]))
    peaks, linear = bank.measure_roughly(days, weights, before)
    sure = (peaks.cc[0] > noise.sure_cc) & ~np.isnan(peaks.stretch[0])
    return Series(stacks, np.where(weights > 0, np.where(sure, peaks.stretch[0], linear), np.nan))
