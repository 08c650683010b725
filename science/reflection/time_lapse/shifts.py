"""Time shifts between two sections, and their NRMS.

Windowed correlation alone jumps by a cycle wherever the wavelet changes. So its misfits are first summed along the
cheapest paths through time and along the line, as in dynamic warping (Hale 2013, Geophysics). That chooses the cycle,
and the correlation's own peak then gives the shift.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d

from ...numerics.compiled import compiled
from ..field import between
from ..gathers import traces, unmuted
from ..paths import cheapest_sums

# What a jump of one period costs, in misfits of 1: so many periods of time, or so many traces.
_JUMP_PERIODS, _JUMP_TRACES = 1.0, 8.0
_TRACES = 1.0
# No trace further than this matters to another's shift.
REACH = 48
# A window that has this share of the energy of the loudest near it has half a vote.
_FAINT = 0.003
# Of the loudest on its trace.
_SILENT = 1e-5
# Two wavelets are never quite alike, so no shift is better than this share of a period.
_BEST = 0.005


class Shifts(NamedTuple):
    """Each `[position, time]`, at the baseline's times. `cc` is the correlation after the shift."""

    shift_s: np.ndarray
    error_s: np.ndarray
    cc: np.ndarray


def time_shifts(
    baseline: ArrayLike,
    monitor: ArrayLike,
    time_s: ArrayLike,
    period_s: float,
    max_shift_s: float,
    window_s: float | None = None,
) -> Shifts:
    """How much later `monitor[position, time]` is. It is NaN where either is silent, or it would exceed `max_shift_s`.

    `period_s` is the dominant one. The window is a Gaussian whose deviation is a quarter of `window_s`, or of three
    periods.
    """
    (a, times, step), (b, _, _) = traces(baseline, time_s), traces(monitor, time_s)
    if a.shape != b.shape or not (period_s > 0 and max_shift_s > 0):
        raise ValueError("baseline and monitor must have one shape, and period_s and max_shift_s be above zero.")
    a, b = (unmuted(one) / (np.abs(unmuted(one)).max(initial=0) or np.float32(1)) for one in (a, b))
    period, deviation = period_s / step, (window_s or 3 * period_s) / 4 / step
    most, stride = int(min(np.ceil(max_shift_s / step), len(times))) + 1, max(1, int(period / 4))

    def windowed(values: np.ndarray) -> np.ndarray:
        return gaussian_filter1d(_windowed(values, _gaussian(deviation), stride), _TRACES, axis=0, mode="nearest")

    longer, energy = np.pad(b, ((0, 0), (most, most))), windowed(a * a)
    cc = np.empty((*energy.shape, 2 * most + 1), np.float32)
    for trial in range(2 * most + 1):
        moved = longer[:, trial : trial + len(times)]
        cc[..., trial] = windowed(a * moved) / np.sqrt(energy * windowed(moved * moved) + 1e-24)
    loudest = maximum_filter1d(energy, 2 * round(10 * period / stride) + 1, axis=1)
    misfit = (1 - cc) * (energy / (energy + _FAINT * loudest + 1e-20))[..., None]
    misfit = cheapest_sums(misfit, np.float32(_JUMP_PERIODS / stride)) * np.float32(stride / period)
    misfit = cheapest_sums(np.ascontiguousarray(misfit.transpose(1, 0, 2)), np.float32(_JUMP_TRACES / period))
    lag, peak, omega = _peaks(cc, misfit.argmin(axis=2).T, max(1, round(period / 4)))
    is_silent = energy <= _SILENT * energy.max(axis=1, keepdims=True)
    lag[is_silent], peak[is_silent] = np.nan, 0
    # The Cramér-Rao bound, with about two independent values in a period.
    share = np.sqrt((1 / peak.clip(0.05, 1) ** 2 - 1) / max(1, 4 * deviation / period))
    error = np.hypot(share / np.maximum(omega, np.pi / period), _BEST * period) + 0 * lag
    known, wanted = np.arange(0, len(times), stride), np.arange(len(times))
    return Shifts(
        *(between(part.T, known, wanted).T.astype(np.float32) for part in ((lag - most) * step, error * step, peak))
    )


def _gaussian(deviation: float) -> np.ndarray:
    reach = max(1, round(3 * deviation))
    return np.exp(-0.5 * (np.arange(-reach, reach + 1) / deviation) ** 2).astype(np.float32)


@compiled(fastmath=True)
def _windowed(values: np.ndarray, window: np.ndarray, stride: int) -> np.ndarray:
    count, reach = values.shape[1], len(window) // 2
    found = np.empty((len(values), -(-count // stride)), np.float32)
    for row in range(len(values)):
        for column in range(found.shape[1]):
            first, stop = max(0, column * stride - reach), min(count, column * stride + reach + 1)
            part, weights, total = values[row, first:stop], window[first - column * stride + reach :], np.float32(0)
            for at in range(len(part)):
                total += part[at] * weights[at]
            found[row, column] = total
    return found


def _peaks(cc: np.ndarray, lag: np.ndarray, reach: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The place, height and frequency of the cosine through the peak of `cc[..., lag]` that is within `reach`."""
    near = (lag[..., None] + np.arange(-reach, reach + 1)).clip(1, cc.shape[2] - 2)
    best = np.take_along_axis(near, np.take_along_axis(cc, near, 2).argmax(axis=2)[..., None], 2)
    before, middle, after = np.moveaxis(np.take_along_axis(cc, best + np.array([-1, 0, 1]), 2).astype(float), 2, 0)
    is_peak = (middle > 0) & (middle >= np.maximum(before, after))
    omega = np.arccos(((before + after) / (2 * middle.clip(1e-9))).clip(-0.999, 0.99999))
    turn = np.arctan((after - before) / (2 * middle.clip(1e-9) * np.sin(omega)))
    at_limit = ~is_peak & ((best[..., 0] == 1) | (best[..., 0] == cc.shape[2] - 2))
    # With no peak near, the path itself is the best there is, and its correlation of 0 says so.
    found = np.where(is_peak, best[..., 0] + turn / omega, np.where(at_limit, np.nan, lag))
    return found, np.where(is_peak, (middle / np.cos(turn)).clip(0, 1), 0), omega


def nrms_percent(baseline: np.ndarray, monitor: np.ndarray, window: int) -> np.ndarray:
    """200 RMS(a - b)/(RMS a + RMS b), in a window of samples: 0 if they are the same, and 141 for unrelated noise."""
    scale = max(np.abs(baseline).max(initial=0), np.abs(monitor).max(initial=0)) or 1
    a, b, apart = (
        np.sqrt(uniform_filter1d((one.astype(float) / scale) ** 2, window | 1, axis=-1).clip(0))
        for one in (baseline, monitor, baseline - monitor)
    )
    return np.divide(200 * apart, a + b, out=np.full(a.shape, np.nan), where=a + b > 1e-6)


def uplift_m(shift_s: np.ndarray, water_m_s: float) -> np.ndarray:
    return -water_m_s * shift_s / 2
