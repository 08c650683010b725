"""Settings that suit a network's spacing, its sampling rate and the days that it has."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..maps.geometry import distance_km
from .bursts import in_segments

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
_ALONE_KM = 2.0
_SEGMENTS_S = (1200, 900, 600, 480, 400, 300, 240, 200, 160, 120, 100, 80, 60, 40, 30, 20, 10)
# What is left of the lags for a coda that may be stretched by 2.5%.
_UNSTRETCHED = 0.975
_FEWEST_CYCLES = 15
_SOME, _MOST = 0.3, 0.75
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
    return _advice(spacing, band, coda_s, speed)


def _advice(spacing: float, band: tuple[float, float], coda_s: float, speed: float) -> Advice:
    distance = _rounded_up(spacing * (1.5 if spacing >= 50 else 2))
    # Long enough for a lonely station's pairs too, which may be twice as far apart.
    lag_s = _rounded_up((2 * distance / speed + coda_s) / _UNSTRETCHED)
    return Advice(band, distance, lag_s, coda_s, speed, 1800.0 * math.ceil(2 * lag_s / 1800))


def higher_bands(advice: Advice, spacing_km: float, rate_hz: float) -> list[Advice]:
    """That advice, and then the same for each higher band that the rate allows, which shorter segments can hold."""
    higher = [scale[1:] for scale in _SCALES if advice.band_hz[1] < scale[1][1] <= 0.4 * rate_hz]
    return [advice, *(_advice(max(spacing_km, 0.001), *scale) for scale in higher)]


def advise_alone(rate_hz: float) -> list[Advice]:
    """For stations that are correlated with themselves, whose coda comes from close by: `higher_bands`."""
    return [
        replace(one, max_lag_s=max(one.max_lag_s, _rounded_up((2 / one.band_hz[0] + one.coda_length_s) / _UNSTRETCHED)))
        for one in higher_bands(advise(_ALONE_KM, rate_hz), _ALONE_KM, rate_hz)
    ]


def segment_lengths(advice: Advice) -> list[float]:
    """Its own, and then the round lengths under that which still resolve its band."""
    low, high = advice.band_hz
    return [advice.segment_s, *(float(s) for s in _SEGMENTS_S if 10 / min(low, high - low) <= s < advice.segment_s)]


def within_lags(advice: Advice, farthest_km: float, is_alone: bool) -> Advice | None:
    """With lags of at most half its segment, if a coda then still fits for the farthest pair.

    The coda is first made to start sooner, as far as surface waves allow, and then cut.
    """
    lag_s, (low, high) = advice.segment_s / 2, advice.band_hz
    if advice.max_lag_s <= lag_s:
        return advice
    room_s = math.floor(_UNSTRETCHED * lag_s)
    distance = min(advice.max_distance_km, _rounded_up(max(1.01 * farthest_km, _ALONE_KM * is_alone, 0.001)))
    reach = max(distance, farthest_km)
    speeds = [speed for speed in (advice.coda_speed_km_s, 1.0, 2.0, 3.0) if speed >= advice.coda_speed_km_s]
    speed = next((speed for speed in speeds if reach / speed <= room_s / 2), speeds[-1])
    coda_s = min(advice.coda_length_s, float(math.floor(room_s - max(reach / speed, 2 / low * is_alone))))
    if coda_s * high < _FEWEST_CYCLES:
        return None
    return replace(advice, max_distance_km=distance, max_lag_s=lag_s, coda_length_s=coda_s, coda_speed_km_s=speed)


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


def within_bursts(advice: ArrayAdvice, records: Sequence[np.ndarray], least_s: float) -> ArrayAdvice:
    """With segments of at least `least_s`, made shorter if most of the records' spans of time would hold few."""
    longest = max(advice.segment_s, least_s)
    shortest = max(10 / advice.band_hz[0], 2 * advice.max_lag_s, least_s)
    lengths = [longest, *(float(s) for s in _SEGMENTS_S if shortest <= s < longest)]
    fitting = (s for s in lengths if np.median([in_segments(spans, s, s / 2)[0] for spans in records]) >= _SOME)
    return replace(advice, segment_s=next(fitting, longest))


def _rounded_up(value: float) -> float:
    power = 10 ** math.floor(math.log10(value))
    return float(
        f"{next(s * power for s in (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10) if s * power >= value * 0.9999):.3g}"
    )
