"""Which of the pairs' single days count, and a station's mean of them."""

import numpy as np

from ..outliers import UNTRUSTED, Flag, nanmedian

# In percent. No day counts as better than this.
_LEAST_ERROR = 0.001


def usable_days(daily: np.ndarray, flags: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """`[pair, day]`: the trusted ones; and outliers, where they are most of a station's pairs.

    Where C is low, a real step makes outliers of them. `ends[pair]` holds station indices.
    """
    flags, present = flags & np.uint16(UNTRUSTED), ~np.isnan(daily)
    removed, votes = present & (flags == Flag.REMOVED), np.zeros((ends.max() + 1, daily.shape[1]), np.int32)
    if not removed.any():
        return present & (flags == 0)
    for end in ends.T:
        np.add.at(votes, end, 2 * removed.astype(np.int32) - present)
    return present & (flags == 0) | removed & (votes[ends] > 0).any(axis=1)


def day_weights(error: np.ndarray, segments: np.ndarray, current: int) -> np.ndarray:
    """Inverse variances of `[pair, day]`, from the errors of the windows that end there. No segments means no weight.

    The errors of a pair's first values are small only because they are their own zero, so they are raised.
    """
    error = np.where(segments > 0, error, np.nan)
    error = np.fmax(np.fmax(error, 0.7 * nanmedian(error)), _LEAST_ERROR)
    usual = segments.sum(axis=1, keepdims=True) / np.maximum((segments > 0).sum(axis=1, keepdims=True), 1)
    return (segments / np.maximum(usual, 1e-9) / (current * error**2)).astype(np.float32)


def station_days(daily: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of its pairs' `[pair, day]` values, and its error if they were independent."""
    total = weights.sum(axis=0, dtype=float)
    total[total == 0] = np.nan
    return (weights * np.nan_to_num(daily)).sum(axis=0) / total, total**-0.5
