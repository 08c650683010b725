"""The stretching method, in its fast form.

E is dt/t: the current trace's arrivals come at (1 + E) times the reference's, and dv/v = -E. The reference is
stretched once, into a bank; matrix products then give C(E) for every current trace and every sub-window.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .coda import Coda
from .numerics.compiled import compiled
from .numerics.peaks import STENCIL, find_peaks

_UPSAMPLING = 64
_HALF_TAPS = 16
# Between two trial stretches the latest, shortest wave turns by at most this many radians.
_MAX_TURN = 0.6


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
