"""An array's receivers: each a channel, for as long as it stood in one place."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...config.days import DAY_S, label, overlap
from ...config.errors import CodawatchError, SettingsError
from ...config.phrases import Warn, some_of
from ...config.settings import Config, Preprocess
from ...science.arrays.spread import Spread, spacing_m, strays
from ...science.maps.geometry import KM_PER_DEGREE
from ...sources.stations.channels import matches
from ...sources.stations.coordinates import is_projected, to_degrees, to_grid
from ...sources.stations.sensors import channels_of
from ...storage.catalog import Catalog
from ...storage.correlations import Pair
from ..inventory import Inventory
from ..listing import Files
from ..network.selection import best_sensors, none_placed, usable_channels, why_unplaced

ALL = "all"
# Less than this share of the spacing is a better survey of the same place.
_MOVE = 0.1
_DENSE_M = 200


class Stay(NamedTuple):
    """A channel between two times. One that never moved has no limits, whatever dates its list gives.

    A `half` of 1 or 2 takes only the earlier or the later half of each day's segments.
    """

    channel: str
    start_s: float = -math.inf
    end_s: float = math.inf
    half: int = 0


class _Place(NamedTuple):
    stay: Stay
    degrees: tuple[float, float] | None
    xy_m: tuple[float, float] | None


@dataclass(frozen=True)
class Receivers:
    """`days` run from each one's first day to its last, within the run's dates."""

    stays: list[Stay]
    spread: Spread
    days: list[range]

    def take(self, rows: list[int]) -> "Receivers":
        spread = self.spread.take(rows, [self.spread.names[i] for i in rows])
        return Receivers([self.stays[i] for i in rows], spread, [self.days[i] for i in rows])


def plan_receivers(config: Config, files: Files, pairs: list[Pair], skipped: dict[str, str], warn: Warn) -> Receivers:
    """`pairs` are the monitor's, whose sensors are preferred. `skipped` is told why each channel is left out."""
    inventory, catalog, stations = files.inventory, files.inventory.catalog, files.inventory.stations
    channels = usable_channels(config, files, skipped)
    places = {channel: _places(inventory, channel) for channel in sorted(channels, key=_natural)}
    skipped |= {channel: why_unplaced(stations, channel) for channel in channels if not places[channel]}
    if not any(places.values()):
        raise none_placed(stations, channels)
    if stations and not any(map(stations.places, channels)):
        warn(f"The station list names none of {some_of(channels)}, so the files' own positions are used.")
    positions = {channel: _in_degrees(own[-1]) for channel, own in places.items() if own}
    chosen = set(channels_of(best_sensors(config, inventory, pairs, positions, skipped)))
    placed = [place for channel in places if channel in chosen for place in places[channel]]
    found = _receivers(catalog, files.days, *_on_one_map(config.source.epsg, placed, skipped))
    if skipped:
        channel, why = min(skipped.items())
        warn(f"{len(skipped):,} left out of the receivers: {channel}, {why}{', and more' * (len(skipped) > 1)}.")
    if len(found.stays) < 2:
        known = catalog.channels.values()
        raise CodawatchError(
            f"A gather needs two receivers, and these dates have {some_of(found.spread.names) or 'none'}. "
            f"The recordings are of {label(min(c['first'] for c in known), max(c['last'] for c in known))}."
        )
    _warn_of_doubts(config.preprocess, catalog, found.spread, warn)
    return found


def _in_degrees(place: _Place) -> tuple[float, float] | None:
    """Only to tell sensors apart, so a survey's own grid may lie anywhere."""
    if place.xy_m and not place.degrees:
        return place.xy_m[1] / 1000 / KM_PER_DEGREE, place.xy_m[0] / 1000 / KM_PER_DEGREE
    return place.degrees


def _warn_of_doubts(settings: Preprocess, catalog: Catalog, spread: Spread, warn: Warn) -> None:
    if far := [spread.names[i] for i in np.flatnonzero(strays(spread.xy_m))]:
        warn(f"Far from all the others, and so left out of dispersion: {some_of(far)}. Check the coordinates.")
    if "band_hz" not in settings.model_fields_set and spacing_m(spread.xy_m) < _DENSE_M:
        top_hz = min(30, 0.4 * max(known["rate_hz"] for known in catalog.channels.values()))
        advice = f" Try [{top_hz / 30:.2g}, {top_hz:.2g}]." * (top_hz > settings.band_hz[1])
        warn(f"preprocess.band_hz is not set, and its default suits stations that are kilometres apart.{advice}")


def _natural(name: str) -> list[tuple[str, int]]:
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d*)", name)]


def _places(inventory: Inventory, channel: str) -> list[_Place]:
    """In time order: from the station list, or else from the files, or else as a monitoring run last knew it."""
    known = inventory.catalog.channels[channel]
    listed = {epoch["start_s"]: epoch for epoch in reversed(inventory.stations.places(channel))}
    found = []
    for start_s, epoch in sorted(listed.items()):
        degrees = None if math.isnan(epoch["latitude"]) else (epoch["latitude"], epoch["longitude"])
        found.append(_Place(Stay(channel, start_s, epoch["end_s"]), degrees, epoch.get("xy_m")))
    for first, last, kind, *where in () if listed else sorted(known.get("places", ())):
        # Files say only on which days it stood there, so the day of a move counts for neither place.
        stay = Stay(channel, max(first * DAY_S, found[-1].stay.end_s if found else -math.inf), (last + 1) * DAY_S)
        if found:
            found[-1] = found[-1]._replace(stay=found[-1].stay._replace(end_s=min(found[-1].stay.end_s, first * DAY_S)))
        found.append(_Place(stay, *((None, where) if kind == "xy_m" else (where, None))))
    position = known.get("position") or known.get("recorded_position", [])[1:]
    return found or ([_Place(Stay(channel), position, None)] if position else [])


