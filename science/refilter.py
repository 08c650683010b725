"""Stored correlations in a narrower band, or moved along the lag axis."""

import numpy as np
from scipy import fft

from .numerics.taper import band_window

# Past this multiple of its upper corner, the filter leaves under a hundredth.
REACH = 1.5


def refiltered(
    daily: np.ndarray, lag_s: np.ndarray, band_hz: tuple[float, float] | None, shifts_s: np.ndarray | None
) -> np.ndarray:
    """`daily[day, lag]` within `band_hz`, and with each day's shift taken out. Either may be None."""
    length = fft.next_fast_len(len(lag_s) + len(lag_s) // 4, real=True)
    frequency = fft.rfftfreq(length, lag_s[1] - lag_s[0])
    spectra = fft.rfft(np.nan_to_num(daily.astype(np.float32)), length)
    if band_hz:
        spectra *= butterworth(frequency, *band_hz)
    if shifts_s is not None:
        spectra *= np.exp(2j * np.pi * frequency * shifts_s[:, None])
    return fft.irfft(spectra, length)[:, : len(lag_s)]


def butterworth(frequency: np.ndarray, low: float, high: float) -> np.ndarray:
    """Four poles, forward and backward, as seismologists filter: half the amplitude at each corner."""
    inside = (frequency * (high - low)) ** 8
    return inside / (inside + (frequency**2 - low * high) ** 8)


def within_band(values: np.ndarray, band_hz: tuple[float, float], rate_hz: float) -> np.ndarray:
    """With the edges that our own correlations have. The padding outlasts their ringing."""
    low, high = band_hz
    length = fft.next_fast_len(values.shape[-1] + round(100 * rate_hz / min(low, high - low)), real=True)
    window = band_window(fft.rfftfreq(length, 1 / rate_hz), band_hz)
    return fft.irfft(fft.rfft(values, length) * window, length)[..., : values.shape[-1]]
