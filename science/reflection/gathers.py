"""What the kernels ask of their arrays."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft


def time_axis(time_s: ArrayLike) -> tuple[np.ndarray, float]:
    """The times, and the step between them."""
    times = np.asarray(time_s, float)
    if times.ndim != 1 or len(times) < 2:
        raise ValueError("time_s must hold the time of each sample, and there must be two or more.")
    step = float(times[-1] - times[0]) / (len(times) - 1)
    if not (step > 0 and np.abs(np.diff(times) - step).max() < 0.01 * step):
        raise ValueError("time_s must rise in equal steps.")
    return times, step


def traces(samples: ArrayLike, time_s: ArrayLike) -> tuple[np.ndarray, np.ndarray, float]:
    """As float32 `[trace, time]`, with the times and their step."""
    values, (times, step) = np.asarray(samples, np.float32), time_axis(time_s)
    if values.ndim != 2 or values.shape[1] != len(times):
        raise ValueError(f"samples must be [trace, time] with {len(times)} times, and not of shape {values.shape}.")
    return values, times, step


def each(name: str, values: ArrayLike, *shape: int, positive: bool = False) -> np.ndarray:
    """Finite numbers, repeated to fill a shape."""
    try:
        filled = np.broadcast_to(np.asarray(values, float), shape)
    except ValueError:
        raise ValueError(f"{name} has shape {np.shape(values)}, which does not fit {shape}.") from None
    if not np.isfinite(filled).all() or (positive and (filled <= 0).any()):
        raise ValueError(f"{name} must be finite{' and above zero' * positive}.")
    return filled


def unmuted(samples: np.ndarray) -> np.ndarray:
    """With zeros for NaN."""
    return np.where(np.isfinite(samples), samples, samples.dtype.type(0))


def filtered(samples: np.ndarray, step_s: float, response: Callable[[np.ndarray], np.ndarray], pad: int) -> np.ndarray:
    """Multiplied by a function of frequency in Hz. What was muted stays muted."""
    count = samples.shape[-1]
    length = fft.next_fast_len(count + pad, real=True)
    spectra = fft.rfft(unmuted(samples), length)
    spectra *= response(fft.rfftfreq(length, step_s)).astype(spectra.dtype)
    return np.where(np.isfinite(samples), fft.irfft(spectra, length)[..., :count], np.float32(np.nan))
