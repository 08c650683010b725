"""Cosine tapers, in time and in frequency."""

import numpy as np


def ramp(x: np.ndarray, zero: float, one: float) -> np.ndarray:
    """0 at `zero` and beyond, 1 at `one` and beyond, and half a cosine between. Either may be the larger."""
    share = np.minimum(np.maximum((x - zero) / (one - zero), 0), 1).astype(np.float32)
    return np.sin(share * np.float32(np.pi / 2)) ** 2


def taper_ends(samples: np.ndarray, length: int) -> None:
    """Fade the first and last `length` samples of the last axis, in place."""
    length = min(length, samples.shape[-1] // 2)
    if length:
        fade = ramp(np.arange(length) + 0.5, 0, length)
        samples[..., :length] *= fade
        samples[..., -length:] *= fade[::-1]


def band_window(frequency_hz: np.ndarray, band_hz: tuple[float, float]) -> np.ndarray:
    """The amplitude spectrum that whitening leaves: flat, with smooth edges inside the band."""
    low, high = band_hz
    edge = 0.05 * (high - low)
    return ramp(frequency_hz, low, low + min(edge, low / 2)) * ramp(frequency_hz, high, high - edge)
