"""Stretching for a run of days, each of which may have a reference of its own."""

from itertools import pairwise

import numpy as np

from .clocks.shift_fit import best
from .coda import Coda
from .numerics.compiled import compiled
from .numerics.peaks import find_peaks
from .stretch import Fine, Stretches, energies

NO_DELAYS = np.zeros(0)


class DailyCurves:
    """Every day's C(E), before it is normalised. That of a current window is the weighted sum of its days'.

    `days[day, lag]` are cut to the coda, and day d is measured against `stacks[which[d]]`. `by_stretch` is each day's
    `best` stretch and C on the whole coda, and `by_delay` the same among `delays_s`, if any are given.
    """

    def __init__(
        self,
        days: np.ndarray,
        stacks: np.ndarray,
        which: np.ndarray,
        lag_s: np.ndarray,
        coda: Coda,
        trials: np.ndarray,
        delays_s: np.ndarray = NO_DELAYS,
    ) -> None:
        self._coda, self._trials, count = coda, trials, len(trials)
        order = np.argsort(which, kind="stable")
        self._rows, sizes = np.argsort(order), np.bincount(which)
        ordered, pieces = days.take(order, axis=0), list(pairwise(coda.cuts.tolist()))
        self._products = np.empty((len(pieces), len(days), count), np.float32)
        self._norms, delayed = np.zeros((len(pieces), count)), np.empty((len(days), len(delays_s)), np.float32)
        moves, start = (np.append(trials, 0 * delays_s), np.append(0 * trials, delays_s)), 0
        for stack, size in zip(stacks[: len(sizes)][sizes > 0], sizes[sizes > 0].tolist(), strict=True):
            bank, rows = Fine(stack, lag_s).at(lag_s[coda.indices], *moves), slice(start, start := start + size)
            norms = energies(bank, coda.cuts)
            energy = norms.sum(axis=0) + 1e-30
            bank *= (energy**-0.5).astype(np.float32)[:, None]
            self._norms += (norms / energy)[:, :count] * (size / len(days))
            for piece, (first, end) in enumerate(pieces):
                np.matmul(ordered[rows, first:end], bank[:count, first:end].T, out=self._products[piece, rows])
            np.matmul(ordered[rows], bank[count:].T, out=delayed[rows])
        self._curves, self.delayed_stack = self._products.sum(axis=0)[self._rows], bank[count:]
        energy = energies(days, coda.cuts[[0, -1]])
        self.by_stretch = best(self._curves, trials, energy)
        self.by_delay = best(delayed[self._rows], delays_s, energy) if len(delays_s) else None

    def of_windows(self, currents: np.ndarray, weights: np.ndarray) -> Stretches:
        """`currents` are the days' `moving_sums` under these weights."""
        coda, trials = self._coda, self._trials
        products = _moving_products(self._products, self._rows, weights, len(weights) - len(currents) + 1)
        position, cc, rival = find_peaks(products, self._norms, energies(currents, coda.cuts), coda.windows)
        return Stretches(trials[0] + position * (trials[1] - trials[0]), cc, rival)

    def to_first_order(self, weights: np.ndarray, near: np.ndarray) -> np.ndarray:
        """Each day's E from the slope of its C(E) at `near`."""
        trials, step = self._trials, self._trials[1] - self._trials[0]
        centre = np.clip(np.round((near - trials[0]) / step).astype(np.intp), 1, len(trials) - 2)
        low, middle, high = self._curves[np.arange(len(near)), centre + np.array([[-1], [0], [1]])]
        bend = (2 * middle - low - high) @ weights / weights.sum()
        return trials[centre] + step * (high - low) / (2 * bend if bend > 0 else np.nan)


@compiled(fastmath=True)
def _moving_products(products: np.ndarray, rows: np.ndarray, weights: np.ndarray, length: int) -> np.ndarray:
    """From `[piece, row of each day, trial]` to `[piece, trial, current window]`."""
    pieces, days, trials = products.shape
    out = np.empty((pieces, trials, days - length + 1), np.float32)
    sums = np.empty((days - length + 1, trials), np.float32)
    for piece in range(pieces):
        total = np.zeros(trials)
        for day in range(days):
            new, old = products[piece, rows[day]], products[piece, rows[max(day - length, 0)]]
            gain, loss = weights[day], weights[day - length] if day >= length else 0.0
            target = sums[max(day - length + 1, 0)]
            for trial in range(trials):
                total[trial] += gain * new[trial] - loss * old[trial]
                target[trial] = total[trial]
        for trial in range(trials):
            target = out[piece, trial]
            for window in range(len(target)):
                target[window] = sums[window, trial]
    return out
