"""The stretch of the lower and the upper half of a coda's band. A change of velocity moves both the same way."""

import numpy as np
from scipy import fft

from ..coda import Coda
from ..numerics.compiled import compiled
from ..numerics.resample import resampled, slopes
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
    frequency = np.arange(length // 2 + 1) / (length * (lag_s[1] - lag_s[0]))
    inside = (np.abs(lag_s) >= abs(at_s[0])) & (lag_s >= at_s.min()) & (lag_s <= at_s.max())
    spectra = fft.rfft(np.array([reference, reference * lag_s * inside], np.float32), length)
    weight, found = np.cumsum((np.abs(spectra[1]) * frequency) ** 2), np.full((2, len(currents)), np.nan)
    known = np.flatnonzero(~np.isnan(stretch))
    if not weight[-1] or not len(known):
        return found
    first, middle, third = frequency[weight.searchsorted(weight[-1] * np.array([0.25, 0.5, 0.75]))]
    edge = max(third - first, frequency[1]) / 4
    lower = fft.irfft(spectra[0] * ramp(frequency, middle + edge, middle - edge), length)[: len(lag_s)]

    step = _STEP / (2 * np.pi * middle * np.sqrt(at_s @ at_s / len(at_s)) + 1e-30)
    about, which = np.unique(np.round(stretch[known] / step), return_inverse=True)
    halves, undone = np.array([lower, reference - lower] * len(about)), (1 / (1 + about * step) - 1).repeat(2)
    values, rates = resampled(halves, lag_s, at_s, undone), slopes(halves, lag_s, at_s, undone)
    rates *= np.float32(-step / _STEP)
    gram, products = _normal_equations(values, rates, currents, known, which)
    fitted = (np.linalg.inv(gram)[which] @ products[..., None])[..., 0].T
    found[:, known] = step * (about[which] + np.arctan2(fitted[2:], fitted[:2]) / _STEP)
    return found


@compiled(fastmath=True)
def _normal_equations(
    values: np.ndarray, rates: np.ndarray, currents: np.ndarray, rows: np.ndarray, which: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For fitting `currents[rows[i]]` with the two halves, and their two slopes, of model `which[i]`."""
    gram, products = np.empty((len(values) // 2, 4, 4)), np.empty((len(rows), 4))
    for model in range(len(gram)):
        terms = values[2 * model], values[2 * model + 1], rates[2 * model], rates[2 * model + 1]
        for term in range(4):
            gram[model, term] = _four_products(terms, terms[term])
        gram[model] += (1e-6 * np.trace(gram[model]) + 1e-30) * np.eye(4)
        for i in np.flatnonzero(which == model):
            products[i] = _four_products(terms, currents[rows[i]])
    return gram, products


@compiled(fastmath=True, inline="always")
def _four_products(terms: tuple[np.ndarray, ...], trace: np.ndarray) -> tuple[np.float32, ...]:
    a = b = c = d = np.float32(0)
    for i in range(len(trace)):
        a += terms[0][i] * trace[i]
        b += terms[1][i] * trace[i]
        c += terms[2][i] * trace[i]
        d += terms[3][i] * trace[i]
    return a, b, c, d
