"""Sudden changes at a station, judged on single days against their own recent scatter."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .outliers import nanmedian

# The newest one or two days are compared with the mean of up to LEVEL_DAYS before them.
SPANS = (1, 2)
LEVEL_DAYS = 20
_FEWEST_FOR_SCATTER = 15


@dataclass(frozen=True)
class Change:
    """`day` is the index of the day on which it was first seen, and `significance` is in standard deviations."""

    day: int
    size: float
    significance: float


def sudden_changes(daily: np.ndarray, weights: np.ndarray, threshold: float, scatter_days: int) -> list[Change]:
    """From one station's `[pair, day]` values and their weights. No day's verdict uses a later day.

    After a change the level is taken afresh, so a lasting step is reported once, and a second step is too.
    """
    weights = np.where(np.isnan(daily), 0.0, weights)
    totals = np.cumsum(np.pad([weights, weights * np.nan_to_num(daily)], ((0, 0), (0, 0), (1, 0))), axis=2)
    days = np.arange(daily.shape[1])
    since = np.zeros(len(days), int)
    found: list[Change] = []
    while True:
        steps = [_steps(totals, span, since) for span in SPANS]
        scatter = _scatter(steps[0][0] / steps[0][1], scatter_days)
        scores = np.nan_to_num(
            [size / unit / _delayed(scatter, span) for span, (size, unit) in zip(SPANS, steps, strict=True)]
        )
        beyond = np.flatnonzero((np.abs(scores).max(axis=0) >= threshold) & (days > (found[-1].day if found else -1)))
        if not len(beyond):
            return found
        day = int(beyond[0])
        best = int(np.abs(scores[:, day]).argmax())
        found.append(Change(day, float(steps[best][0][day]), float(abs(scores[best, day]))))
        since[day + 1 :] = day + 1


def _steps(totals: np.ndarray, span: int, since: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each day, the pairs' mean step, and its expected scatter if a day of unit weight had unit scatter."""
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
        return np.nansum(np.clip(step, low, high) / variance, axis=0) / weight, np.where(count, weight**-0.5, np.nan)


def _scatter(values: np.ndarray, days: int) -> np.ndarray:
    """The RMS of each day's and the preceding values, leaving out those that stand far apart."""
    recent = np.abs(sliding_window_view(np.pad(values, (days - 1, 0), constant_values=np.nan), days))
    ordinary = recent <= 4 * 1.4826 * nanmedian(recent)
    count = ordinary.sum(axis=1)
    power = np.where(ordinary, recent**2, 0).sum(axis=1) / np.maximum(count, 1)
    # A scatter from few days may be too small by chance; this keeps false alerts as rare as with many.
    return np.where(
        (count >= _FEWEST_FOR_SCATTER) & (power > 0), np.sqrt(power) * (1 + 5 / np.maximum(count, 1) - 5 / days), np.nan
    )


def _delayed(values: np.ndarray, days: int) -> np.ndarray:
    return np.pad(values, (days, 0), constant_values=np.nan)[: len(values)]
