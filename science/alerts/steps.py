"""How far a station's newest days lie from those before, against how far they usually do.

Values are `[pair, day]`, NaN where missing. `since[day]` is the first day that may count toward that day's level.
No day's result uses a later day.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..outliers import nanmedian

# The newest days are compared with up to LEVEL_DAYS before them.
LEVEL_DAYS = 20
QUICK_SPANS = (1, 2)
LASTING_DAYS = 3
# The days of a lasting step may have gaps between them, within this span.
LASTING_WITHIN_DAYS = 7
_FEWEST_FOR_LEVEL, _FEWEST_FOR_SCATTER = 7, 15
# Four fifths of a Gaussian's values lie within this many standard deviations.
_FOUR_FIFTHS = 1.2816


@dataclass(frozen=True)
class Steps:
    """For each day: the step's `size`, its signed `score` in standard deviations (0 if untested), the day on which
    it `began`, and whether each pair saw a fair part of it, as `[pair, day]`."""

    size: np.ndarray
    score: np.ndarray
    began: np.ndarray
    agreeing: np.ndarray


def quick_steps(daily: np.ndarray, weights: np.ndarray, since: np.ndarray, scatter_days: int) -> Steps:
    """The weighted mean of the newest day, or of the newest two if that stands out more."""
    weights = np.where(np.isnan(daily), 0.0, weights)
    totals = np.cumsum(np.pad([weights, weights * np.nan_to_num(daily)], ((0, 0), (0, 0), (1, 0))), axis=2)
    sizes, units, pairs = map(np.array, zip(*(_mean_steps(totals, span, since) for span in QUICK_SPANS), strict=True))
    scatter = _rms(sizes[0] / units[0], scatter_days)
    scores = np.nan_to_num(sizes / units / [_delayed(scatter, span) for span in QUICK_SPANS])
    best, days = np.abs(scores).argmax(axis=0), np.arange(len(since))
    size = sizes[best, days]
    return Steps(
        size, scores[best, days], days + 1 - np.array(QUICK_SPANS)[best], pairs[best, :, days].T * size > size**2 / 3
    )


def lasting_steps(daily: np.ndarray, since: np.ndarray, scatter_days: int) -> Steps:
    """The median of the pairs on each of the newest three days. The day that moved least gives the score.

    Real daily values have heavy tails, and one bad day is common, so levels and scatter go by percentiles too.
    """
    days = np.arange(len(since))
    present = np.flatnonzero(~np.isnan(daily).all(axis=0))
    size, least, began = np.full(len(days), np.nan), np.zeros(len(days)), days.copy()
    agreeing, unrest = np.zeros(daily.shape, bool), np.zeros(len(days))
    if len(present) >= LASTING_DAYS:
        runs = sliding_window_view(present, LASTING_DAYS)
        runs = runs[runs[:, -1] - runs[:, 0] < LASTING_WITHIN_DAYS]
        first, last = runs[:, 0], runs[:, -1]
        earlier = first[:, None] - np.arange(1, LEVEL_DAYS + 1)
        before = np.where(earlier >= since[last, None], daily[:, np.maximum(earlier, 0)], np.nan)
        level = np.where(
            (~np.isnan(before)).sum(axis=-1, keepdims=True) >= _FEWEST_FOR_LEVEL, nanmedian(before), np.nan
        )
        moved = daily[:, runs] - level
        each = nanmedian(np.moveaxis(moved, 0, -1))[..., 0]
        size[last], began[last] = each.mean(axis=1), first
        sign = np.sign(size[last])
        least[last] = sign * np.maximum((each * sign[:, None]).min(axis=1), 0)
        agreeing[:, last] = np.nansum(moved, axis=-1) * sign > 0
        unrest[last] = _percentile_scatter(np.abs(nanmedian(np.moveaxis(before - level, 0, -1))[..., 0]))[0]
    usual = _allowing_for_few(*_percentile_scatter(_recent(size, scatter_days)), scatter_days)
    # A mean of three days scatters by 0.6 of one day. A station that has just become twice as noisy as it was is
    # therefore judged by the days of its level.
    scatter = np.maximum(_delayed(usual, LASTING_DAYS), unrest / 3)
    return Steps(size, np.nan_to_num(least / scatter), began, agreeing)


def _mean_steps(totals: np.ndarray, span: int, since: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each day, the pairs' mean step; its scatter if a day of unit weight had unit scatter; and each pair's."""
    end = np.arange(1, len(since) + 1)
    middle = np.maximum(end - span, since)
    start = np.maximum(middle - LEVEL_DAYS, since)
    (new_weight, new), (old_weight, old) = (
        totals[..., end] - totals[..., middle],
        totals[..., middle] - totals[..., start],
    )
    usable = (new_weight > 0) & (old_weight > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        step, variance = (
            np.where(usable, v, np.nan) for v in (new / new_weight - old / old_weight, 1 / new_weight + 1 / old_weight)
        )
        # One wild pair must not raise an alert, so the highest and the lowest are pulled in to the next.
        count, ordered = usable.sum(axis=0), np.sort(step, axis=0)
        inward = (count >= 3).astype(int)
        low, high = np.take_along_axis(ordered, np.stack([inward, np.maximum(count - 1 - inward, 0)]), axis=0)
        weight = np.nansum(1 / variance, axis=0)
        mean = np.nansum(np.clip(step, low, high) / variance, axis=0) / weight
        return mean, np.where(count, weight**-0.5, np.nan), step


def _recent(values: np.ndarray, days: int) -> np.ndarray:
    return np.abs(sliding_window_view(np.pad(values, (days - 1, 0), constant_values=np.nan), days))


def _allowing_for_few(scatter: np.ndarray, count: np.ndarray, days: int) -> np.ndarray:
    """A scatter from few days may be too small by chance; this keeps false alerts as rare as with many."""
    enough = (count >= _FEWEST_FOR_SCATTER) & (scatter > 0)
    return np.where(enough, scatter * (1 + 5 / np.maximum(count, 1) - 5 / days), np.nan)


def _rms(values: np.ndarray, days: int) -> np.ndarray:
    """Of each day's and the preceding values, leaving out those that stand far apart."""
    recent = _recent(values, days)
    ordinary = recent <= 4 * 1.4826 * nanmedian(recent)
    count = ordinary.sum(axis=1)
    return _allowing_for_few(np.sqrt(np.where(ordinary, recent**2, 0).sum(axis=1) / np.maximum(count, 1)), count, days)


def _percentile_scatter(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's standard deviation as its 80th percentile gives it, and its count."""
    ordered = np.sort(sizes, axis=1)
    count = (~np.isnan(ordered)).sum(axis=1)
    at = np.round(0.8 * np.maximum(count - 1, 0)).astype(int)
    return ordered[np.arange(len(sizes)), at] / _FOUR_FIFTHS, count


def _delayed(values: np.ndarray, days: int) -> np.ndarray:
    return np.pad(values, (days, 0), constant_values=np.nan)[: len(values)]
