"""Sound speed from the faint reflections within the sea."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from .layers import hyperbolas
from .scanning import scan

# The sea floor is so many times as strong as the water above it, and as the beds below.
_FLOOR, _STANDS_OUT = 8.0, 2.0
_KNOT_S = 0.05
# What the speed's slope may change by from one knot to the next, and what the slope itself may be, in m/s a knot.
_BEND, _SLOPE = 1.5, 10.0


def water_picks(
    samples: np.ndarray,
    offset_m: np.ndarray,
    time_s: np.ndarray,
    range_m_s: tuple[float, float],
    window_s: tuple[float, float],
    threshold: float,
    period_s: float,
) -> np.ndarray:
    """`[3, event]`: times, RMS speeds and errors.

    Semblance is nearly flat over so narrow a range, so it only says which events count. Their stack's power places
    them.
    """
    speeds, period = np.arange(range_m_s[0], range_m_s[1] + 0.5), period_s / (time_s[1] - time_s[0])
    found = scan(samples, offset_m, time_s, speeds, "ab", max_stretch=10)
    power = gaussian_filter1d((found.power * found.live).max(axis=0), period / 4)
    is_peak = (power == maximum_filter1d(power, 2 * round(period) + 1)) & (found.semblance.max(axis=0) > threshold)
    (peaks,) = np.nonzero(is_peak & (time_s > 3 * period_s))
    peaks = peaks[: _floor(np.sqrt(power[peaks]) * time_s[peaks]) + 1]
    peaks = peaks[(time_s[peaks] >= window_s[0] - period_s) & (time_s[peaks] <= window_s[1] + period_s)]
    return hyperbolas(
        samples, offset_m, time_s, time_s[peaks], speeds[found.power[:, peaks].argmax(axis=0)], period_s, range_m_s
    )


def _floor(sizes: np.ndarray) -> int:
    """Which event is the sea floor: the first that dwarfs those above it, or else one that stands out from all."""
    first = next((at for at in range(1, len(sizes)) if sizes[at] > _FLOOR * np.percentile(sizes[:at], 75)), len(sizes))
    if len(sizes) > 1 and sizes.max() > _STANDS_OUT * np.median(np.delete(sizes, strongest := int(sizes.argmax()))):
        return min(first, strongest)
    return first


class Profile(NamedTuple):
    """By time. It is `supported` from the first pick to the last."""

    speed_m_s: np.ndarray
    error_m_s: np.ndarray
    rms_m_s: np.ndarray
    rms_error_m_s: np.ndarray
    supported: np.ndarray


def fit_profile(picks: np.ndarray, weights: np.ndarray, time_s: np.ndarray, usual_m_s: float) -> Profile:
    """Dix's formula as a smooth fit to `picks[3, event]`. Picks that disagree with the rest lose their weight."""
    end_s = max(picks[0].max(initial=0), 2 * _KNOT_S)
    knots, fine = np.linspace(0, end_s, int(end_s / _KNOT_S) + 2), np.linspace(0, max(end_s, time_s[-1]), 1500)
    shapes = np.array([np.interp(fine, knots, unit) for unit in np.eye(len(knots))])
    means = (np.cumsum(shapes, axis=1) - shapes / 2 - shapes[:, :1] / 2) / np.maximum(np.arange(len(fine)), 1e-9)
    means[:, 0] = shapes[:, 0]

    def at(rows: np.ndarray, times_s: np.ndarray) -> np.ndarray:
        return np.array([np.interp(times_s, fine, row) for row in rows]).T

    # The unknowns are (c² - usual²)/(2 usual), which are nearly m/s.
    unit, design, wanted = np.eye(len(knots)), at(means, picks[0]), (picks[1] ** 2 - usual_m_s**2) / (2 * usual_m_s)
    prior = np.vstack([np.diff(unit, 2, axis=0) / _BEND, np.diff(unit, axis=0) / _SLOPE, unit / 200])
    trust = np.ones(len(wanted))
    for _ in range(3):
        scaled = design.T * weights * trust / picks[2] ** 2
        covariance = np.linalg.inv(scaled @ design + prior.T @ prior)
        found = covariance @ scaled @ wanted
        trust = 1 / (1 + ((design @ found - wanted) / (3 * picks[2])) ** 2)
    columns = []
    for rows in (at(shapes, time_s), at(means, time_s)):
        columns += [
            np.sqrt(usual_m_s**2 + 2 * usual_m_s * rows @ found),
            np.sqrt(np.einsum("tk,kl,tl->t", rows, covariance, rows)),
        ]
    near = picks[0][weights * trust > 0.25 * (weights * trust).max(initial=0)]
    supported = (
        (time_s >= near.min(initial=np.inf) - 0.01)
        & (time_s <= near.max(initial=0) + 0.01)
        & (np.ptp(near) > _KNOT_S if len(near) else False)
    )
    return Profile(columns[0], columns[1], columns[2], columns[3], supported)
