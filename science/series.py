"""Stretching for a run of days, each of which may have a reference of its own."""

from itertools import pairwise

import numpy as np
from numba import njit

from .coda import Coda
from .peaks import find_peaks
from .stretch import Bank, Stretches, energies


class DailyCurves:
    """Every day's C(E), before it is normalised. That of a current window is the weighted sum of its days'.

    `days[day, lag]` are cut to the coda, and day d is measured against `stacks[which[d]]`.
    """

    def __init__(
        self, days: np.ndarray, stacks: np.ndarray, which: np.ndarray, lag_s: np.ndarray, coda: Coda, trials: np.ndarray
    ) -> None:
        self._coda, self._trials, self._days = coda, trials, days
        order = np.argsort(which, kind="stable")
        self._rows = np.argsort(order)
        used, firsts = np.unique(which[order], return_index=True)
        ordered, pieces = days[order] if len(used) > 1 else days, list(pairwise(coda.cuts.tolist()))
        self._products = np.empty((len(pieces), len(days), len(trials)), np.float32)
        self._norms = np.zeros((len(pieces), len(trials)))
        for stack, (start, stop) in zip(stacks[used], pairwise([*firsts.tolist(), len(days)]), strict=True):
            bank = Bank(stack, lag_s, coda, trials)
            energy = bank.norms.sum(axis=0) + 1e-30
            traces = bank.traces * (energy**-0.5).astype(np.float32)[:, None]
            self._norms += bank.norms / energy * (stop - start) / len(days)
            for piece, (first, end) in enumerate(pieces):
                np.matmul(ordered[start:stop, first:end], traces[:, first:end].T, out=self._products[piece, start:stop])

    def of_windows(self, currents: np.ndarray, weights: np.ndarray) -> Stretches:
        """`currents` are the days' `moving_sums` under these weights."""
        products = _moving_products(self._products, self._rows, weights, len(weights) - len(currents) + 1)
        return self._found(*find_peaks(products, self._norms, energies(currents, self._coda.cuts), self._coda.windows))

    def of_days(self, weights: np.ndarray, near: np.ndarray) -> tuple[Stretches, np.ndarray]:
        """Each day by itself, on the whole coda; and its E to first order, from the slope of C(E) at `near`."""
        trials, step = self._trials, self._trials[1] - self._trials[0]
        curves = np.ascontiguousarray(self._products.sum(axis=0)[self._rows].T)
        energy = energies(self._days, self._coda.cuts[[0, -1]])
        peaks = self._found(*find_peaks(curves[None], np.ones((1, len(trials))), energy, np.array([[0, 1]])))
        centre = np.clip(np.round((near - trials[0]) / step).astype(np.intp), 1, len(trials) - 2)
        low, middle, high = curves[centre + np.array([[-1], [0], [1]]), np.arange(len(near))]
        bend = np.average(2 * middle - low - high, weights=weights)
        return peaks, trials[centre] + step * (high - low) / (2 * bend if bend > 0 else np.nan)

    def _found(self, position: np.ndarray, cc: np.ndarray, rival: np.ndarray) -> Stretches:
        return Stretches(self._trials[0] + position * (self._trials[1] - self._trials[0]), cc, rival)


@njit(cache=True, nogil=True, fastmath=True)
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
