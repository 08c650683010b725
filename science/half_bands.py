"""The stretch of the lower and the upper half of a coda's band. A change of velocity moves both the same way."""

import numpy as np
from scipy import fft

from .coda import Coda
from .resample import resampled, slopes
from .taper import ramp

# The halves are fitted about stretches that lie this many radians apart.
_STEP = 0.3


def half_band_stretches(
    reference: np.ndarray, currents: np.ndarray, stretch: np.ndarray, lag_s: np.ndarray, coda: Coda
) -> np.ndarray:
    """E as `[half, trace]`, to first order about each trace's own `stretch`. `currents` are cut to the coda.

    The band is split where half of what the coda says about stretch lies on either side, since real spectra are far
    from flat. The halves are fitted together, because a short coda cannot keep them apart.
    """
    at_s, length = lag_s[coda.indices], fft.next_fast_len(len(lag_s) + 64, real=True)
    frequency, windowed = fft.rfftfreq(length, lag_s[1] - lag_s[0]), np.zeros(len(lag_s), np.float32)
    inside = np.flatnonzero((np.abs(lag_s) >= np.abs(at_s).min()) & (np.abs(lag_s) <= np.abs(at_s).max()))
    inside = inside[(lag_s[inside] >= at_s.min()) & (lag_s[inside] <= at_s.max())]
    windowed[inside] = reference[inside] * lag_s[inside]
    spectra = fft.rfft(np.array([reference, windowed]), length)
    power = np.abs(spectra[1]).astype(float) ** 2
    weight, found = np.cumsum(power * frequency**2), np.full((2, len(currents)), np.nan)
    known = np.flatnonzero(~np.isnan(stretch))
    if not weight[-1] or not len(known):
        return found
    first, middle, third = frequency[np.searchsorted(weight, weight[-1] * np.array([0.25, 0.5, 0.75]))]
    edge = max(third - first, frequency[1]) / 4
    lower = fft.irfft(spectra[0] * ramp(frequency, middle + edge, middle - edge), length)[: len(lag_s)]

    step = _STEP / (2 * np.pi * middle * np.sqrt(np.mean(at_s**2)) + 1e-30)
    about, which = np.unique(np.round(stretch[known] / step), return_inverse=True)
    halves, undone = np.tile([lower, reference - lower], (len(about), 1)), np.repeat(1 / (1 + about * step) - 1, 2)
    terms = [each(halves, lag_s, at_s, undone).reshape(len(about), 2, -1) for each in (resampled, slopes)]
    model = np.concatenate([terms[0], -np.float32(step) * terms[1]], axis=1)
    products = (currents @ model.reshape(-1, len(at_s)).T).reshape(len(currents), -1, 4)[known, which]
    gram = (model @ model.swapaxes(1, 2)).astype(float)
    gram += 1e-6 * np.trace(gram, axis1=1, axis2=2)[:, None, None] * np.eye(4) + 1e-30 * np.eye(4)
    fitted = np.einsum("tij,tj->it", np.linalg.inv(gram)[which], products)
    found[:, known] = step * (about[which] + np.arctan2(_STEP * fitted[2:], fitted[:2]) / _STEP)
    return found
