"""Settings under which a run gets values from the data that `codawatch init` saw, and what they leave out."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from ..config.measuring import Velocity
from ..config.settings import Correlate, Preprocess, Source
from ..science.advice import bursts
from ..science.advice.settings import (
    Advice,
    advise,
    advise_alone,
    current_days_for,
    days_in_windows,
    higher_bands,
    least_days,
    segment_lengths,
    within_lags,
)
from ..science.maps.geometry import distance_km, select_pairs
from ..science.segments import Segments
from ..sources.inspection import Findings
from ..sources.stations.channels import is_horizontal, is_selected, usable_azimuths, why_not_selected
from ..sources.stations.metadata import station_of
from ..sources.stations.sensors import Seen, Station, choose, same_place_km

_USUAL, _PAIRING = Velocity(), Correlate()
_VERTICAL, _HORIZONTAL = ("ZZ",), ("RR", "TT")
_OVERLAPS = (0.5, 0.75, 0.9)
# The segments should use this share of the recordings, in three pairs out of four, even if bursts start a second late.
_ENOUGH, _MARGIN_S = 0.6, 1.0
_FARTHEST_KM = 400.0
_SAMPLED = 100

# Two stations, or one twice.
Link = tuple[str, str]


@dataclass(frozen=True)
class Plan:
    """`used` are channels, and `left_out` gives the reason for each other one. `remarks` explain unusual choices."""

    advice: Advice
    components: tuple[str, ...] = _VERTICAL
    single_station: tuple[str, ...] = ()
    overlap: float = _OVERLAPS[0]
    current_days: int = _USUAL.current
    reference_days: int = _USUAL.reference_days
    used: frozenset[str] = frozenset()
    left_out: dict[str, str] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()


def plan_monitoring(source: Source, found: Findings) -> Plan | None:
    """Pairs of verticals; or of horizontals, if those serve far more stations; or else each station by itself."""
    vertical, horizontal = (_Planner(source, found, components).plan() for components in (_VERTICAL, _HORIZONTAL))
    served = [len(set(map(station_of, plan.used))) if plan else 0 for plan in (vertical, horizontal)]
    if horizontal and served[1] > 2 * served[0]:
        return replace(
            horizontal, remarks=("Too few verticals can be paired, so horizontals are.", *horizontal.remarks)
        )
    return vertical or _Planner(source, found, ()).plan()


def usual_rate_hz(rates_hz: list[float]) -> float:
    """One that three stations in four reach."""
    return float(np.percentile(rates_hz, 25, method="lower")) or math.inf


def with_horizontals(source: Source, needed: bool = True) -> Source:
    source = source.model_copy()
    source._horizontals = needed
    return source


class _Planner:
    """For pairs of these components; or with none, for single stations."""

    def __init__(self, source: Source, found: Findings, components: tuple[str, ...]) -> None:
        self._found, self._channels, self._components = found, found.channels, components
        self._source = with_horizontals(source, components != _VERTICAL)

    def plan(self) -> Plan | None:
        stations = {name: own for name, own in self._stations(0, math.inf).items() if self._sensors(own)}
        if len(stations) < 2:
            stations = {name: own for name, own in self._stations(0, 0.01).items() if self._sensors(own)}
        if not stations:
            return None
        rates = {
            n: max(self._channels[c].rate_hz for s in self._sensors(own) for c in s) for n, own in stations.items()
        }
        rate_hz = usual_rate_hz(list(rates.values()))
        if self._components:
            spacing = self._spacing_km([own for name, own in stations.items() if (rates[name] or math.inf) >= rate_hz])
            if spacing is None or spacing > _FARTHEST_KM:
                return None
            # Waves that are much shorter would not carry from one station to the next.
            bands = higher_bands(advise(spacing, rate_hz), spacing, rate_hz)[:2]
        else:
            bands = advise_alone(rate_hz)
        best: tuple[float, Plan] | None = None
        for margin_s in (_MARGIN_S, -_MARGIN_S / 4):
            for lower_quartile, mean, plan in (trial for advice in bands for trial in self._trials(advice, margin_s)):
                if lower_quartile >= _ENOUGH:
                    return self._completed(plan, bands[0])
                best = (mean, plan) if mean > (1.2 * best[0] if best else 0) else best
            if best:
                return self._completed(best[1], bands[0])
        return None

    def _stations(self, top_hz: float, apart_km: float) -> dict[str, Station]:
        """As a run will choose them."""
        seen = {
            name: Seen(channel.days, channel.rate_hz, channel.dip, channel.position)
            for name, channel in self._channels.items()
            if channel.position and channel.reaches(top_hz) and is_selected(name, self._source, channel.dip)
        }
        return {name: own for name, own in choose(seen, self._source, apart_km)[0].items() if own.channels}

    def _sensors(self, station: Station) -> list[tuple[str, ...]]:
        verticals = [(channel,) for channel in station.verticals] * (self._components != _HORIZONTAL)
        return [*verticals, *filter(self._is_oriented, station.horizontals)]

    def _is_oriented(self, both: tuple[str, str]) -> bool:
        return usable_azimuths(both, [self._channels[name].azimuth for name in both]) is not None

    def _position(self, station: Station) -> tuple[float, float]:
        return next(filter(None, (self._channels[name].position for name in station.channels)))

    def _recorded(self, station: Station) -> np.ndarray:
        spans = [[self._channels[name].recorded for name in sensor] for sensor in self._sensors(station)]
        return bursts.merged(span for each in spans for span in bursts.shared(each[0], each[-1]))

    def _spacing_km(self, stations: list[Station]) -> float | None:
        """The usual distance to the nearest station that records at the same time."""
        latitude, longitude = np.array(list(map(self._position, stations))).T
        recorded, nearest = list(map(self._recorded, stations)), []
        for i in range(0, len(stations), max(1, len(stations) // _SAMPLED)):
            distance = distance_km(latitude[i], longitude[i], latitude, longitude)
            others = (j for j in np.argsort(distance) if j != i and len(bursts.shared(recorded[i], recorded[j])))
            nearest += [distance[j] for j in islice(others, 1)]
        return float(np.median(nearest)) if nearest else None

    def _links(self, advice: Advice) -> tuple[dict[str, Station], dict[Link, np.ndarray]]:
        """The stations, and the time that each link's ends have in common."""
        stations = self._stations(advice.band_hz[1], same_place_km(Preprocess.model_construct(band_hz=advice.band_hz)))
        names, recorded = sorted(stations), {name: self._recorded(own) for name, own in stations.items()}
        if not (self._components and names):
            return stations, {(name, name): recorded[name] for name in names}
        latitude, longitude = np.array([self._position(stations[name]) for name in names]).T
        close = select_pairs(latitude, longitude, advice.max_distance_km, _PAIRING.min_neighbours)
        return stations, {(names[i], names[j]): bursts.shared(recorded[names[i]], recorded[names[j]]) for i, j in close}

    def _trials(self, advice: Advice, margin_s: float) -> Iterator[tuple[float, float, Plan]]:
        """Ever shorter segments, with the lower quartile and the mean of the shares that they use."""
        stations, links = self._links(advice)
        links = {link: spans for link, spans in links.items() if len(spans)}
        apart_km = [float(distance_km(*self._position(stations[a]), *self._position(stations[b]))) for a, b in links]
        records = self._found.bursts or _sample(list(links.values()))
        for segment_s in segment_lengths(advice) if links else ():
            if fitted := within_lags(replace(advice, segment_s=segment_s), max(apart_km), not self._components):
                for overlap in _OVERLAPS:
                    plan = Plan(fitted, self._components, overlap=overlap)
                    shares = [bursts.in_segments(spans, *_grid_s(plan), margin_s)[0] for spans in records]
                    yield float(np.percentile(shares, 25, method="lower")), float(np.mean(shares)), plan

    def _completed(self, plan: Plan, usual: Advice) -> Plan:
        stations, links = self._links(plan.advice)
        days = {link: bursts.in_segments(spans, *_grid_s(plan), -_MARGIN_S / 4)[1] for link, spans in links.items()}
        plan = self._with_windows(plan, [own for own in days.values() if len(own)])
        needed = least_days(plan.current_days, _USUAL.min_fill)
        served = {end for link in links if days_in_windows(days[link], plan.current_days) >= needed for end in link}
        sensors = {name: self._sensors(stations[name]) for name in served}
        used = frozenset(channel for own in sensors.values() for sensor in own for channel in sensor)
        if not self._components:
            kinds = [{len(sensor) for sensor in own} for own in sensors.values()]
            wanted = {"ZZ": {1}, "ZN": {1, 2}, "ZE": {1, 2}, "NE": {2}}
            codes = tuple(code for code, needs in wanted.items() if any(needs <= own for own in kinds))
            remark = f"{self._why_alone()} is correlated with itself."
            plan = replace(plan, single_station=codes, remarks=(remark, *plan.remarks))
        if plan.advice != usual or plan.overlap != _OVERLAPS[0]:
            remark = (
                f"The recordings come in pieces, so segments are {plan.advice.segment_s:g} s long and overlap by "
                f"{plan.overlap:.0%}" + ", and the lags are cut to fit" * (plan.advice.max_lag_s < usual.max_lag_s)
            )
            plan = replace(plan, remarks=(*plan.remarks, f"{remark}."))

        reasons: dict[str, str] = {}
        for name in stations.keys() - served:
            own = [link for link in links if name in link]
            why = _why_unserved(plan, [links[link] for link in own], [days[link] for link in own])
            reasons |= {channel: why for sensor in self._sensors(stations[name]) for channel in sensor}
        chosen = {channel: own for own in stations.values() for channel in own.channels}
        left_out = {
            name: reasons.get(name) or self._why_unused(name, plan, chosen.get(name))
            for name in sorted(self._channels.keys() - used)
        }
        return replace(plan, used=used, left_out=left_out)

    def _with_windows(self, plan: Plan, records: list[np.ndarray]) -> Plan:
        span = max(int(days[-1]) for days in records) - min(int(days[0]) for days in records) + 1
        lengths = [
            current_days_for([days], _USUAL.current, _USUAL.min_fill) for days in self._found.sparse or _sample(records)
        ]
        # A change shows only between windows, so the record must hold two.
        filled, fitting = int(np.percentile(lengths, 50, method="lower")), max(1, span // 2)
        if span == 1:
            remark = "There is one day, which gives correlations. A change of velocity needs a second."
        elif fitting < _USUAL.current and fitting <= filled:
            remark = f"The record is short, so current_days is {fitting}. Raise it toward {_USUAL.current} as it grows."
        elif filled < _USUAL.current:
            remark = f"Few of the days lie together, so current_days is {filled}."
            # Otherwise a day may be alone in its reference.
            plan = replace(
                plan, reference_days=min(10, math.ceil(span / _USUAL.reference_days)) * _USUAL.reference_days
            )
        else:
            return plan
        return replace(plan, current_days=min(filled, fitting), remarks=(remark,))

    def _why_alone(self) -> str:
        places = np.array([self._position(own) for own in self._stations(0, math.inf).values()])
        if len(places) == 1:
            return "There is only one usable station, so it"
        if all(np.sort(distance_km(*place, *places.T))[1] > _FARTHEST_KM for place in places):
            return f"The stations are over {_FARTHEST_KM:g} km apart, so each"
        return "No two stations near each other record the same component together for long enough, so each"

    def _why_unused(self, name: str, plan: Plan, station: Station | None) -> str:
        channel = self._channels[name]
        if not is_selected(name, self._source, channel.dip):
            return why_not_selected(name, self._source, channel.dip)
        if not channel.position:
            return channel.why_unplaced
        if not channel.reaches(plan.advice.band_hz[1]):
            return f"at {channel.rate_hz:g} Hz, it is too slow for preprocess.band_hz"
        if self._source.needs_horizontals and is_horizontal(name, channel.dip):
            if station:
                return "its azimuth is not known, or is that of the other horizontal; give it in source.stations"
            return "it is horizontal, and has no second horizontal, or a better two are used"
        if station:
            return "it is vertical, and correlate.components asks only for horizontals"
        return "a better sensor of its station is used; source.prefer changes that"


def _why_unserved(plan: Plan, spans: list[np.ndarray], days: list[np.ndarray]) -> str:
    """From each of a station's links: the time that its ends share, and the days with a segment."""
    if not spans:
        reach_km = plan.advice.max_distance_km * _PAIRING.neighbour_reach
        return f"no other station is within {reach_km:g} km, which is twice correlate.max_distance_km"
    if not any(map(len, spans)):
        return "no station near it records at the same time"
    if not any(map(len, days)):
        return f"its pieces hold no whole segment of preprocess.segment_s ({plan.advice.segment_s:g} s)"
    return f"it has too few days for a window of velocity.current_days ({plan.current_days})"


def _grid_s(plan: Plan) -> tuple[float, float]:
    """The segments' length and step, which are whole samples."""
    advice = plan.advice
    rate_hz = Preprocess.model_construct(band_hz=advice.band_hz).lag_rate_hz
    grid = Segments.of(advice.band_hz, rate_hz, rate_hz, advice.segment_s, plan.overlap, advice.max_lag_s)
    return grid.length / rate_hz, grid.step / rate_hz


def _sample(records: list[np.ndarray]) -> list[np.ndarray]:
    return records[:: max(1, len(records) // _SAMPLED)]
