"""When stations record, as spans of time, and how much of that the grid of segments can use.

Spans are `[span, (start, end)]` in seconds since 1970. Segments start at multiples of their step from each midnight,
so a burst that is as long as a segment seldom holds one.
"""

from collections.abc import Iterable

import numpy as np

_DAY_S = 86_400
# Less than the gap that a segment may have.
_JOINED_S = 0.5


def merged(spans: Iterable[Iterable[float]]) -> np.ndarray:
    """In order, with those that touch or overlap joined."""
    starts, ends = np.array(sorted(map(tuple, spans)), float).reshape(-1, 2).T
    ends = np.maximum.accumulate(ends)
    is_first = starts > np.append(-np.inf, ends[:-1]) + _JOINED_S
    return np.stack([starts[is_first], ends[np.roll(is_first, -1)]], axis=1)


def shared(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The time that two sets of `merged` spans have in common."""
    times = np.concatenate([first[:, 1], second[:, 1], first[:, 0], second[:, 0]])
    order = np.argsort(times, kind="stable")
    both = np.flatnonzero(np.cumsum(np.where(order < len(times) // 2, -1, 1)) == 2)
    return np.stack([times[order[both]], times[order[both + 1]]], axis=1)


def by_day(spans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cut at each midnight: every piece's day, and its span from that day's start."""
    first, last = (spans[:, 0] // _DAY_S).astype(int), np.ceil(spans[:, 1] / _DAY_S).astype(int) - 1
    counts = np.maximum(last - first + 1, 0)
    days = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
    return days, np.clip(np.repeat(spans, counts, axis=0) - days[:, None] * _DAY_S, 0, _DAY_S)


def in_segments(spans: np.ndarray, length_s: float, step_s: float, margin_s: float = 0.0) -> tuple[float, np.ndarray]:
    """The share of the spans that whole segments cover, and the days that have one.

    With a margin, a segment counts only if it would still be whole had its span been that much shorter at each end.
    """
    days, pieces = by_day(spans + np.array([margin_s, -margin_s]))
    steps = np.floor((pieces[:, 1] - length_s) / step_s + 1e-9) - np.ceil(pieces[:, 0] / step_s - 1e-9)
    covered_s = float(np.sum(steps[steps >= 0] * step_s + length_s))
    return covered_s / max(float(np.diff(spans).sum()), 1e-9), np.unique(days[steps >= 0])
