"""The zero of each pair's series."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress, groupby

import numpy as np

from .outliers import trusted
from .trust.noise import LIKELY

# A run is joined to those that ended within so many days before it, by so many values on each side: where other
# pairs run on between them, and where none does.
_TAKEN_OVER_DAYS, _ON_EACH_SIDE = 400, 15
_BRIDGED_DAYS, _AT_THE_SEAM = 45, 2


@dataclass(frozen=True, order=True)
class Run:
    """An unbroken stretch of one pair's series, from its first result on day `start`."""

    start: int
    pair: int
    number: int
    is_trusted: bool = True


# Gives a pair's values and run numbers on the days asked for.
Reader = Callable[[int, range], tuple[np.ndarray, np.ndarray]]


class Baselines(dict[tuple[int, int], float]):
    """What to subtract from each (pair, run number), so that no station's series steps when its pairs change.

    A run's zero is the mean of its first `baseline_days` results, unless pairs at its stations came before it.
    `stations[pair]` holds each pair's two station indices, and `read_daily` gives the values of single days.
    `seams` has, for each run that takes over from another, the number of values on each side that joined them.
    `bridged` are those of them that no running pair ties to what came before.
    """

    def __init__(
        self, runs: list[Run], stations: np.ndarray, read: Reader, baseline_days: int, read_daily: Reader | None = None
    ) -> None:
        super().__init__()
        self._stations, self._read, self._read_daily, self._days = stations, read, read_daily or read, baseline_days
        # Only a trusted run may set the zero of another.
        self._offered: dict[tuple[int, int], float] = {}
        self._levelled: dict[int, set[int]] = defaultdict(set)
        self.seams: dict[Run, int] = {}
        self.bridged: list[Run] = []
        for _, together in groupby(sorted(runs), key=lambda run: run.start):
            waiting = list(together)
            # In rounds, so that a new pair whose only neighbours are new as well is still tied to the rest.
            while waiting:
                found = {run: level for run in waiting if (level := self._from_neighbours(run)) is not None}
                if not found:
                    found = {run: level for run in waiting if (level := self._from_forerunners(run)) is not None}
                    self.bridged += found
                    self.seams |= dict.fromkeys(found, _AT_THE_SEAM)
                found = found or {run: float(_known(self._own(run)[1]).mean()) for run in waiting}
                for run, level in found.items():
                    self._enter(run, level)
                waiting = [run for run in waiting if run not in found]

    def _enter(self, run: Run, level: float) -> None:
        self[run.pair, run.number] = level
        if run.is_trusted:
            self._offered[run.pair, run.number] = level
            for station in self._stations[run.pair]:
                self._levelled[station].add(run.pair)

    def _own(self, run: Run) -> tuple[range, np.ndarray]:
        values, numbers = self._read(run.pair, range(run.start, run.start + 4 * self._days))
        results = np.flatnonzero(~np.isnan(values) & (numbers == run.number))[: self._days]
        chosen = np.full(results[-1] + 1, np.nan)
        chosen[results] = values[results]
        return range(run.start, run.start + len(chosen)), chosen

    def _theirs(self, pairs: Sequence[int], days: range, daily: bool = False) -> np.ndarray:
        """`[pair, day]`, each on its zero."""
        out = np.full((len(pairs), len(days)), np.nan)
        for row, pair in zip(out, pairs, strict=True):
            values, numbers = (self._read_daily if daily else self._read)(pair, days)
            zeros = np.array([self._offered.get((pair, number), np.nan) for number in range(numbers.max() + 1)])
            row[:] = values - zeros[numbers]
        return out

    def _around(self, run: Run) -> tuple[list[int], list[int]]:
        """The pairs at its stations, and those of them that join the same two."""
        own = set(self._stations[run.pair])
        pairs = sorted(set().union(*(self._levelled[station] for station in own)))
        return pairs, [pair for pair in pairs if set(self._stations[pair]) == own]

    def _from_neighbours(self, run: Run) -> float | None:
        """It matches their mean; or, if it takes over from a pair that has ended, differs from them as that did."""
        others, alike = self._around(run)
        if not others:
            return None
        days, values = self._own(run)
        apart = values - self._theirs(others, days)
        running = ~np.isnan(apart).all(axis=1)
        if not running.any():
            return None
        if ended := [pair for pair in alike if not running[others.index(pair)]]:
            before = range(run.start - _TAKEN_OVER_DAYS, run.start)
            was = _mean(self._theirs(ended, before)) - self._theirs(list(compress(others, running)), before)
            count = min(self._days, _ON_EACH_SIDE)
            seams = [(_known(new)[:count], _known(old)[-count:]) for new, old in zip(apart[running], was, strict=True)]
            if levels := [new.mean() - old.mean() for new, old in seams if len(old)]:
                self.seams[run] = max(min(len(new), len(old)) for new, old in seams)
                return float(np.mean(levels))
        return float(_known(_mean(apart)).mean())

    def _from_forerunners(self, run: Run) -> float | None:
        """It goes on from their last values. Those are stacks, so their last days count instead if they stand apart."""
        others, alike = self._around(run)
        before = range(run.start - _BRIDGED_DAYS, run.start)
        for pairs in filter(None, (alike, others)):
            stacks, daily = (_mean(self._theirs(pairs, before, daily)) for daily in (False, True))
            if len(_known(stacks)):
                last, beside = _known(stacks)[-_AT_THE_SEAM:].mean(), _known(daily + 0 * stacks)
                if len(beside) > 2 * _AT_THE_SEAM:
                    error = 1.4826 * np.median(np.abs(np.diff(beside))) / np.sqrt(2 * _AT_THE_SEAM)
                    newest = beside[-_AT_THE_SEAM:].mean()
                    last = newest if abs(newest - last) > LIKELY * error else last
                return float(_known(self._own(run)[1])[:_AT_THE_SEAM].mean() - last)
        return None


def seam_variance(values: int, current_days: int) -> float:
    """That of a zero which was joined by so many values on each side, as a multiple of one value's.

    Both sides have their noise, and the neighbours that they are compared with add about a quarter of it.
    """
    return 2.5 * min(1.0, current_days / values) if values else 0.0


def _known(values: np.ndarray) -> np.ndarray:
    return values[~np.isnan(values)]


def _mean(values: np.ndarray) -> np.ndarray:
    """Over the pairs that have a value on each day."""
    count = np.count_nonzero(~np.isnan(values), axis=0)
    return np.where(count, np.nansum(values, axis=0) / np.maximum(count, 1), np.nan)


def baseline_values(dvv: np.ndarray, flags: np.ndarray, run: np.ndarray) -> np.ndarray:
    """The `[pair, day]` values that a zero may rest on: the trusted ones, or all those of a run that has none."""
    basis = trusted(dvv, flags)
    for row in np.flatnonzero((np.isnan(basis) & ~np.isnan(dvv)).any(axis=1)):
        lacking = ~np.isin(run[row], run[row, ~np.isnan(basis[row])])
        basis[row, lacking] = dvv[row, lacking]
    return basis
