"""The stretching method, in its fast form.

E is dt/t: the current trace's arrivals come at (1 + E) times the reference's, and dv/v = -E. The reference is
stretched once, into a bank; matrix products then give C(E) for every current trace and every sub-window. Its peak
is E, refined between the trials by a polynomial.

`measure` does that for stacks against one reference. A run uses `DailyCurves`, since there each day has a reference
that leaves it out. `pair_series.py` makes those references, calls it, and adds the errors.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .coda import Coda
from .numerics.compiled import compiled
from .numerics.peaks import STENCIL, best, find_peaks

_UPSAMPLING = 64
_HALF_TAPS = 16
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
    return Bank(reference, lag_s, coda, trials).measure(np.asarray(currents, np.float32)[:, coda.indices])


class Bank:
    """A reference's coda at every trial stretch. It measures float32 traces that are cut to `coda.indices`."""

    def __init__(self, reference: np.ndarray, lag_s: np.ndarray, coda: Coda, trials: np.ndarray) -> None:
        self._coda = coda
        self._trials = trials
        self._traces = Fine(reference, lag_s).at(lag_s[coda.indices], trials, 0 * trials)
        self._norms = energies(self._traces, coda.cuts)

    def measure(self, currents: np.ndarray) -> Stretches:
        currents, cuts = np.ascontiguousarray(currents), self._coda.cuts
        products = np.empty((len(cuts) - 1, len(self._trials), len(currents)), np.float32)
        for piece, (first, stop) in enumerate(pairwise(cuts.tolist())):
            np.matmul(self._traces[:, first:stop], currents[:, first:stop].T, out=products[piece])
        position, cc, rival = find_peaks(products, self._norms, energies(currents, cuts), self._coda.windows)
        return Stretches(self._trials[0] + position * (self._trials[1] - self._trials[0]), cc, rival)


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

    def better_of(self, usual: np.ndarray, other: np.ndarray) -> np.ndarray:
        """For each day, `other` if it lies more than a trial's step from `usual` and gives the higher C."""
        trials, step = self._trials, self._trials[1] - self._trials[0]
        other = np.where(np.abs(other - usual) > step, other, usual)
        at = np.clip(np.round((np.array([usual, other]) - trials[0]) / step).astype(np.intp), 0, len(trials) - 1)
        first, second = self._curves[np.arange(len(usual)), at]
        return np.where(second > first, other, usual)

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


def stretched(trace: np.ndarray, lag_s: np.ndarray, at_s: np.ndarray, stretches: np.ndarray) -> np.ndarray:
    """trace(t / (1 + E)) as `[stretch, t]`, by band-limited interpolation, scaled to a peak near 1."""
    return Fine(trace, lag_s).at(at_s, stretches, 0 * stretches)


class Fine:
    """A trace sampled so finely, by a windowed sinc, that linear interpolation on it is exact enough."""

    def __init__(self, trace: np.ndarray, lag_s: np.ndarray) -> None:
        self._values = (_neighbourhoods(np.asarray(trace, float)) @ _PHASES).ravel()
        self._first_s, self._rate = lag_s[0], _UPSAMPLING * (len(lag_s) - 1) / (lag_s[-1] - lag_s[0])

    def at(self, at_s: np.ndarray, stretches: np.ndarray, delays_s: np.ndarray) -> np.ndarray:
        """`[row, time]`, with a row for each stretch and its delay."""
        return _sample(self._values, at_s * self._rate, -(self._first_s + delays_s) * self._rate, 1 / (1 + stretches))


def _sinc_phases() -> np.ndarray:
    offset = np.arange(1 - _HALF_TAPS, _HALF_TAPS + 1)[:, None] - np.arange(_UPSAMPLING) / _UPSAMPLING
    window = np.i0(10 * np.sqrt(1 - (offset / _HALF_TAPS) ** 2)) / np.i0(10)
    return (np.sinc(offset) * window).astype(np.float32)


_PHASES = _sinc_phases()


@compiled()
def _neighbourhoods(trace: np.ndarray) -> np.ndarray:
    """`[sample, tap]` of a trace that is scaled to a peak of 1, and turned about each of its ends to go on."""
    last, peak = len(trace) - 1, np.abs(trace).max()
    padded = np.empty(last + 2 * _HALF_TAPS, np.float32)
    for i in range(len(padded)):
        at = i + 1 - _HALF_TAPS
        end = min(max(at, 0), last)
        padded[i] = (2 * trace[end] - trace[min(max(2 * end - at, 0), last)]) / (peak if peak else 1.0)
    out = np.empty((len(trace), 2 * _HALF_TAPS), np.float32)
    for sample in range(len(trace)):
        source, target = padded[sample : sample + 2 * _HALF_TAPS], out[sample]
        for tap in range(2 * _HALF_TAPS):
            target[tap] = source[tap]
    return out


@compiled(fastmath=True)
def _sample(fine: np.ndarray, at: np.ndarray, zeros: np.ndarray, factors: np.ndarray) -> np.ndarray:
    out = np.empty((len(factors), len(at)), np.float32)
    last = len(fine) - 2.0
    for row in range(len(factors)):
        for column in range(len(at)):
            position = min(max(zeros[row] + at[column] * factors[row], 0.0), last)
            index = np.uint32(position)
            share = np.float32(position - index)
            out[row, column] = fine[index] + share * (fine[index + np.uint32(1)] - fine[index])
    return out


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