def _on_one_map(epsg: int | None, places: list[_Place], skipped: dict[str, str]) -> tuple[list[Stay], Spread]:
    if epsg and is_projected(epsg):
        x_m, y_m = np.array([place.xy_m or (0, 0) for place in places]).T.tolist()
        projected = zip(places, *to_degrees(x_m, y_m, epsg), strict=True)
        degrees = np.array([place.degrees or (latitude, longitude) for place, latitude, longitude in projected])
        names, xy_m = [p.stay.channel for p in places], np.stack(to_grid(degrees[:, 0], degrees[:, 1], epsg), axis=1)
        return [place.stay for place in places], Spread.from_grid(names, xy_m, f"EPSG:{epsg}", degrees)
    local = sum(place.degrees is None for place in places) > len(places) / 2
    for place in places:
        if (place.degrees is None) != local:
            skipped[place.stay.channel] = (
                "some positions are in degrees and some in metres; source.epsg would join them"
            )
    places = [place for place in places if place.stay.channel not in skipped]
    names, where = [p.stay.channel for p in places], np.array([p.xy_m if local else p.degrees for p in places])
    return [place.stay for place in places], Spread(names, where) if local else Spread.from_degrees(names, where)


def _receivers(catalog: Catalog, days: range, stays: list[Stay], spread: Spread) -> Receivers:
    """A channel that moved is a receiver for each place, numbered as NET.STA.LOC.CHA@1."""
    rows_of = defaultdict(list)
    for row, stay in enumerate(stays):
        rows_of[stay.channel].append(row)
    moved_m = max(1.0, _MOVE * spacing_m(spread.xy_m[[rows[-1] for rows in rows_of.values()]]))
    found = []
    for channel, rows in rows_of.items():
        recorded = catalog.days(channel)
        own = [(row, stay) for row, stay in _moves(rows, stays, spread.xy_m, moved_m) if _days(stay, recorded)]
        for number, (row, stay) in enumerate(own, 1):
            if held := _days(stay, overlap(recorded, days)):
                found.append((row, stay, f"{channel}@{number}" if len(own) > 1 else channel, held))
    spread = spread.take([one[0] for one in found], [one[2] for one in found])
    return Receivers([one[1] for one in found], spread, [one[3] for one in found])


def _moves(rows: list[int], stays: list[Stay], xy_m: np.ndarray, moved_m: float) -> list[tuple[int, Stay]]:
    """Each place's newest row, and the time from arriving to leaving."""
    found = [(rows[0], Stay(stays[rows[0]].channel))]
    for row in rows[1:]:
        last, stay = found.pop()
        if math.dist(xy_m[last], xy_m[row]) > moved_m:
            found.append((last, stay._replace(end_s=min(stays[last].end_s, stays[row].start_s))))
            stay = stay._replace(start_s=stays[row].start_s)
        found.append((row, stay))
    return found


def _days(stay: Stay, within: range) -> range:
    first, stop = np.clip([stay.start_s / DAY_S, stay.end_s / DAY_S], within.start, max(within.start, within.stop))
    return range(math.floor(first), math.ceil(stop))


def source_patterns(given: str | Sequence[str]) -> list[str]:
    """Each may itself be a list with commas."""
    items = [given] if isinstance(given, str) else given
    if not (found := [part.strip() for item in items for part in str(item).split(",") if part.strip()]):
        raise SettingsError(f"--source needs a receiver, such as NET.STA, or {ALL}.")
    return found


def names_one(patterns: list[str]) -> bool:
    """Whether they ask for a single source, as opposed to however many there may be."""
    return len(patterns) == 1 and patterns[0].lower() != ALL and not set("*?[") & set(patterns[0])


def find_sources(catalog: Catalog, receivers: Receivers, patterns: list[str], skipped: dict[str, str]) -> np.ndarray:
    names, found = receivers.spread.names, set()
    for pattern in patterns:
        wanted, _, place = ("*" if pattern.lower() == ALL else pattern).partition("@")
        # With no dot, it is a station's code before it is a network's or a channel's.
        for attempt in [wanted] if "." in wanted else [f"*.{wanted}", wanted]:
            if rows := [i for i, stay in enumerate(receivers.stays) if _is_named(stay.channel, attempt)]:
                break
        if not rows and wanted.isdecimal():
            numbers = (catalog.channels[stay.channel].get("numbers", ()) for stay in receivers.stays)
            rows = [i for i, own in enumerate(numbers) if int(wanted) in own]
        if not (rows := [i for i in rows if not place or names[i].endswith(f"@{place}")]):
            raise SettingsError(
                f"--source {pattern}: {_why_not(catalog, wanted, skipped)}. The receivers are {some_of(names)}."
            )
        if len(rows) > 1 and names_one([pattern]):
            raise SettingsError(
                f"--source {pattern} could be any of {some_of([names[i] for i in rows])}. Name one of them, or several."
            )
        found.update(rows)
    return np.array(sorted(found))


def _is_named(channel: str, pattern: str) -> bool:
    return matches(channel, [pattern + ".*.*" if pattern.count(".") == 1 else pattern])


def _why_not(catalog: Catalog, pattern: str, skipped: dict[str, str]) -> str:
    channel = next((channel for channel in catalog.channels if matches(channel, [pattern])), None)
    if channel is None:
        return "there is no such channel"
    return f"{channel} is left out ({skipped.get(channel, 'by the dates, source.select or source.exclude')})"
