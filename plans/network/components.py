"""Pairs of components: which to make, and from which recorded channels each end is built."""

from dataclasses import dataclass
from itertools import product

from ...config.days import label, overlap
from ...science.history.timeline import Timeline, together
from ...science.rotate import bearing, direction
from ...sources.stations.sensors import Station
from ...storage.correlations import Pair
from ..inventory import Inventory
from .whereabouts import Stays, newest


@dataclass(frozen=True)
class End:
    """One recorded channel, or two horizontal ones to be turned to a direction in degrees, which a move changes."""

    channels: tuple[str, ...]
    direction: Timeline[float] | None = None

    def direction_on(self, day: int) -> float | None:
        return self.direction.on(day) if self.direction else None


class Components:
    def __init__(
        self, inventory: Inventory, stations: dict[str, Station], stays: dict[str, Stays], skipped: dict[str, str]
    ) -> None:
        self._inventory = inventory
        self._stations = stations
        self._stays = stays
        self._skipped = skipped
        self._offered: dict[tuple[str, bool], list[tuple[str, ...]]] = {}
        self.ends: dict[Pair, tuple[End, End]] = {}

    def add(self, first: str, second: str, codes: tuple[str, ...]) -> None:
        """Two stations in the order of their ids, or the same one twice. Any two sensors that overlap in time pair."""
        for code in codes:
            both = list(product(self._sensors(first, code[0] == "Z"), self._sensors(second, code[1] == "Z")))
            if first == second:
                both = [(a, b) for a, b in both if a[0][:-1] == b[0][:-1] and (a == b or len(a) != len(b))] or both
            for sensors in both:
                if overlap(*(self._inventory.catalog.days(sensor[0]) for sensor in sensors)):
                    self._add(sensors, code)

    def _add(self, sensors: tuple[tuple[str, ...], ...], code: str) -> None:
        names = [s[0] if letter == "Z" else s[0][:-1] + letter for s, letter in zip(sensors, code, strict=True)]
        source, receiver = (self._end(sensors, index, letter) for index, letter in enumerate(code))
        self.ends[min(names), max(names)] = (source, receiver) if names[0] <= names[1] else (receiver, source)

    def _end(self, sensors: tuple[tuple[str, ...], ...], index: int, letter: str) -> End:
        if letter == "Z":
            return End(sensors[index])
        stays = [self._stays[sensor[0]] for sensor in sensors]

        def turned(places: tuple[tuple[float, float] | None, ...]) -> float:
            a, b = (place or newest(own) for place, own in zip(places, stays, strict=True))
            return round(direction(letter, bearing(*b, *a) + 180 if index else bearing(*a, *b)), 2)

        return End(sensors[index], together(*stays).map(turned))

    def _sensors(self, name: str, vertical: bool) -> list[tuple[str, ...]]:
        if (name, vertical) not in self._offered:
            station = self._stations[name]
            if vertical:
                found: list[tuple[str, ...]] = [(channel,) for channel in station.verticals]
                if not found:
                    self._skipped[station.channels[0][:-1] + "Z"] = f"{name} has no vertical channel"
            else:
                found = [both for both in station.horizontals if self._is_oriented(both)]
                if not station.horizontals:
                    self._skipped[station.channels[0][:-1] + "?"] = f"{name} lacks two horizontal channels"
            self._offered[name, vertical] = found
        return self._offered[name, vertical]

    def _is_oriented(self, both: tuple[str, str]) -> bool:
        recorded = self._inventory.catalog.days(both[0])
        spans = [
            (overlap(days, recorded), known) for days, known in self._inventory.orientations.azimuths(both).spans()
        ]
        is_ever_known = any(days and known for days, known in spans)
        for days in (days for days, known in spans if days and not known):
            when = f"on {label(days[0], days[-1])}, " * is_ever_known
            self._skipped[both[0]] = (
                f"{when}its orientation is not known, is not level, or is that of the other horizontal; "
                "give its azimuth in source.stations"
            )
        return is_ever_known
