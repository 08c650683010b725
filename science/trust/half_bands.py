"""The stretch of the lower and the upper half of a coda's band. A change of velocity moves both the same way."""

import math

import numpy as np
from scipy import fft

from ..coda import Coda
from ..numerics.compiled import compiled
from ..numerics.resample import resampled, slopes
from ..numerics.small import solve
from ..numerics.taper import ramp

# The halves are fitted about stretches that lie this many radians apart.
_STEP = 0.5


def half_band_stretches(
    reference: np.ndarray, currents: np.ndarray, stretch: np.ndarray, lag_s: np.ndarray, coda: Coda
) -> np.ndarray:
    """E as `[half, trace]`, to first order about each trace's own `stretch`. `currents` are cut to the coda.

    The band is split where half of what the coda says about stretch lies on either side, since real spectra are far
    from flat. The halves are fitted together, because a short coda cannot keep them apart.
    """
    at_s, length = lag_s[coda.indices], fft.next_fast_len(len(lag_s) + 64, real=True)
    spectra = fft.rfft(_whole_and_weighed(reference, lag_s, at_s, length))
    middle, edge = _split(spectra[1])
    if not edge or np.isnan(stretch).all():
        return np.full((2, len(currents)), np.nan)
    lower = fft.irfft(spectra[0] * ramp(np.arange(spectra.shape[1]), middle + edge, middle - edge), length)
    middle_hz = middle / (length * (lag_s[1] - lag_s[0]))
    step = _STEP / (2 * math.pi * middle_hz * math.sqrt(at_s @ at_s / len(at_s)) + 1e-30)
    steps = np.rint(stretch / step)
    about = np.array(sorted(set(steps[steps == steps].tolist())))
    halves, undone = np.empty((2 * len(about), len(lag_s)), np.float32), (1 / (1 + about * step) - 1).repeat(2)
    halves[::2], halves[1::2] = lower[: len(lag_s)], reference - lower[: len(lag_s)]
    values, rates = resampled(halves, lag_s, at_s, undone), slopes(halves, lag_s, at_s, undone)
    rates *= np.float32(-step / _STEP)
    return step * (steps + _turns(values, rates, currents, steps, about) / _STEP)


@compiled()
def _whole_and_weighed(reference: np.ndarray, lag_s: np.ndarray, at_s: np.ndarray, length: int) -> np.ndarray:
    """The reference, and its coda times the lag, padded with zeros."""
    out, least, most = np.zeros((2, length), np.float32), at_s[0], at_s[0]
    for time in at_s:
        least, most = min(least, time), max(most, time)
    for i, time in enumerate(lag_s):
        out[0, i] = reference[i]
        out[1, i] = reference[i] * time if abs(time) >= abs(at_s[0]) and least <= time <= most else 0
    return out


@compiled()
def _split(spectrum: np.ndarray) -> tuple[int, float]:
    """The bin that halves the power of the slope, and half the width of the edge there. That is zero with no power."""
    weight, total = np.empty(len(spectrum)), 0.0
    for i in range(len(spectrum)):
        weight[i] = total = total + (np.float64(spectrum[i].real) ** 2 + np.float64(spectrum[i].imag) ** 2) * i**2
    first = middle = third = 0
    for value in weight:
        first, middle = first + int(value < 0.25 * total), middle + int(value < 0.5 * total)
        third += int(value < 0.75 * total)
    return middle, max(third - first, 1) / 4 if total else 0.0


@compiled()
def _turns(
    values: np.ndarray, rates: np.ndarray, currents: np.ndarray, steps: np.ndarray, about: np.ndarray
) -> np.ndarray:
    """`[half, trace]` in radians, from each trace's fit by the two halves, and their slopes, that lie at its step."""
    out, gram, sides = np.zeros((2, len(currents))), np.empty((4, 4)), np.zeros((4, len(currents)))
    for model in range(len(about)):
        terms = values[2 * model], values[2 * model + 1], rates[2 * model], rates[2 * model + 1]
        for term in range(4):
            gram[term, 0], gram[term, 1], gram[term, 2], gram[term, 3] = _four_products(terms, terms[term])
        damping = 1e-6 * (gram[0, 0] + gram[1, 1] + gram[2, 2] + gram[3, 3]) + 1e-30
        for term in range(4):
            gram[term, term] += damping
        for row in range(len(currents)):
            if steps[row] == about[model]:
                sides[0, row], sides[1, row], sides[2, row], sides[3, row] = _four_products(terms, currents[row])
        solve(gram, sides)
        for row in range(len(currents)):
            if steps[row] == about[model]:
                out[0, row] = math.atan2(sides[2, row], sides[0, row])
                out[1, row] = math.atan2(sides[3, row], sides[1, row])
        sides[:] = 0
    return out


@compiled(fastmath=True)
def _four_products(terms: tuple[np.ndarray, ...], trace: np.ndarray) -> tuple[np.float32, ...]:
    a = b = c = d = np.float32(0)
    for i in range(len(trace)):
        a += terms[0][i] * trace[i]
        b += terms[1][i] * trace[i]
        c += terms[2][i] * trace[i]
        d += terms[3][i] * trace[i]
    return a, b, c, d
