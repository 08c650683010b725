"""Positions and dates in a station list that cannot be right."""

import math
import time
from collections import defaultdict
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import combinations

from ...config.days import DAY_S
from ...science.maps.geometry import distance_km
from .coordinates import is_placeholder
from .metadata import EARLIEST, LATEST, Epoch

# Sensors of one station may be kilometres apart, but a wrong sign or digit puts them farther.
_STATION_KM = 10.0


def unplaced(epoch: Epoch, problem: str) -> Epoch:
    return replace(epoch, latitude=math.nan, longitude=math.nan, xy_m=None, problem=problem)


def is_about_the_origin(epochs: list[Epoch]) -> bool:
    """Whether one station is at 0, 0 and all others within a degree, as where a model's grid is given in degrees."""
    sizes = [(e.network, e.station, max(abs(e.latitude), abs(e.longitude))) for e in epochs if e.is_placed]
    at_zero = {(network, station) for network, station, size in sizes if size == 0}
    return len(at_zero) == 1 and 0 < max(size for *_, size in sizes) < 1


def in_sequence(epochs: list[Epoch]) -> list[Epoch]:
    """An epoch that says only when it ended starts where the one before it did."""
    ends = defaultdict(set)
    for epoch in epochs:
        ends[_subject(epoch)].add(epoch.end_s)

    def started(epoch: Epoch) -> Epoch:
        earlier = [end_s for end_s in ends[_subject(epoch)] if end_s < epoch.end_s]
        return replace(epoch, start_s=max(earlier)) if earlier else epoch

    return [started(epoch) if epoch.start_s == EARLIEST else epoch for epoch in epochs]


def _subject(epoch: Epoch) -> tuple[str | None, ...]:
    return epoch.network, epoch.station, epoch.location, epoch.channel


def clashes(epochs: list[Epoch], with_open: bool = False) -> list[tuple[int, int]]:
    """The pairs of epochs that put one channel or station in two places at once.

    They may share the day of a move. Unless `with_open`, an epoch with no end lasts until the next one starts.
    """
    groups = defaultdict(list)
    for index, epoch in enumerate(epochs):
        groups[_subject(epoch)].append(index)
    # An end that is still to come, such as 2599-12-31, stands for none.
    found, open_s = [], math.inf if with_open else time.time()
    for group in groups.values():
        # A row that is repeated says nothing new.
        distinct = {_when_and_where(epochs[i]): i for i in reversed(group) if epochs[i].is_placed}
        for i, j in combinations(sorted(distinct.values()), 2):
            first, second = sorted((epochs[i], epochs[j]), key=lambda epoch: epoch.start_s)
            overlap = first.start_s == second.start_s or second.start_s + DAY_S < first.end_s < open_s
            if overlap and _lie_apart(first, second) and first.end_s > first.start_s and second.end_s > second.start_s:
                found.append((i, j))
    return found


def are_on_one_point(epochs: list[Epoch]) -> bool:
    """Whether three stations or more all have the same position, and no depths tell them apart."""
    placed = [epoch for epoch in epochs if epoch.is_placed]
    points = {epoch.xy_m or (epoch.latitude, epoch.longitude) for epoch in placed}
    heights = {epoch.height_m for epoch in placed} - {None}
    return len(points) == 1 and len(heights) <= 1 and len({(e.network, e.station) for e in placed}) >= 3


def on_one_point(epochs: list[Epoch], name: str) -> list[Epoch]:
    problem = f"{name} puts all its stations on one point, at one height"
    return [unplaced(epoch, problem) if epoch.is_placed else epoch for epoch in epochs]


def screened(epochs: list[Epoch], name: str) -> list[Epoch]:
    """An inventory's epochs, without the positions that cannot be right, and with the reasons."""
    has_origin = is_about_the_origin(epochs)
    epochs = in_sequence([_checked(epoch, name, has_origin) for epoch in epochs])
    if are_on_one_point(epochs):
        return on_one_point(epochs, name)
    problems = {}
    for i, j in clashes(epochs):
        starts = f"from {_day(epochs[i].start_s)} and from {_day(epochs[j].start_s)}"
        problems[i] = problems[j] = f"{name} has epochs {starts} that overlap, and put it in different places"
    for i, j in clashes(epochs, with_open=True):
        day = _day(max(epochs[i].start_s, epochs[j].start_s))
        moved = f"{name} puts it elsewhere from {day} without ending the epoch before, and that is taken for a move"
        epochs[j] = replace(epochs[j], problem=epochs[j].problem or moved)
    problems |= _far_from_their_station(epochs, name)
    return [unplaced(epoch, problems[i]) if i in problems else epoch for i, epoch in enumerate(epochs)]


def _checked(epoch: Epoch, name: str, has_origin: bool) -> Epoch:
    if epoch.end_s < epoch.start_s:
        dates = f"ends on {_day(epoch.end_s)}, before it starts on {_day(epoch.start_s)}"
        epoch = replace(epoch, end_s=epoch.start_s, problem=f"{name} has an epoch that {dates}")
    if epoch.is_placed and not has_origin and is_placeholder(epoch.latitude, epoch.longitude):
        return unplaced(epoch, f"{name} gives a placeholder for its position, such as 0, 0 or -12345")
    return epoch


def _far_from_their_station(epochs: list[Epoch], name: str) -> dict[int, str]:
    """A station's entry has only one of the places that it has had, so channels that ended elsewhere are history."""
    stations: dict[tuple[str, str], list[int]] = defaultdict(list)
    for index, epoch in enumerate(epochs):
        stations[epoch.network, epoch.station] += [index] * epoch.is_placed
    problems: dict[int, str] = {}
    for indices in stations.values():
        sites = [epochs[i] for i in indices if epochs[i].channel is None]
        channels = defaultdict(list)
        for i in (i for i in indices if sites and epochs[i].channel is not None):
            channels[epochs[i].location, epochs[i].channel].append(i)
        newest_s = max((epochs[i].start_s for own in channels.values() for i in own), default=EARLIEST)
        for own in channels.values():
            km = min(_km(epochs[i], site) for i in own for site in sites)
            if km > _STATION_KM and any(epochs[i].end_s > newest_s for i in own):
                problems |= dict.fromkeys(own, f"{name} puts {epochs[own[0]].channel} {km:,.0f} km from its station")
    return problems


def _km(a: Epoch, b: Epoch) -> float:
    is_same = (a.latitude, a.longitude) == (b.latitude, b.longitude)
    return 0.0 if is_same else float(distance_km(a.latitude, a.longitude, b.latitude, b.longitude))


def _when_and_where(epoch: Epoch) -> tuple[object, ...]:
    return epoch.start_s, epoch.end_s, epoch.xy_m or (epoch.latitude, epoch.longitude)


def _lie_apart(epoch: Epoch, other: Epoch) -> bool:
    if epoch.xy_m and other.xy_m:
        return math.dist(epoch.xy_m, other.xy_m) > 1
    east = abs((epoch.longitude - other.longitude + 180) % 360 - 180)
    return max(abs(epoch.latitude - other.latitude), east) > 1e-3


def _day(seconds: float) -> str:
    if not EARLIEST < seconds < LATEST:
        return "the beginning"
    return str((datetime(1970, 1, 1) + timedelta(seconds=seconds)).date())
