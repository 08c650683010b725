"""The settings that suit another tool's correlations: their lags, band and distances, and the days between them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..config.errors import SettingsError
from ..config.measuring import Velocity
from ..config.settings import Config, Preprocess
from ..science.maps.geometry import distance_km
from ..sources.stations.index import StationIndex
from ..sources.stations.metadata import station_of

if TYPE_CHECKING:  # every run imports this, and few need the readers
    from ..sources.other_tools.offered import Offered

_USUAL = Velocity()
_MOST_LAGS_A_SIDE = 100_000
LONGEST_STACK_DAYS, _LONGEST_REFERENCE_DAYS = 366, 3660
# Surface waves in the crust travel at about 3 km/s, so a coda that starts any earlier holds the direct wave.
_FASTEST_KM_S = 2.5


@dataclass(frozen=True)
class Lags:
    """The settings that follow from the band, the files' lags and the distances."""

    band_hz: tuple[float, float]
    segment_s: int
    max_lag_s: float
    coda_length_s: float
    coda_speed_km_s: float
    side: str

    @classmethod
    def of(cls, offered: "Offered", band_hz: tuple[float, float] | None, distances_km: Sequence[float]) -> "Lags":
        low, high = band_hz = band_hz or _usual_band(offered)
        if not 0 < low < high <= offered.nyquist_hz:
            raise SettingsError(
                f"--band {low:g} {high:g}: give two rising frequencies above zero, and up to the files' Nyquist "
                f"frequency of {offered.nyquist_hz:g} Hz."
            )
        rate_hz = Preprocess.model_construct(band_hz=band_hz).lag_rate_hz
        reach_s = min(offered.max_lag_s, _MOST_LAGS_A_SIDE / rate_hz)
        max_lag_s = math.floor(reach_s + 1e-6) if reach_s >= 10 else _rounded_down(reach_s)
        room_s = math.floor(max_lag_s * rate_hz) / rate_hz * (1 - _USUAL.max_stretch_percent / 100)

        # Ten to twenty of the longest periods: later, a coda has died away.
        wanted_s = max(10 / low, min(_USUAL.coda_length_s, 20 / low))
        # A station with itself waits for the peak at zero lag to ring out.
        earliest_s = [km / _FASTEST_KM_S if km else 2 / low for km in distances_km]
        shortest_s = 2.2 / high
        latest_s = max((start for start in earliest_s if start + shortest_s <= room_s), default=0.0)
        length_s = max(shortest_s, min(wanted_s, max_lag_s / 2, max(room_s - latest_s, min(5 / low, room_s / 4))))
        if length_s > room_s:
            raise SettingsError(
                f"The files' lags reach {offered.max_lag_s:g} s, which holds no coda at {low:g} to {high:g} Hz. "
                "Give a higher --band."
            )
        length_s = _rounded_down(length_s)
        needed = max(distances_km, default=0.0) / max(room_s - length_s, 1e-9)
        speed_km_s = min(_FASTEST_KM_S, max(_USUAL.coda_speed_km_s, math.ceil(10 * needed) / 10))
        segment_s = math.ceil(10 / min(low, high - low)) + 1
        return cls(band_hz, segment_s, max_lag_s, length_s, speed_km_s, "causal" if offered.is_one_sided else "both")


def _usual_band(offered: "Offered") -> tuple[float, float]:
    """The monitor's own, moved up if the lags hold under five of its periods, and down if the rate is low."""
    low, high = Preprocess().band_hz
    factor = max(1.0, 5 / (low * offered.max_lag_s))
    top = min(high * factor, 0.8 * offered.nyquist_hz)
    return float(f"{min(low * factor, top / 3):.3g}"), float(f"{top:.3g}")


def _rounded_down(value: float) -> float:
    """To three digits."""
    scale = 10.0 ** (2 - math.floor(math.log10(value)))
    return float(f"{math.floor(value * scale + 1e-9) / scale:.3g}")


def distances_km(offered: "Offered", stations: StationIndex) -> dict[tuple[str, str], float | None]:
    """Each pair's, from the list or else from the files. None where an end has no place."""
    places = {end: at for one in offered.found for end, at in zip(one.pair, one.positions, strict=True) if at}
    pairs = sorted({one.ordered for one in offered.found})
    for end in {end for pair in pairs for end in pair}:
        if listed := stations.position(end):
            places[end] = listed[0], listed[1]
    return {
        (a, b): float(distance_km(*places[a], *places[b])) * (station_of(a) != station_of(b))
        if a in places and b in places
        else None
        for a, b in pairs
    }


@dataclass(frozen=True)
class Pace:
    """The settings that follow from how many days a correlation holds, and how far apart they are."""

    stack_days: int
    current_days: int
    median_days: int
    reference_days: int
    baseline_days: int
    silent_days: int

    @classmethod
    def of(cls, span_days: int, spacing_days: int) -> "Pace":
        is_daily = span_days == spacing_days == 1
        # A hundred correlations, and a dozen that share no day, so that windows overlap enough to be chained.
        reference_days = max(_USUAL.reference_days, 100 * spacing_days, 12 * span_days)
        return cls(
            stack_days=min(span_days, LONGEST_STACK_DAYS),
            current_days=_USUAL.current if is_daily else 1,
            median_days=3 if is_daily else 1,
            reference_days=min(reference_days, _LONGEST_REFERENCE_DAYS),
            baseline_days=max(_USUAL.baseline_days, 3 * spacing_days),
            silent_days=2 * spacing_days,
        )


def unsuited(config: Config, span_days: int, spacing_days: int) -> str:
    """What to set for such correlations, or nothing. None of it needs another import."""
    pace, velocity = Pace.of(span_days, spacing_days), config.velocity
    is_daily = span_days == spacing_days == 1
    wrong = {
        f"source.stack_days = {pace.stack_days}": config.source.stack_days < pace.stack_days,
        "velocity.current_days = 1": velocity.current > 1 and velocity.min_fill * spacing_days > 1,
        f"velocity.reference_days = {pace.reference_days}": not is_daily
        and not velocity.reference_start
        and velocity.reference_days < pace.reference_days // 4,
    }
    if not any(wrong.values()):
        return ""
    kind = f"stacks of {span_days} days" if span_days > 1 else "single days"
    settings = ", ".join(setting for setting, applies in wrong.items() if applies)
    return f"The correlations are {kind}, {spacing_days} day{'s' * (spacing_days > 1)} apart. Set {settings}."
