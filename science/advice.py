"""Settings that suit a network's spacing and sampling rate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .geometry import distance_km

# From a station spacing in km: the band in Hz, the coda's length in s, and the speed in km/s that sets its
# start. Neighbours should be a few wavelengths apart, and a coda should hold some fifty cycles.
_SCALES = (
    (50.0, (0.1, 0.3), 150.0, 2.0),
    (8.0, (0.1, 0.9), 100.0, 1.0),
    (1.0, (0.5, 2.0), 40.0, 1.0),
    (0.2, (2.0, 8.0), 10.0, 0.5),
    (0.0, (4.0, 16.0), 5.0, 0.25),
)
_USUAL_SPACING_KM = 20.0
_MOST = 0.75
_SOFT_M_S, _STIFF_M_S, _HIGHEST_HZ = 100.0, 500.0, 80.0


@dataclass(frozen=True)
class Advice:
    band_hz: tuple[float, float]
    max_distance_km: float
    max_lag_s: float
    coda_length_s: float
    coda_speed_km_s: float
    segment_s: float


def nearest_km(positions: np.ndarray) -> np.ndarray:
    """Each station's distance from its nearest neighbour, from `[station, (latitude, longitude)]`."""
    latitude, longitude = positions.T
    return np.array([np.partition(distance_km(a, b, latitude, longitude), 1)[1] for a, b in positions])


def advise(spacing_km: float | None, rate_hz: float) -> Advice:
    spacing = max(spacing_km or _USUAL_SPACING_KM, 0.001)
    highest = 0.4 * rate_hz
    fitting = [scale for scale in _SCALES if scale[1][1] <= highest]
    if fitting:
        _, band, coda_s, speed = next((scale for scale in fitting if spacing >= scale[0]), fitting[-1])
    else:
        top = float(f"{highest:.2g}")
        band, coda_s, speed = (float(f"{top / 3:.2g}"), top), _rounded_up(45 / top), 2.0
    distance = _rounded_up(spacing * (1.5 if spacing >= 50 else 2))
    # Long enough for a lonely station's pairs too, which may be twice as far apart.
    lag_s = _rounded_up((2 * distance / speed + coda_s) / 0.975)
    return Advice(band, distance, lag_s, coda_s, speed, 1800.0 * math.ceil(2 * lag_s / 1800))


def least_days(current_days: int, min_fill: float) -> int:
    """How many days with data a current window needs."""
    return math.ceil(min_fill * current_days - 1e-9)


def days_in_windows(days: np.ndarray, current_days: int) -> int:
    """The most of these rising day numbers that one current window holds."""
    return int(_held(days, current_days).max(initial=0))


def current_days_for(records: Sequence[np.ndarray], longest: int, min_fill: float) -> int:
    """The longest current window under which each record, of rising day numbers, has most of its days measured."""

    def share(days: np.ndarray, length: int) -> float:
        starts = days[_held(days, length) >= least_days(length, min_fill)]
        since = days - starts[np.searchsorted(starts, days, side="right") - 1] if len(starts) else -np.ones(1)
        return float(np.mean((since >= 0) & (since < length)))

    return next((n for n in range(longest, 1, -1) if all(share(days, n) >= _MOST for days in records)), 1)


def _held(days: np.ndarray, length: int) -> np.ndarray:
    """By the window that starts on each of the days."""
    return np.searchsorted(days, days + length) - np.arange(len(days))


@dataclass(frozen=True)
class ArrayAdvice:
    band_hz: tuple[float, float]
    segment_s: float
    max_lag_s: float


def advise_array(spacing_m: float, width_m: float, rate_hz: float, recorded_s: float) -> ArrayAdvice:
    """For gathers. The band runs to waves as short as the spacing, and the lags hold slow ones across the array."""
    top = min(_rounded_up(600 / max(spacing_m, 1e-3)), 30.0 if spacing_m >= 5 else 80.0, float(f"{0.4 * rate_hz:.2g}"))
    low = float(f"{top / 30:.1g}")
    lag_s = _rounded_up(min(width_m / 150 + 2 / low, 20 / low))
    segment_s = next((length for length in (1800, 600, 300, 120, 60) if 4 * length <= recorded_s), 30)
    return ArrayAdvice((low, top), float(max(segment_s, _rounded_up(max(10 / low, 2 * lag_s)))), lag_s)


def advise_small_array(spacing_m: float, width_m: float, rate_hz: float, recorded_s: float) -> ArrayAdvice:
    """The band runs from waves twice the array's width in the softest soil, to half its spacing in stiff soil.

    Segments hold about a hundred of the longest periods, or fewer if the record would then have under ten of them:
    the segment at either end of a record is lost, and a passing car spoils only its own.
    """
    top = min(_rounded_up(_STIFF_M_S / (spacing_m / 2)), _HIGHEST_HZ, float(f"{0.4 * rate_hz:.2g}"))
    low = float(f"{min(_SOFT_M_S / (2 * width_m), top / 8):.1g}")
    lag_s = _rounded_up(width_m / _SOFT_M_S + 2 / low)
    segment_s = next((s for s in (1800, 600, 300, 120, 60, 30) if s <= min(120 / low, recorded_s / 10)), 15)
    return ArrayAdvice((low, top), float(max(segment_s, _rounded_up(max(12 / low, 2 * lag_s)))), lag_s)


def _rounded_up(value: float) -> float:
    power = 10 ** math.floor(math.log10(value))
    return float(
        f"{next(s * power for s in (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10) if s * power >= value * 0.9999):.3g}"
    )
