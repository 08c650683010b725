"""Picking the sea floor on near traces, and the water's speed from its moveout."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from .character import envelope
from .gathers import unmuted
from .interpolation import sampled_at
from .peaks import vertex
from .scanning import scan

USUAL_WATER_M_S = 1500.0
WATER_M_S = (1400.0, 1600.0)
_NEIGHBOURS = 9
# The direct wave lasts so many periods, and its bubble so many more.
_DIRECT, _BUBBLE = 2.5, 10
_THRESHOLDS = (0.5, 0.25, 0.125)
# The water before the sea floor is at most this loud, against it.
_QUIET = 0.25


def pick(
    samples: np.ndarray,
    offset_m: np.ndarray,
    time_s: np.ndarray,
    period_s: float,
    threshold: float | None = None,
    is_migrated: bool = False,
) -> np.ndarray:
    """The time on each of some neighbouring traces, or NaN where no quiet water precedes it, as on land.

    It is the first peak of the envelope after the direct wave that is above `threshold` of the largest there. Unless
    that is given, it is a half; and less if that finds an earlier peak, since mud reflects less than what it covers.
    A migrated section has had its gain, and has no direct wave.
    """
    step = time_s[1] - time_s[0]
    period, is_envelope = period_s / step, not (unmuted(samples) < 0).any()
    # Instruments that record envelopes have applied a gain already.
    sizes = unmuted(samples) if is_envelope else envelope(samples) * (1 if is_migrated else np.maximum(time_s, 0))
    found = np.full(len(samples), np.nan)
    for row, (size, offset) in enumerate(zip(sizes, np.abs(offset_m), strict=True)):
        first = int(np.searchsorted(time_s, offset / USUAL_WATER_M_S + _DIRECT * period_s)) * (not is_migrated)
        first += int(np.argmax(size[first:] < _QUIET * size.max())) if is_envelope and first < len(size) else 0
        for share in (threshold,) if threshold else _THRESHOLDS:
            at = _first_peak(size[first:], share, period)
            # So soon after the direct wave, a weak peak is more likely its bubble.
            if np.isfinite(at) and (np.isnan(found[row]) or at > _BUBBLE * period or is_migrated):
                found[row] = first + at
    if not is_envelope and (picked := np.isfinite(found)).sum() > 2:
        found[picked] += aligning(samples[picked], found[picked], period)
    return time_s[0] + step * found


def _first_peak(size: np.ndarray, threshold: float, period: float) -> float:
    peaks = np.flatnonzero((size[1:-1] >= size[:-2]) & (size[1:-1] > size[2:])) + 1
    if not len(peaks := peaks[size[peaks] >= threshold * size[peaks].max(initial=0)]):
        return np.nan
    top = peaks[0]
    water = size[: max(0, top - round(1.5 * period))]
    if (
        len(water) < period / 2
        or max(np.percentile(water, 80), water[-round(5 * period) :].mean()) > _QUIET * size[top]
    ):
        return np.nan
    return top + vertex(size[top - 1 : top + 2])


def around(samples: np.ndarray, at: np.ndarray, before: int, after: int) -> np.ndarray:
    """A window of each trace about its own position, all in samples."""
    return unmuted(sampled_at(samples, at[:, None] + np.arange(-before, after + 1)))


def aligning(samples: np.ndarray, at: np.ndarray, period: float) -> np.ndarray:
    """The shift of up to half a period that makes each wavelet most like the mean of its neighbours'."""
    half, most = round(1.5 * period), max(1, round(period / 2))
    windows = around(samples / np.abs(unmuted(samples)).max(), at, half + most + 1, half + most + 1)
    windows /= np.maximum(np.linalg.norm(windows, axis=1, keepdims=True), 1e-30)
    pilots = uniform_filter1d(windows, _NEIGHBOURS, axis=0, mode="mirror")[:, most + 1 : -most - 1]
    shifts = np.zeros(len(at))
    for row, (window, pilot) in enumerate(zip(windows, pilots, strict=True)):
        likeness = np.correlate(window, pilot, "valid")
        best = 1 + int(likeness[1:-1].argmax())
        shifts[row] = best - most - 1 + vertex(likeness[best - 1 : best + 2])
    return shifts


def without_outliers(times_s: np.ndarray, period_s: float) -> np.ndarray:
    """Picks that leave the running median by more than the sea floor's own roughness are replaced by it."""
    usual = median_filter(times_s, min(_NEIGHBOURS, len(times_s) - 1 | 1), mode="mirror")
    rough = float(np.median(np.abs(np.diff(usual)))) if len(usual) > 1 else 0.0
    return np.where(np.abs(times_s - usual) > period_s / 2 + 3 * rough, usual, times_s)


def is_continuous(times_s: np.ndarray, period_s: float) -> bool:
    """Whether most picks lie on the line between their neighbours, as peaks of noise do not."""
    return len(times_s) < 5 or float(np.percentile(np.abs(np.diff(times_s, 2)), 60)) < 2 * period_s


def dips(floor_s: np.ndarray, distance_m: np.ndarray, water_m_s: float) -> np.ndarray:
    """In radians, over some dozens of CMPs."""
    ahead, behind = (
        (np.arange(len(floor_s)) + step).clip(0, len(floor_s) - 1) for step in (2 * _NEIGHBOURS, -2 * _NEIGHBOURS)
    )
    sine = water_m_s / 2 * (floor_s[ahead] - floor_s[behind]) / np.maximum(distance_m[ahead] - distance_m[behind], 1e-6)
    return np.arcsin(sine.clip(-0.7, 0.7))


def stacking_speed(
    samples: np.ndarray, offset_m: np.ndarray, time_s: np.ndarray, floor_s: float, period_s: float
) -> float:
    """Of a gather's sea floor. NaN unless its moveout tells it to a percent; 0 if there is no such reflection."""
    # Wider angles hold refractions, and a change of phase.
    near = np.abs(offset_m) < 1.1 * USUAL_WATER_M_S * floor_s
    inside = (time_s > floor_s - 4 * period_s) & (time_s < 1.6 * floor_s + 4 * period_s)
    if near.sum() < 8 or inside.sum() < 8:
        return np.nan
    speeds, apart = np.arange(1200, 3000, 2), np.abs(time_s[inside] - floor_s) / period_s
    found = scan(samples[near][:, inside], offset_m[near], time_s[inside], speeds, max_stretch=2)
    if 0 < found.semblance[:, apart < 3].max(initial=0) < 0.35:
        return 0.0
    power = (found.power * found.live)[:, apart < 0.5].sum(axis=1)
    best, moveout_s = int(power.argmax()), np.ptp(np.hypot(floor_s, offset_m[near] / USUAL_WATER_M_S))
    if moveout_s < 2 * period_s or not 0 < best < len(speeds) - 1 or found.semblance[best, apart < 0.5].max() < 0.5:
        return np.nan
    return float(speeds[best] + 2 * vertex(power[best - 1 : best + 2]))


def is_water(speed_m_s: float) -> bool:
    return WATER_M_S[0] < speed_m_s < WATER_M_S[1]
