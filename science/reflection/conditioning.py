"""Filters, gain and mutes. Each takes `samples[trace, time]`, and leaves what is muted muted."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import uniform_filter1d

from .gathers import each, filtered, time_axis, traces, unmuted
from .interpolation import sampled_at

POLES = 8


def butterworth(frequency_hz: np.ndarray, band_hz: tuple[float, float], poles: int = POLES) -> np.ndarray:
    """The gain of a filter of half as many poles at each edge, run forward and back: a half at the edges."""
    low, high = band_hz
    with np.errstate(divide="ignore", over="ignore"):
        rising = 1 / (1 + (low / frequency_hz) ** poles) if low else 1.0
        return rising / (1 + (frequency_hz / high) ** poles)


def bandpass(samples: ArrayLike, time_s: ArrayLike, band_hz: tuple[float, float], poles: int = POLES) -> np.ndarray:
    """Zero-phase Butterworth. A low edge of 0 makes it a low-pass."""
    values, _, step = traces(samples, time_s)
    if not 0 <= band_hz[0] < band_hz[1]:
        raise ValueError("band_hz must be (low, high), with low below high.")
    ringing = min(values.shape[1], round(poles / 4 / (band_hz[0] or band_hz[1]) / step) + 8)
    return filtered(values, step, lambda frequency: butterworth(frequency, band_hz, poles), ringing)


def resample(samples: ArrayLike, time_s: ArrayLike, new_time_s: ArrayLike) -> np.ndarray:
    """What a longer step cannot hold is removed first, from 0.8 of its Nyquist frequency on."""
    (values, times, step), (wanted, new_step) = traces(samples, time_s), time_axis(new_time_s)
    if new_step > 1.001 * step:
        values = filtered(values, step, lambda f: _ramp(5 - 10 * f * new_step), 40 * round(new_step / step))
    return sampled_at(values, (wanted - times[0]) / step)


def delayed(samples: np.ndarray, shifts: np.ndarray, count: int | None = None) -> np.ndarray:
    """Each trace later by its own number of samples, and then `count` long. What comes from outside it is NaN."""
    own, whole = samples.shape[1], np.round(shifts).astype(int)
    length, live = fft.next_fast_len(own + 16, real=True), np.isfinite(samples)
    angles = np.outer((whole - shifts).astype(np.float32), (2 * np.pi * fft.rfftfreq(length)).astype(np.float32))
    moved = fft.irfft(fft.rfft(unmuted(samples), length) * (np.cos(angles) + 1j * np.sin(angles)), length)[:, :own]
    moved[~live] = np.nan
    found = np.full((len(samples), count or own), np.nan, np.float32)
    for target, source, shift in zip(found, moved, whole.tolist(), strict=True):
        part = source[max(0, -shift) : max(0, len(target) - shift)]
        target[max(0, shift) :][: len(part)] = part
    return found


def gain(samples: ArrayLike, time_s: ArrayLike, power: float = 2.0) -> np.ndarray:
    values, times, _ = traces(samples, time_s)
    return values * (np.maximum(times, 0) ** power).astype(np.float32)


def balanced(samples: np.ndarray, window: int, floor: ArrayLike = 0.0) -> np.ndarray:
    """Automatic gain control: over the RMS in a window of samples, to which an amplitude `floor` is added."""
    scale = np.abs(unmuted(samples)).max(initial=0) or 1
    squares, live = unmuted(samples / scale).astype(float) ** 2, np.isfinite(samples).astype(float)
    local = uniform_filter1d(squares, window, axis=-1) / np.maximum(uniform_filter1d(live, window, axis=-1), 1e-6)
    return (samples / scale / np.sqrt(np.maximum(local, 0) + (np.asarray(floor) / scale) ** 2 + 1e-14)).astype(
        np.float32
    )


def mute(samples: ArrayLike, time_s: ArrayLike, start_s: ArrayLike, taper_s: float = 0.0) -> np.ndarray:
    """A top mute: NaN before each trace's `start_s`, then a ramp to full size."""
    values, times, _ = traces(samples, time_s)
    after = (times - each("start_s", start_s, len(values))[:, None]).astype(np.float32)
    return np.where(after < 0, np.float32(np.nan), values * _ramp(after / np.float32(taper_s)) if taper_s else values)


def flag_zeros(samples: np.ndarray) -> np.ndarray:
    """Files hold a mute as zeros, so those at a trace's ends become NaN, as does whatever is not finite."""
    recorded = np.isfinite(samples) & (samples != 0)
    first, last = recorded.argmax(axis=1), samples.shape[1] - recorded[:, ::-1].argmax(axis=1)
    counted = np.arange(samples.shape[1])
    live = (counted >= first[:, None]) & (counted < (last * recorded.any(axis=1))[:, None]) & np.isfinite(samples)
    return np.where(live, samples, np.float32(np.nan))


def _ramp(share: np.ndarray) -> np.ndarray:
    inside = np.clip(share, 0, 1)
    return inside * inside * (3 - 2 * inside)
