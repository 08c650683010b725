"""Correlations within one station, made fit to be stretched.

Their peak at zero lag is far above their coda, and a steep band edge makes it ring for tens of periods. That ringing
never stretches, so it is taken out before anything is measured.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebfit, chebval
from scipy import fft

from .numerics.taper import ramp

# The smooth form of a power spectrum is a Gaussian mean of its logarithm, this share of the band wide.
_SMOOTHING = 0.15
# Stored correlations fade out over this share of the band at each end.
_EDGE = 0.05
# The smooth form is worked out at this many frequencies, and a polynomial joins them.
_POINTS = 32


def soft_band(frequency_hz: np.ndarray, band_hz: tuple[float, float]) -> np.ndarray:
    """Flat over the middle half of the band, with cosine edges."""
    low, high = band_hz
    return ramp(frequency_hz, low, low + (high - low) / 4) * ramp(frequency_hz, high, high - (high - low) / 4)


def softened(daily: np.ndarray, lag_s: np.ndarray, band_hz: tuple[float, float]) -> np.ndarray:
    """Correlations `[day, lag]` of two components, within `soft_band`."""
    frequency, spectra = _spectra(daily, lag_s)
    return _traces(spectra * soft_band(frequency, band_hz), len(lag_s))


def echoes(daily: np.ndarray, lag_s: np.ndarray, band_hz: tuple[float, float]) -> np.ndarray:
    """Autocorrelations `[day, lag]` without their peak, in units of its height.

    Each day's power spectrum is divided by its own smooth form, which belongs to the sources and the instrument.
    The ripple that is left is the echoes', and is given soft edges.
    """
    frequency, spectra = _spectra(daily, lag_s)
    across = (frequency - band_hz[0]) / (band_hz[1] - band_hz[0])
    inside = np.flatnonzero(np.abs(across - 0.5) < 0.5 - _EDGE)
    across = across[inside]
    window = soft_band(across, (_EDGE, 1 - _EDGE)).astype(float)
    power = np.abs(spectra[:, inside]).astype(np.float64)
    floor = np.maximum(1e-3 * power @ window / window.sum(), 1e-30)[:, None]
    points = np.linspace(0, 1, _POINTS)
    bells = np.exp(-0.5 * ((across[:, None] - points) / _SMOOTHING) ** 2) * window[:, None]
    at_points = np.log(np.maximum(power, floor)) @ (bells / bells.sum(axis=0))
    ripple = power / np.exp(chebval(2 * across - 1, chebfit(2 * points - 1, at_points.T, _POINTS // 3)))
    ripple /= np.maximum(ripple @ window / window.sum(), 1e-30)[:, None]
    spectra[:] = 0
    spectra[:, inside] = (ripple - 1) * window * (len(frequency) - 1) / window.sum() * power.any(axis=1)[:, None]
    return _traces(spectra, len(lag_s))


def was_whitened(coda: np.ndarray, band_hz: tuple[float, float], recorded_s: float) -> bool:
    """Whether the coda `[day, lag]` of some `echoes` is quieter, or steadier, than any recording's can be.

    Noise that lasts T leaves a ripple of 1 / sqrt(bandwidth T) by chance alone. Whitening takes that away, and the
    echoes with it.
    """
    chance = ((band_hz[1] - band_hz[0]) * recorded_s) ** -0.5
    size, scatter = np.median(coda.std(axis=1)), np.median((coda - coda.mean(axis=0)).std(axis=1))
    return bool(size < 0.1 * chance or (len(coda) > 1 and scatter < 0.01 * chance and size < 3 * chance))


def fixed_share(echo: np.ndarray, lag_s: np.ndarray, band_hz: tuple[float, float], coda_s: np.ndarray) -> float:
    """The share of what a stack of `echoes` says about stretch, at the lags `coda_s`, that belongs to fixed
    frequencies: a machine's lines, or the edges of a narrower filter. Those never stretch."""
    frequency, spectrum = _spectra(echo[None], lag_s)
    window = soft_band((frequency - band_hz[0]) / (band_hz[1] - band_hz[0]), (_EDGE, 1 - _EDGE))
    ripple, inside = spectrum[0].real * window.sum() / (len(frequency) - 1), window > 0.1
    if np.mean(ripple[inside] < -0.95 * window[inside]) > 0.05:
        return 1.0  # Part of the band is empty.
    lines = np.abs(ripple) > 6 * 1.4826 * np.median(np.abs(ripple[inside]))
    fixed = _traces(spectrum * (np.convolve(lines, np.ones(5), "same") > 0), len(lag_s))[0]
    part, whole = (np.interp(coda_s, lag_s, trace) * coda_s for trace in (fixed, echo))
    return float(part @ whole / max(whole @ whole, 1e-30))


def _spectra(daily: np.ndarray, lag_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With zero lag as the origin of phase."""
    half, length = len(lag_s) // 2, 2 * fft.next_fast_len(len(lag_s) * 5 // 8 + 1, real=True)
    circular = np.zeros((len(daily), length), np.float32)
    circular[:, : half + 1], circular[:, -half:] = daily[:, half:], daily[:, :half]
    return fft.rfftfreq(length, lag_s[1] - lag_s[0]), fft.rfft(circular)


def _traces(spectra: np.ndarray, lags: int) -> np.ndarray:
    circular = fft.irfft(spectra)
    return np.concatenate([circular[:, -(lags // 2) :], circular[:, : lags // 2 + 1]], axis=1)
