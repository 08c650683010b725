"""What holds on each day, and which of a pair's days can be compared."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

Value = TypeVar("Value", covariant=True)
Other = TypeVar("Other")
# Day numbers before and after any record.
EVER = range(-(10**6), 10**6)


@dataclass(frozen=True)
class Timeline(Generic[Value]):
    """`values[0]` holds at first, and `values[n + 1]` from the day `changes[n]`."""

    values: tuple[Value, ...]
    changes: tuple[int, ...] = ()

    @staticmethod
    def of(steps: Iterable[tuple[int, Other]]) -> "Timeline[Other]":
        """From (first day, value) in time order. The first value reaches back for ever, and a day's last one counts."""
        by_day = dict(steps)
        kept: list[tuple[int, Other]] = []
        for day in sorted(by_day):
            if not kept or kept[-1][1] != by_day[day]:
                kept.append((day, by_day[day]))
        return Timeline(tuple(value for _, value in kept), tuple(day for day, _ in kept[1:]))

    def on(self, day: int) -> Value:
        return self.values[bisect_right(self.changes, day)]

    def spans(self) -> Iterator[tuple[range, Value]]:
        edges = (EVER.start, *self.changes, EVER.stop)
        return zip(map(range, edges, edges[1:]), self.values, strict=True)

    def map(self, change: Callable[[Value], Other]) -> "Timeline[Other]":
        return Timeline.of((days.start, change(value)) for days, value in self.spans())


def together(*timelines: Timeline[Any]) -> Timeline[tuple[Any, ...]]:
    days = [EVER.start, *sorted({day for timeline in timelines for day in timeline.changes})]
    return Timeline.of((day, tuple(timeline.on(day) for timeline in timelines)) for day in days)


@dataclass(frozen=True)
class Era:
    """The days of a pair that hold one coda. From each day in `flips`, its correlations have the other sign."""

    spans: tuple[range, ...] = (EVER,)
    flips: tuple[int, ...] = ()

    def holds(self, days: np.ndarray) -> np.ndarray:
        return np.logical_or.reduce([(days >= span.start) & (days < span.stop) for span in self.spans])

    def is_flipped(self, days: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.flips, days, side="right") % 2 == 1

    def in_stacks(self, per_day: int) -> "Era":
        """The same, counted in parts of a day."""
        spans = tuple(range(span.start * per_day, span.stop * per_day) for span in self.spans)
        return Era(spans, tuple(day * per_day for day in self.flips))

    def within(self, days: range) -> "Era":
        """All that matters of it on these days. It may be left with no span."""
        cut = (range(max(span.start, days.start), min(span.stop, days.stop)) for span in self.spans)
        return Era(tuple(filter(None, cut)), tuple(day for day in self.flips if day in days[1:]))
