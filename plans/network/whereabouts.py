"""Where each channel stood, day by day: by the station lists, or else by its files."""

import math
from typing import Any

from ...config.days import DAY_S
from ...config.settings import Config
from ...science.history.timeline import EVER, Timeline
from ...science.maps.geometry import distance_km
from ...sources.stations.coordinates import is_placeholder, to_degrees
from ...sources.stations.sensors import same_place_km
from ..inventory import Inventory

Position = tuple[float, float]
# None on the day of a move, which counts for neither place.
Stays = Timeline[Position | None]
_Step = tuple[float, Position]
_NEAR_MIDNIGHT_S = 600


def newest(stays: Stays) -> Position:
    return next(position for position in reversed(stays.values) if position)


def whereabouts(config: Config, inventory: Inventory, channels: list[str]) -> dict[str, Stays]:
    """Of those that have a position. What a list gave is remembered, so that it survives their removal from it."""
    found, changed, apart_km = {}, False, same_place_km(config.preprocess)
    for channel in channels:
        known = inventory.catalog.channels[channel]
        if listed := _listed(inventory, channel):
            earlier = [[start_s, *position] for start_s, position in listed] if len(listed) > 1 else None
            if (list(listed[-1][1]), earlier) != (known.get("position"), known.get("listed")):
                known["position"], known["listed"], changed = list(listed[-1][1]), earlier, True
        # Format 1 remembered placeholders too.
        if steps := listed or _real(_remembered(known)) or _real(_recorded(known, config.source.epsg)):
            found[channel] = _stays(steps, apart_km)
    if changed:
        inventory.catalog.write_channels()
    return found


def _listed(inventory: Inventory, channel: str) -> list[_Step]:
    """From when each place holds. An earlier list wins a tie."""
    epochs = {(epoch["start_s"], epoch["end_s"]): epoch for epoch in reversed(inventory.stations.places(channel))}
    steps: list[_Step] = []
    for times, epoch in sorted(epochs.items()):
        position = epoch["latitude"], epoch["longitude"]
        if not math.isnan(position[0]) and (not steps or steps[-1][1] != position):
            steps.append((times[0], position))
        # A stay within a longer one ends in a return, if the channel recorded on.
        around = [e for (start_s, end_s), e in epochs.items() if start_s < times[0] and times[1] < end_s]
        is_followed = any(times[0] < start_s <= times[1] + DAY_S for start_s, _ in epochs)
        if around and not is_followed and times[1] < inventory.catalog.channels[channel]["last"] * DAY_S:
            outer = max(around, key=lambda epoch: epoch["start_s"])
            steps += [(times[1], (outer["latitude"], outer["longitude"]))] * (not math.isnan(outer["latitude"]))
    return steps


def _real(steps: list[_Step]) -> list[_Step]:
    return [step for step in steps if not is_placeholder(*step[1])]


def _remembered(known: dict[str, Any]) -> list[_Step]:
    rows = known.get("listed") or ([[0, *known["position"]]] if known.get("position") else [])
    return [(start_s, (latitude, longitude)) for start_s, latitude, longitude in rows]


def _recorded(known: dict[str, Any], epsg: int | None) -> list[_Step]:
    """Files say only between which days it stood at each place. Where those overlap, the briefer stay counts."""
    places = [(first, last, (a, b)) for first, last, kind, a, b in known.get("places", ()) if kind == "position"]
    last_known = known.get("recorded_position", [])[1:]
    if not places and last_known:
        return [(0, (last_known[0], last_known[1]))]
    if not places and epsg:
        for first, last, _, x_m, y_m in known.get("places", ()):
            (latitude,), (longitude,) = to_degrees([x_m], [y_m], epsg)
            places.append((first, last, (latitude, longitude)))
    steps: list[_Step] = []
    for day in sorted({edge for first, last, _ in places for edge in (first, last + 1)}):
        if held := [(last - first, position) for first, last, position in places if first <= day <= last]:
            steps.append((day * DAY_S, min(held)[1]))
    return [*steps, (steps[-1][0], (last_known[0], last_known[1]))] if last_known else steps


def _stays(steps: list[_Step], apart_km: float) -> Stays:
    """Positions that are not apart are surveys of one place, and the newest is taken for all."""
    if len(steps) == 1:
        return Timeline((steps[0][1],))
    places: list[Position] = []
    same: dict[Position, Position] = {}
    for _, position in reversed(steps):
        if position not in same:
            same[position] = next((p for p in places if distance_km(*p, *position) <= apart_km), position)
            places += [position] * (same[position] == position)
    days: list[tuple[int, Position | None]] = [(EVER.start, same[steps[0][1]])]
    for start_s, position in steps[1:]:
        if same[position] != days[-1][1]:
            day = max(EVER.start, math.floor((start_s + _NEAR_MIDNIGHT_S) / DAY_S))
            days += [(day, None), (day + (start_s > day * DAY_S + _NEAR_MIDNIGHT_S), same[position])]
    return Timeline.of(days)
