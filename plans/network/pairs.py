"""Which channels and pairs a run works on, and why the others are left out."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ...config.digest import digest
from ...config.errors import CodawatchError, SettingsError
from ...config.phrases import Warn, some_of
from ...config.settings import Config, Source
from ...science.maps.geometry import neighbourly_order, unwrap_longitude
from ...sources.stations.channels import is_asked_for, matches
from ...sources.stations.metadata import station_of
from ...sources.stations.sensors import Station
from ...storage.catalog import Catalog
from ...storage.correlations import Correlations, Pair
from ...storage.identity import correlation_settings
from ...storage.imported import Imported
from ...storage.series import ImportedSeries
from ..import_settings import unsuited
from ..inventory import Inventory
from ..listing import Files
from .components import Components, End
from .imported import choose_pairs
from .neighbours import neighbours
from .selection import best_sensors, none_placed, usable_channels, why_unplaced
from .whereabouts import Position, Stays, newest, whereabouts


@dataclass(frozen=True)
class Network:
    """`pairs` is keyed by row in the correlations, in rising order.

    `positions` are the newest, as (latitude, longitude), and `moved` has all those of an end that had several.
    `own_names` gives the station of each sensor that is not of its NET.STA.
    """

    inventory: Inventory
    positions: dict[str, Position]
    pairs: dict[int, Pair]
    skipped: dict[str, str]
    ends: dict[Pair, tuple[End, End]]
    moved: dict[str, Stays] = field(default_factory=dict)
    own_names: dict[str, str] = field(default_factory=dict)

    @cached_property
    def channels(self) -> list[str]:
        """Those that were recorded, from which the pairs' ends are made."""
        return sorted({channel for pair in self.pairs.values() for end in self.ends[pair] for channel in end.channels})

    @cached_property
    def identity(self) -> str:
        return digest(list(self.pairs.items()), [e.direction for pair in self.pairs.values() for e in self.ends[pair]])

    def station(self, channel: str) -> str:
        return self.own_names.get(channel[:-1]) or station_of(channel)


def plan_network(config: Config, files: Files, stored: Correlations, skipped: dict[str, str], warn: Warn) -> Network:
    """New pairs are given their rows. `skipped` is told why each channel is left out, even if that leaves none."""
    if config.source.kind == "imported":
        stays, ends, stations = _imported(config, files.inventory, stored, skipped, warn)
    else:
        stays, ends, stations = _recorded(config, files, stored, skipped)
    stays |= {n: stays[end.channels[0]] for pair, both in ends.items() for n, end in zip(pair, both, strict=True)}
    positions = {name: newest(own) for name, own in stays.items()}
    moved = {name: own for name, own in stays.items() if own.changes}
    names = {c[:-1]: name for name, station in stations.items() for c in station.channels if name != station_of(c)}
    rows = _register(stored, correlation_settings(config), sorted(ends), positions)
    return Network(files.inventory, positions, rows, skipped, ends, moved, names)


def series_network(series: ImportedSeries, source: Source, inventory: Inventory) -> Network:
    pairs = {
        row: pair
        for row, pair in enumerate(series.pairs)
        if all(matches(end, source.select) and not matches(end, source.exclude) for end in pair)
    }
    if not pairs:
        raise SettingsError(f"source.select and source.exclude leave none of the series, such as {series.pairs[0][0]}.")
    # The station list may have been corrected since the import.
    positions = {
        end: inventory.stations.position(end) or series.positions[station_of(end)]
        for pair in pairs.values()
        for end in pair
    }
    ends = {pair: (End(pair[:1]), End(pair[1:])) for pair in pairs.values()}
    return Network(inventory, {end: (a, b) for end, (a, b) in positions.items()}, pairs, {}, ends)


Plan = tuple[dict[str, Stays], dict[Pair, tuple[End, End]], dict[str, Station]]


