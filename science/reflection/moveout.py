"""Normal moveout, t² = t₀² + x²/v(t₀)², and the stack."""

import numpy as np
from numpy.typing import ArrayLike

from .gathers import each, traces, unmuted
from .interpolation import sampled_at

MAX_STRETCH = 1.5


def _arrivals(shape: tuple[int, ...], offset_m: ArrayLike, times: np.ndarray, rms_m_s: ArrayLike) -> np.ndarray:
    offsets, speeds = each("offset_m", offset_m, shape[0]), each("rms_m_s", rms_m_s, *shape, positive=True)
    return np.sqrt(times**2 + (offsets[:, None] / speeds) ** 2)


def nmo(
    samples: ArrayLike, offset_m: ArrayLike, time_s: ArrayLike, rms_m_s: ArrayLike, max_stretch: float = MAX_STRETCH
) -> np.ndarray:
    """`samples[trace, time]` moved to zero offset. `rms_m_s` is one number, or by time, or by trace and time.

    The result is NaN where t/t₀ exceeds `max_stretch`, or the input is muted or has ended.
    """
    values, times, step = traces(samples, time_s)
    arrivals = _arrivals(values.shape, offset_m, times, rms_m_s)
    return sampled_at(values, np.where(arrivals <= max_stretch * times, (arrivals - times[0]) / step, np.nan))


def inverse_nmo(samples: ArrayLike, offset_m: ArrayLike, time_s: ArrayLike, rms_m_s: ArrayLike) -> np.ndarray:
    """Where hyperbolas cross, the deeper one is taken."""
    values, times, _ = traces(samples, time_s)
    arrivals = np.minimum.accumulate(_arrivals(values.shape, offset_m, times, rms_m_s)[:, ::-1], axis=1)[:, ::-1]
    counted = np.arange(len(times))
    return sampled_at(values, np.array([np.interp(times, row, counted, np.nan, np.nan) for row in arrivals]))


def stack(samples: ArrayLike) -> np.ndarray:
    """The mean of the live samples of `samples[trace, time]`; zero where there are none."""
    values = np.asarray(samples, np.float32)
    return (unmuted(values).sum(axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)).astype(np.float32)
