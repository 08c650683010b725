"""Measurements that may be well correlated and still wrong."""

import numpy as np

from ..outliers import nanmedian

_FEWEST_BENDS = 15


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
    depths and may differ in size, so the first is doubted only if it claims a change, and the second
    shows the opposite beyond two sigma.
    """
    apart = np.abs(first - second)
    changed = (np.abs(first) > 3 * first_error) | (np.abs(second) > 3 * second_error)
    claims = np.abs(first) > np.minimum(2 * first_error, np.abs(second) / 2)
    opposite = (first * second < 0) & claims & (np.abs(second) > 2 * second_error)
    unexpected = apart > np.maximum(np.abs(first), np.abs(second)) / 2 if same_waves else opposite
    return changed & unexpected & (apart > 2 * np.hypot(first_error, second_error))


def changed_shape(halves: np.ndarray, error: np.ndarray, current_days: int, baseline_days: int) -> np.ndarray:
    """From the stretch of a band's halves, `[half, pair, day]`, and the whole band's error, `[pair, day]`.

    True where the halves have moved opposite ways since their first results, each by more than three times its own
    scatter and by a fair part of the other. Halves that differ only in size see different depths, and are no doubt.
    """
    is_first = np.cumsum(~np.isnan(halves), axis=-1) <= baseline_days
    lower, upper = moved = halves - nanmedian(np.where(is_first, halves, np.nan))
    # Half of a band is measured worse than the whole, by the root of two. A change of shape itself lowers C and so
    # raises that error, which is why a long enough series goes by how it bends from one window to the next.
    expected, bends = np.sqrt(2) * error, np.abs(np.diff(halves, 2))
    scatter = np.broadcast_to(expected, halves.shape)
    if bends.shape[-1] >= _FEWEST_BENDS:
        own = 1.4826 * nanmedian(bends) * np.sqrt(current_days / (6 if current_days == 1 else 4))
        scatter = np.where((~np.isnan(bends)).sum(axis=-1, keepdims=True) >= _FEWEST_BENDS, own, scatter)
    beyond = np.abs(moved) > np.maximum(np.maximum(3 * scatter, expected / 2), np.abs(moved).max(axis=0) / 10)
    return (lower * upper < 0) & beyond.all(axis=0)