def _imported(config: Config, inventory: Inventory, stored: Correlations, skipped: dict[str, str], warn: Warn) -> Plan:
    if not stored.pairs:
        raise CodawatchError(
            "Nothing has been imported for this preprocess.band_hz and correlate.max_lag_s: see `codawatch import`."
        )
    source, made = config.source, Imported.read(stored.store, stored)
    if advice := unsuited(config, made.span_days, made.spacing_days):
        warn(advice)
    wanted = [c for c in sorted(inventory.catalog.channels) if is_asked_for(c, source)]
    stays = _located(config, inventory, wanted, skipped)
    placed = [(a, b) for a, b in stored.pairs if a in stays and b in stays]
    pairs, left_out = choose_pairs(placed, config.correlate)
    skipped |= left_out
    if placed and not pairs:
        raise SettingsError(
            "correlate.components and correlate.single_station leave none of the imported pairs, which are "
            f"{some_of(list(left_out))}."
        )
    return stays, {(a, b): (End((a,)), End((b,))) for a, b in pairs}, {}


def _recorded(config: Config, files: Files, stored: Correlations, skipped: dict[str, str]) -> Plan:
    settings, inventory = config.correlate, files.inventory
    stays = _located(config, inventory, usable_channels(config, files, skipped), skipped)
    stations = best_sensors(
        config, inventory, stored.pairs, {channel: newest(own) for channel, own in stays.items()}, skipped
    )
    places = {
        name: _places(inventory.catalog, station, stays) for name, station in stations.items() if station.channels
    }
    close = neighbours(places, settings) if settings.components and places else []
    components = Components(inventory, stations, stays, skipped)
    for first, second in close:
        components.add(first, second, settings.components)
    for name in places:
        components.add(name, name, settings.single_station)

    in_use = {channel for both in components.ends.values() for end in both for channel in end.channels}
    has_neighbours, explained = {name for both in close for name in both}, set(map(station_of, skipped))
    for name, station in stations.items():
        for channel in station.channels[:1] if in_use.isdisjoint(station.channels) else ():
            if settings.components and name not in has_neighbours:
                skipped[channel] = "no other station is near enough (correlate.max_distance_km)"
            elif station_of(channel) not in explained:
                skipped[channel] = "no station near it recorded these components in its time (correlate.components)"
    for channel in stays:
        if station_of(channel) not in places and station_of(channel) not in explained:
            skipped[channel] = "it is horizontal, and its sensor has no second horizontal"
    return stays, components.ends, stations


def _places(catalog: Catalog, station: Station, stays: dict[str, Stays]) -> list[Position]:
    """The newest last."""
    channels = sorted(station.channels, key=lambda channel: -catalog.channels[channel]["last"])
    return list(dict.fromkeys(place for c in channels for place in reversed(stays[c].values) if place))[::-1]


def _located(config: Config, inventory: Inventory, channels: list[str], skipped: dict[str, str]) -> dict[str, Stays]:
    stays = whereabouts(config, inventory, channels)
    in_metres = [channel for channel in channels if "places" in inventory.catalog.channels[channel]]
    for channel in (channel for channel in channels if channel not in stays):
        skipped[channel] = (
            "its files give metres, which need source.epsg"
            if channel in in_metres
            else why_unplaced(inventory.stations, channel)
        )
    if not stays:
        if in_metres:
            raise SettingsError("source.epsg: the files give positions in metres, and dv/v maps need their EPSG code.")
        raise none_placed(inventory.stations, channels)
    return stays


def _register(
    stored: Correlations, settings: dict[str, Any], pairs: list[Pair], positions: dict[str, Position]
) -> dict[int, Pair]:
    """New pairs get their rows in an order that keeps each block to few stations."""
    if not pairs:
        raise CodawatchError(
            "No two neighbouring stations recorded these components on the same day. See `codawatch status`."
        )
    new = sorted(set(pairs) - set(stored.pairs))
    if new:
        ends = np.array([[positions[channel] for channel in pair] for pair in new])
        longitude = unwrap_longitude(ends[..., 1].ravel()).reshape(-1, 2).mean(axis=1)
        new = [new[i] for i in neighbourly_order(ends[..., 0].mean(axis=1), longitude, stored.block_rows)]
    stored.register(new, settings)
    wanted = set(pairs)
    return {row: pair for row, pair in enumerate(stored.pairs) if pair in wanted}
