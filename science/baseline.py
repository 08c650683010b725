"""The zero of each pair's series."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from .outliers import trusted

# A run is joined to those that ended within so many days before it, by so many values on each side.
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


def baselines(runs: list[Run], stations: np.ndarray, read: Reader, baseline_days: int) -> dict[tuple[int, int], float]:
    """What to subtract from each (pair, run number).

    A run's zero is the mean of its first `baseline_days` results. One that starts while pairs at its stations
    are already running is set to match their mean on those days, so that no station's series steps. If they
    have just ended, as when a whole network is renamed, it goes on from their last values.
    `stations[pair]` holds each pair's two station indices.
    """
    zero: dict[tuple[int, int], float] = {}
    # Only a trusted run may set the zero of another.
    offered: dict[tuple[int, int], float] = {}
    levelled: dict[int, set[int]] = defaultdict(set)

    def own(run: Run) -> tuple[range, np.ndarray]:
        values, numbers = read(run.pair, range(run.start, run.start + 4 * baseline_days))
        results = np.flatnonzero(~np.isnan(values) & (numbers == run.number))[:baseline_days]
        chosen = np.full(results[-1] + 1, np.nan)
        chosen[results] = values[results]
        return range(run.start, run.start + len(chosen)), chosen

    def on_their_zero(pair: int, days: range) -> np.ndarray:
        values, numbers = read(pair, days)
        return values - np.array([offered.get((pair, number), np.nan) for number in range(numbers.max() + 1)])[numbers]

    def from_neighbours(run: Run) -> float | None:
        others = sorted((levelled[stations[run.pair, 0]] | levelled[stations[run.pair, 1]]) - {run.pair})
        if not others:
            return None
        days, values = own(run)
        total, count = np.zeros(len(days)), np.zeros(len(days))
        for other in others:
            theirs = on_their_zero(other, days)
            total += np.nan_to_num(theirs)
            count += ~np.isnan(theirs)
        shared = (count > 0) & ~np.isnan(values)
        return float(np.mean(values[shared] - total[shared] / count[shared])) if shared.any() else None

    def from_forerunners(run: Run) -> float | None:
        days = range(run.start - _BRIDGED_DAYS, run.start)
        last = []
        for other in sorted(levelled[stations[run.pair, 0]] | levelled[stations[run.pair, 1]]):
            theirs = on_their_zero(other, days)
            last += theirs[~np.isnan(theirs)][-_AT_THE_SEAM:].tolist()
        values = own(run)[1]
        return float(values[~np.isnan(values)][:_AT_THE_SEAM].mean() - np.mean(last)) if last else None

    for _, together in groupby(sorted(runs), key=lambda run: run.start):
        waiting = list(together)
        # In rounds, so that a new pair whose only neighbours are new as well is still tied to the rest.
        while waiting:
            found = {run: level for run in waiting if (level := from_neighbours(run)) is not None}
            found = found or {run: level for run in waiting if (level := from_forerunners(run)) is not None}
            found = found or {run: float(np.nanmean(own(run)[1])) for run in waiting}
            for run, level in found.items():
                zero[run.pair, run.number] = level
                if run.is_trusted:
                    offered[run.pair, run.number] = level
                    for station in stations[run.pair]:
                        levelled[station].add(run.pair)
            waiting = [run for run in waiting if run not in found]
    return zero


def baseline_values(dvv: np.ndarray, flags: np.ndarray, run: np.ndarray) -> np.ndarray:
    """The `[pair, day]` values that a zero may rest on: the trusted ones, or all those of a run that has none."""
    basis = trusted(dvv, flags)
    for row in np.flatnonzero((np.isnan(basis) & ~np.isnan(dvv)).any(axis=1)):
        lacking = ~np.isin(run[row], run[row, ~np.isnan(basis[row])])
        basis[row, lacking] = dvv[row, lacking]
    return basis
