"""How much of a coda is only the filter's answer to the arrivals before it."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from ..coda import Coda
from ..numerics.taper import ramp

# A change reads too small by the share of ringing, so more than this is not to be trusted.
MOST_RINGING = 0.25
Gain = Callable[[np.ndarray], np.ndarray]


def _early_s(lag_s: np.ndarray, coda: Coda, width_hz: float) -> float:
    return max(np.abs(lag_s[coda.indices]).min(), 1.5 / width_hz)


def ringing_share(reference: np.ndarray, lag_s: np.ndarray, coda: Coda, gain: Gain, width_hz: float) -> float:
    """The share of what the coda says about stretch that is ringing, which never stretches.

    `gain(frequency)` is the filter that the reference went through, and `width_hz` its band's.
    """
    at_s, reach_s = lag_s[coda.indices], _early_s(lag_s, coda, width_hz)
    # A flat band's pulse has 0.05 / (width t) of its energy later than t. Even ten times that is seldom enough.
    whole, ahead = reference[coda.indices] * at_s, width_hz * (reach_s - np.abs(lag_s))
    most = reference[ahead > 0] ** 2 @ (0.5 / (0.5 + ahead[ahead > 0])) * (reach_s + 10 / width_hz) ** 2
    if most < MOST_RINGING * coda.stride * whole @ whole:
        return 0.0
    ring = ringing(reference, lag_s, coda, gain, width_hz)[coda.indices] * at_s
    return float(np.clip(ring @ whole / max(whole @ whole, 1e-30), 0, 1))


def ringing(reference: np.ndarray, lag_s: np.ndarray, coda: Coda, gain: Gain, width_hz: float) -> np.ndarray:
    """Cutting the early lags out of a trace blurs its spectrum, edges and all. Giving that the filter's own edges back
    makes the ringing."""
    reach_s, half = _early_s(lag_s, coda, width_hz), len(lag_s) // 2
    early, length = ramp(np.abs(lag_s), reach_s, reach_s / 2), fft.next_fast_len(len(lag_s) + half, real=True)
    frequency = fft.rfftfreq(length, lag_s[1] - lag_s[0])
    sharp = gain(frequency)
    pulse = np.roll(fft.irfft(sharp, length), half)[: len(lag_s)]
    spectra = fft.rfft(np.array([reference * early, pulse * early], np.float32), length)
    blurred = np.maximum(np.abs(spectra[1]), 0.2 * sharp.max())
    return fft.irfft(spectra[0] * (sharp / blurred), length)[: len(lag_s)] - reference * early
