"""Filters for stacked correlations: an Ormsby band, and the time derivative that gives the Green's function."""

import numpy as np
from scipy import fft

from ..numerics.taper import taper_ends

Corners = tuple[float, float, float, float]


def ormsby(frequency_hz: np.ndarray, corners_hz: Corners) -> np.ndarray:
    """A trapezium: zero at the outer corners, and one between the inner ones."""
    return np.interp(frequency_hz, corners_hz, (0, 1, 1, 0))


def shaped(traces: np.ndarray, step_s: float, corners_hz: Corners | None, derivative: bool) -> np.ndarray:
    """Along the last axis, with zero phase. The derivative is -dC/dt, whose positive lags are the Green's function."""
    count = traces.shape[-1]
    length = fft.next_fast_len(2 * count, real=True)
    frequency_hz = fft.rfftfreq(length, step_s)
    gain = ormsby(frequency_hz, corners_hz) if corners_hz else np.ones(len(frequency_hz))
    gain = gain * (-2j * np.pi * frequency_hz if derivative else 1)
    # Each end is carried on by its own image, turned about it, so that where the lags stop is no step.
    before, spare = (length - count) // 2, length - count
    padded = np.pad(traces, [(0, 0)] * (traces.ndim - 1) + [(before, spare - before)], "reflect", reflect_type="odd")
    taper_ends(padded, before)
    return fft.irfft(fft.rfft(padded) * gain.astype(np.complex64), length)[..., before : before + count]
