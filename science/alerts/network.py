"""Which steps raise an alert: at once where many pairs or neighbours agree, and otherwise once they have lasted."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from .steps import lasting_steps, quick_steps

# Pairs to so many other stations are enough by themselves, and so are so many neighbours.
MANY_PAIRS = 5
MANY_NEIGHBOURS = 2
# The share of the threshold that a neighbour must reach, and so must each day of a lasting step.
_SUPPORTING = 0.8


@dataclass(frozen=True)
class Change:
    """It was seen on the days from `began` to `day`, by so many of the station's `pairs`, and of its `neighbours`.

    Days are indices, and `significance` is in standard deviations.
    """

    day: int
    size: float
    significance: float
    began: int
    pairs: int
    neighbours: int


def network_changes(
    daily: np.ndarray,
    weights: np.ndarray,
    ends: np.ndarray,
    neighbours: Mapping[int, np.ndarray],
    threshold: float,
    scatter_days: int,
    expected: np.ndarray | None = None,
) -> Iterator[tuple[int, Change]]:
    """The changes of each station in `neighbours`, from `[pair, day]` values. `ends[pair]` holds station indices.

    What is `expected[station, day]` is taken from a station's pairs when it is tested.
    """
    sources, receivers = ends.T.copy()

    def left(station: int, rows: np.ndarray) -> np.ndarray:
        return daily[rows] if expected is None else daily[rows] - expected[station]

    def around(station: int) -> np.ndarray:
        # A neighbour is no second witness through the pair that the two share.
        apart, scores = (sources != station) & (receivers != station), np.zeros((0, daily.shape[1]))
        for other in neighbours[station].tolist():
            if len(rows := np.flatnonzero(apart & ((sources == other) | (receivers == other)))):
                steps = quick_steps(left(other, rows), weights[rows], np.zeros(daily.shape[1], int), scatter_days)
                scores = np.vstack([scores, steps.score])
        return np.sign(scores) * (np.abs(scores) >= _SUPPORTING * threshold)

    for station in neighbours:
        own = np.flatnonzero((sources == station) | (receivers == station))
        partners = np.where(sources[own] == receivers[own], -1, sources[own] + receivers[own] - station)
        seen = cache(partial(around, station))
        for change in sudden_changes(left(station, own), weights[own], threshold, scatter_days, partners, seen):
            yield station, change


def sudden_changes(
    daily: np.ndarray,
    weights: np.ndarray,
    threshold: float,
    scatter_days: int,
    partners: np.ndarray | None = None,
    around: Callable[[], np.ndarray] | None = None,
) -> list[Change]:
    """From one station's `[pair, day]` values and their weights. No day's verdict uses a later day.

    `partners[pair]` is the station at the other end, or -1 for the station's own components; by default each pair
    has another. `around()[neighbour, day]` is the sign of the step that each neighbour saw, or 0.

    After a change the level is taken afresh, so a lasting step is reported once, and a second step is too.
    """
    days = np.arange(daily.shape[1])
    partners = np.arange(len(daily)) if partners is None else partners
    leads_to = np.unique(partners[partners >= 0])[:, None] == partners
    since = np.zeros(len(days), int)
    found: list[Change] = []
    while True:
        quick = quick_steps(daily, weights, since, scatter_days)
        lasting = lasting_steps(np.where(weights > 0, daily, np.nan), since, scatter_days)
        is_large = np.abs(quick.score) >= threshold
        others = (around() * quick.score > 0).sum(axis=0) if around and is_large.any() else np.zeros(len(days), int)
        is_shared = (others >= MANY_NEIGHBOURS) & (2 * quick.agreeing.sum(axis=0) > (weights > 0).sum(axis=0))
        at_once = is_large & (is_shared | ((leads_to @ quick.agreeing).sum(axis=0) >= MANY_PAIRS))
        raised = at_once | (np.abs(lasting.score) >= _SUPPORTING * threshold)
        beyond = np.flatnonzero(raised & (days > (found[-1].day if found else -1)))
        if not len(beyond):
            return found
        day = int(beyond[0])
        steps = quick if at_once[day] else lasting
        found.append(
            Change(
                day,
                float(steps.size[day]),
                float(abs(steps.score[day]) / (1 if at_once[day] else _SUPPORTING)),
                int(steps.began[day]),
                int(steps.agreeing[:, day].sum()),
                int(others[day] * at_once[day]),
            )
        )
        since[day + 1 :] = day + 1 if at_once[day] else steps.began[day]
