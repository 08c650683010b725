"""Which channels and pairs a run works on, and why the others are left out."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from ..config.digest import digest
from ..config.errors import CodawatchError, SettingsError
from ..science.geometry import distance_km, neighbourly_order, select_pairs, unwrap_longitude
from ..sources.channels import is_horizontal, matches
from ..sources.coordinates import to_degrees
from ..sources.metadata import station_of
from ..storage.correlations import Pair
from ..storage.imported import Imported
from .components import Components, End
from .import_pace import unsuited
from .imported_pairs import choose_pairs
from .run import Run
from .selection import best_channels, none_placed, some_of, usable_channels, why_unplaced
from .station_index import StationIndex


@dataclass(frozen=True)
class Network:
    """`pairs` is keyed by row in the correlations, in rising order. Positions are (latitude, longitude)."""

    stations: StationIndex
    positions: dict[str, tuple[float, float]]
    pairs: dict[int, Pair]
    skipped: dict[str, str]
    ends: dict[Pair, tuple[End, End]]

    @cached_property
    def channels(self) -> list[str]:
        """Those that were recorded, from which the pairs' ends are made."""
        return sorted({channel for pair in self.pairs.values() for end in self.ends[pair] for channel in end.channels})

    @cached_property
    def identity(self) -> str:
        return digest(list(self.pairs.items()), [e.direction for pair in self.pairs.values() for e in self.ends[pair]])

    def distance_km(self, pair: Pair) -> float:
        """To a tenth of a metre, so that rounding in a station list cannot move a coda."""
        return round(float(distance_km(*self.positions[pair[0]], *self.positions[pair[1]])), 4)


def plan_network(run: Run) -> Network:
    skipped: dict[str, str] = {}
    try:
        plan = _imported if run.config.source.kind == "imported" else _recorded
        positions, ends = plan(run, skipped)
    finally:
        run.report(skipped=skipped)
    network = Network(run.stations, positions, _register(run, sorted(ends), positions), skipped, ends)
    run.spectra.register(network.channels)
    return network


Plan = tuple[dict[str, tuple[float, float]], dict[Pair, tuple[End, End]]]


def _imported(run: Run, skipped: dict[str, str]) -> Plan:
    if not run.correlations.pairs:
        raise CodawatchError(
            "Nothing has been imported for this preprocess.band_hz and correlate.max_lag_s: see `codawatch import`."
        )
    source, made = run.config.source, Imported.read(run.store, run.correlations)
    if advice := unsuited(run.config, made.span_days, made.spacing_days):
        run.warn(advice)
    wanted = [c for c in sorted(run.catalog.channels) if matches(c, source.select) and not matches(c, source.exclude)]
    positions = _located(run, wanted, skipped)
    placed = [(a, b) for a, b in run.correlations.pairs if a in positions and b in positions]
    pairs, left_out = choose_pairs(placed, run.config.correlate)
    skipped |= left_out
    if placed and not pairs:
        raise SettingsError(
            "correlate.components and correlate.single_station leave none of the imported pairs, which are "
            f"{some_of(list(left_out))}."
        )
    return positions, {(a, b): (End((a,)), End((b,))) for a, b in pairs}


def _recorded(run: Run, skipped: dict[str, str]) -> Plan:
    source, settings = run.config.source, run.config.correlate
    positions = _located(run, usable_channels(run, skipped), skipped)
    chosen = best_channels(run, positions, skipped)
    sensors = {c: positions[c] for c in chosen if not (source.needs_horizontals and is_horizontal(c))}
    components = Components(run, chosen, positions, skipped)
    pairs = _pairs(run, sensors) if settings.components and sensors else []
    for first, second in pairs:
        components.add(first, second, settings.components)
    for sensor in sensors:
        components.add(sensor, sensor, settings.single_station)
    for channel in () if settings.single_station else set(sensors) - {end for pair in pairs for end in pair}:
        skipped[channel] = "no other station is near enough (correlate.max_distance_km)"
    return positions, components.ends


def _located(run: Run, channels: list[str], skipped: dict[str, str]) -> dict[str, tuple[float, float]]:
    """A position is remembered, so that history survives a station's removal from the list."""
    positions, changed = {}, False
    for channel in channels:
        known = run.catalog.channels[channel]
        if (listed := run.stations.position(channel)) and listed != known.get("position"):
            known["position"], changed = listed, True
        position = known.get("position") or known.get("recorded_position", [])[1:]
        in_metres = [place[3:] for place in sorted(known.get("places", ())) if place[2] == "xy_m"]
        if not position and in_metres and (epsg := run.config.source.epsg):
            position = [axis[0] for axis in to_degrees(in_metres[-1][:1], in_metres[-1][1:], epsg)]
        if position:
            positions[channel] = (position[0], position[1])
        else:
            skipped[channel] = (
                "its files give metres, which need source.epsg" if in_metres else why_unplaced(run, channel)
            )
    if changed:
        run.catalog.write_channels()
    if not positions:
        if any("places" in run.catalog.channels[channel] for channel in channels):
            raise SettingsError("source.epsg: the files give positions in metres, and dv/v maps need their EPSG code.")
        raise none_placed(run, channels)
    return positions


def _pairs(run: Run, positions: dict[str, tuple[float, float]]) -> list[Pair]:
    settings = run.config.correlate
    by_station = defaultdict(list)
    for channel in positions:
        by_station[station_of(channel)].append(channel)
    groups = list(by_station.values())
    latitude, longitude = np.array([positions[group[0]] for group in groups]).T
    close = select_pairs(
        latitude, longitude, settings.max_distance_km, settings.min_neighbours, settings.neighbour_reach
    )
    if not close and settings.single_station:
        return []
    if len(groups) == 1:
        raise CodawatchError(
            f"Only one station is usable ({groups[0][0]}). See `codawatch status`, or set correlate.single_station."
        )
    if not close:
        nearest = min(
            distance_km(latitude[i], longitude[i], latitude[:i], longitude[:i]).min() for i in range(1, len(groups))
        )
        raise SettingsError(
            f"correlate.max_distance_km is {settings.max_distance_km:g}, but the closest stations are "
            f"{nearest:.1f} km apart. Raise it."
        )
    known = run.catalog.channels
    return sorted(
        (min(a, b), max(a, b))
        for i, j in close
        for a, b in product(groups[i], groups[j])
        if known[a]["first"] <= known[b]["last"] and known[b]["first"] <= known[a]["last"]
    )


def _register(run: Run, pairs: list[Pair], positions: dict[str, tuple[float, float]]) -> dict[int, Pair]:
    """New pairs get their rows in an order that keeps each block to few stations."""
    stored = run.correlations
    if not pairs:
        raise CodawatchError(
            "No two neighbouring stations recorded these components on the same day. See `codawatch status`."
        )
    new = sorted(set(pairs) - set(stored.pairs))
    if new:
        ends = np.array([[positions[channel] for channel in pair] for pair in new])
        longitude = unwrap_longitude(ends[..., 1].ravel()).reshape(-1, 2).mean(axis=1)
        new = [new[i] for i in neighbourly_order(ends[..., 0].mean(axis=1), longitude, stored.block_rows)]
    stored.register(new, run.correlation_settings)
    wanted = set(pairs)
    return {row: pair for row, pair in enumerate(stored.pairs) if pair in wanted}
