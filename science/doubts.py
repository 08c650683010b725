"""Measurements that may be well correlated and still wrong."""

import numpy as np

from .outliers import nanmedian


def may_have_skipped(stretch: np.ndarray, cycle: np.ndarray) -> np.ndarray:
    """From `[pair, coda window, day]`, with `cycle[pair]` the stretch that moves the coda's middle by one period.

    True where the whole coda is half a cycle from its sub-windows' median, or from the day before.
    """
    whole, parts = stretch[:, 0], nanmedian(stretch[:, 1:].swapaxes(1, 2))[..., 0]
    jump = np.abs(np.diff(whole, prepend=whole[:, :1]))
    return (np.abs(whole - parts) > cycle[:, None] / 2) | (jump > cycle[:, None] / 2)


def disagree(
    first: np.ndarray, first_error: np.ndarray, second: np.ndarray, second_error: np.ndarray, same_waves: bool
) -> np.ndarray:
    """Whether one measurement shows a change beyond three sigma, and the other contradicts it beyond two.

    Two methods on the same waves should be within half of the larger value. Other bands and codas see other
    depths and may differ in size, so only opposite signs count against them.
    """
    apart = np.abs(first - second)
    changed = (np.abs(first) > 3 * first_error) | (np.abs(second) > 3 * second_error)
    unexpected = apart > np.maximum(np.abs(first), np.abs(second)) / 2 if same_waves else first * second < 0
    return changed & unexpected & (apart > 2 * np.hypot(first_error, second_error))
