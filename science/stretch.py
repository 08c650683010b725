"""The stretching method, in its fast form.

E is dt/t: the current trace's arrivals come at (1 + E) times the reference's, and dv/v = -E. The reference is
stretched once, into a bank; matrix products then give C(E) for every current trace and every sub-window. Its peak
is E, refined between the trials by a polynomial.

`measure` does that for stacks against one reference. A run uses `DailyCurves`, since there each day has a reference
that leaves it out. `pair_series.py` makes those references, calls it, and adds the errors.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .coda import Coda
from .numerics.bank_products import COLUMNS, piece_energies, window_products
from .numerics.compiled import compiled
from .numerics.fine import Fine
from .numerics.peaks import STENCIL, find_peaks
from .numerics.vectors import padded

# Between two trial stretches the latest, shortest wave turns by at most this many radians.
_MAX_TURN = 0.6
NO_DELAYS = np.zeros(0)


@dataclass(frozen=True)
class Stretches:
    """`[window, trace]` arrays. Window 0 is the whole coda.

    `stretch` is E, and NaN where the best value lies at the edge of the search. `cc` is C there, and `rival`
    is C at the highest other peak (NaN if there is none). All are NaN for a trace of zeros.
    """

    stretch: np.ndarray
    cc: np.ndarray
    rival: np.ndarray


def trial_stretches(limit: float, step: float, top_hz: float, end_s: float) -> np.ndarray:
    """Stretches from -limit to +limit, `step` apart, or closer if C(E) would be undersampled."""
    step = min(step, _MAX_TURN / (2 * math.pi * top_hz * end_s))
    half = max(STENCIL, math.ceil(limit / step - 1e-9))
    return np.linspace(-limit, limit, 2 * half + 1)


def measure(
    reference: np.ndarray, currents: np.ndarray, lag_s: np.ndarray, coda: Coda, trials: np.ndarray
) -> Stretches:
    """Measure `currents[trace, lag]` against `reference[lag]`.

    The lag axis must be evenly spaced, at no less than 2.5 samples to the shortest period.

    >>> lag = np.arange(-800, 801) / 4
    >>> wave = lambda t: np.sin(3 * t) + np.sin(1.3 * t)
    >>> trials = trial_stretches(0.01, 5e-4, top_hz=0.5, end_s=120)
    >>> found = measure(wave(lag), wave(lag / 1.002)[None], lag, Coda.of(lag, 20, 120), trials)
    >>> round(float(found.stretch[0, 0]), 6)
    0.002
    """
    cut = np.ascontiguousarray(np.asarray(currents, np.float32)[:, coda.indices])
    if not len(cut):
        return Stretches(*np.empty((3, len(coda.windows), 0)))
    curves = DailyCurves(cut, np.asarray(reference)[None], np.zeros(len(cut), int), lag_s, coda, trials)
    return curves.of_windows(cut, np.ones(len(cut)))


class DailyCurves:
    """Every day's C(E), before it is normalised. That of a current window is the weighted sum of its days'.

    `days[day, lag]` are cut to the coda, and day d is measured against `stacks[which[d]]`. `by_stretch` is each day's
    best stretch and C on the whole coda, and `by_delay` the same among `delays_s`, if any are given.
    `curves[day, trial]` are the whole coda's.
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
        self._days, self._coda, self.trials, self._delays_s = np.ascontiguousarray(days), coda, trials, delays_s
        own, more, at_s = padded(len(trials)), padded(len(delays_s)), lag_s[coda.indices]
        # A bank's columns are the stretches and then the delays, each padded with its last.
        moves = np.zeros((2, -(-(own + more) // COLUMNS) * COLUMNS))
        moves[0, :own], moves[1, own:] = trials[-1], delays_s[-1] if more else 0
        moves[0, : len(trials)], moves[1, own : own + len(delays_s)] = trials, delays_s
        rows = {stack: np.flatnonzero(which == stack) for stack in np.flatnonzero(np.bincount(which)).tolist()}
        banks = [Fine(stacks[stack], lag_s).columns(at_s, *moves) for stack in rows]
        pieces = np.arange(len(coda.cuts) - 1)
        self._covers = ((coda.windows[:, :1] <= pieces) & (pieces < coda.windows[:, 1:])).astype(float)
        norms = self._covers @ np.array([piece_energies(bank, coda.cuts) for bank in banks])
        # Each bank is given unit energy. A sub-window's share of that is the mean of all days' banks.
        wholes = norms[:, :1] + 1e-30
        shares = sum(norm * (len(some) / len(days)) for norm, some in zip(norms / wholes, rows.values(), strict=True))
        self._covers *= np.any(shares, axis=1, keepdims=True)
        scales = (1 / np.sqrt(wholes * (shares + 1e-30))).astype(np.float32)
        self._windows = np.empty((len(coda.windows), len(days), own), np.float32)
        self._delayed = np.empty((1, len(days), more), np.float32)
        for some, bank, scale in zip(rows.values(), banks, scales, strict=True):
            window_products(self._days, some, bank, coda.cuts, coda.windows, scale, self._windows, self._delayed[0])
        self.curves, delayed = self._windows[0], slice(own, own + len(delays_s))
        self.delayed_stack = (banks[-1][:, delayed] * scales[-1, 0, delayed]).T

    @cached_property
    def _energy(self) -> np.ndarray:
        return energies(self._days, self._coda.cuts[[0, -1]])

    @cached_property
    def by_stretch(self) -> np.ndarray:
        return find_peaks(self._windows[:1], self.trials, np.ones(len(self._days)), self._energy)[:2, 0]

    @property
    def by_delay(self) -> np.ndarray:
        return find_peaks(self._delayed, self._delays_s, np.ones(len(self._days)), self._energy)[:2, 0]

    def of_windows(self, currents: np.ndarray, weights: np.ndarray) -> Stretches:
        """`currents` are the days' `moving_sums` under these weights."""
        energy = self._covers @ energies(currents, self._coda.cuts)
        return Stretches(*find_peaks(self._windows, self.trials, np.asarray(weights, float), energy))


def stretched(trace: np.ndarray, lag_s: np.ndarray, at_s: np.ndarray, stretches: np.ndarray) -> np.ndarray:
    """trace(t / (1 + E)) as `[stretch, t]`, by band-limited interpolation, scaled to a peak near 1."""
    return Fine(trace, lag_s).at(at_s, stretches, 0 * stretches)


@compiled(fastmath=True)
def energies(traces: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    out = np.empty((len(cuts) - 1, len(traces)))
    for row in range(len(traces)):
        for piece in range(len(cuts) - 1):
            part = traces[row, cuts[piece] : cuts[piece + 1]]
            total = np.float32(0)
            for i in range(len(part)):
                total += part[i] * part[i]
            out[piece, row] = total
    return out
