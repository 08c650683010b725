"""What some traces tell of a survey before anything is known of it: its band, and its first arrivals."""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from ..numerics.hilbert import quadrature
from .conditioning import balanced
from .gathers import unmuted
from .scanning import semblance


def envelope(samples: np.ndarray) -> np.ndarray:
    values = unmuted(samples)
    return np.hypot(values, quadrature(values))


def band_of(samples: np.ndarray, time_s: np.ndarray) -> tuple[float, tuple[float, float]]:
    """The dominant frequency, and a band that holds the signal, in Hz.

    Power is counted by the octave and above the white noise, and each trace counts the same, so that neither swell nor
    a few loud traces decide it.
    """
    step, values = time_s[1] - time_s[0], unmuted(samples).astype(float) * np.maximum(time_s, 0)
    # An envelope is mostly its own slow decay, and its edges tell how sharp it is.
    values = values if (values < 0).any() else np.diff(unmuted(samples).astype(float), prepend=0)
    values = (values - values.mean(axis=1, keepdims=True))[values.any(axis=1)]
    nyquist = 0.5 / step
    if values.shape[1] < 16 or not values.any():
        return nyquist / 4, (nyquist / 20, 0.8 * nyquist)
    power, frequency = np.abs(fft.rfft(values)) ** 2, fft.rfftfreq(values.shape[1], step)
    power = np.mean(power / np.maximum((power * frequency).sum(axis=1, keepdims=True), 1e-300), axis=0)
    floor = np.percentile(gaussian_filter1d(power, len(power) / 100), 20)
    share = np.cumsum(np.maximum(power - 1.2 * floor, 0) ** 2 * frequency**2) + 1e-300 * np.arange(len(power))
    low, middle, high = np.interp(np.array([0.02, 0.5, 0.98]) * share[-1], share, frequency)
    middle = float(np.clip(middle, 4 * frequency[1], 0.6 * nyquist))
    return middle, (float(np.clip(low / 2, middle / 8, middle / 4)), min(max(2.5 * middle, 1.5 * high), 0.8 * nyquist))


def first_arrivals_s(samples: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """When each trace first reaches a fifth of its largest value."""
    size = np.abs(unmuted(samples))
    return np.where(size.any(axis=1), time_s[np.argmax(size >= 0.2 * size.max(axis=1, keepdims=True), axis=1)], np.nan)


def is_flattened(samples: np.ndarray, offset_m: np.ndarray, time_s: np.ndarray, period_s: float) -> bool:
    """Whether a gather has had NMO: its events are flat where even 7 km/s would move them by a period."""
    telling = (
        np.hypot(time_s, np.abs(offset_m).max() / 7000) - np.hypot(time_s, np.abs(offset_m).min() / 7000) > period_s
    )
    if len(np.unique(offset_m)) < 12 or telling.sum() < 50:
        return False
    even = balanced(samples, round(10 * period_s / (time_s[1] - time_s[0])) + 1)
    scanned = semblance(even, offset_m, time_s, [*np.geomspace(1400, 7000, 80), 1e9], max_stretch=3)[:, telling]
    # Traces that are muted to a few near ones are alike at any velocity.
    full = np.isfinite(samples).mean(axis=0)[telling] > 0.5
    return (
        full.sum() >= 50 and float(np.mean(scanned[-1, full] > np.maximum(scanned[:-1, full].max(axis=0), 0.3))) > 0.2
    )
