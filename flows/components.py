"""Pairs of components: which to make, and from which recorded channels each end is built."""

from dataclasses import dataclass

from ..config.days import DAY_S
from ..science.rotate import bearing, direction
from ..sources.metadata import station_of
from ..storage.correlations import Pair
from .run import Run
from .station_index import StationIndex

_NOMINAL = {"N": 0.0, "E": 90.0}


@dataclass(frozen=True)
class End:
    """One recorded channel, or two horizontal ones to be turned to a direction in degrees."""

    channels: tuple[str, ...]
    direction: float | None = None


class Components:
    def __init__(
        self, run: Run, chosen: list[str], positions: dict[str, tuple[float, float]], skipped: dict[str, str]
    ) -> None:
        self._run = run
        self._chosen = set(chosen)
        self._positions = positions
        self._skipped = skipped
        self.ends: dict[Pair, tuple[End, End]] = {}

    def add(self, first: str, second: str, codes: tuple[str, ...]) -> None:
        """Two sensors, each given by its vertical channel; or the same one twice."""
        a, b = self._positions[first], self._positions[second]
        radials = bearing(*a, *b), bearing(*b, *a) + 180
        for code in codes:
            source, receiver = (self._end(*each) for each in zip((first, second), code, radials, strict=True))
            if source and receiver:
                names = [
                    sensor if letter == "Z" else sensor[:-1] + letter
                    for sensor, letter in zip((first, second), code, strict=True)
                ]
                self._positions.update({names[0]: a, names[1]: b})
                ordered = names[0] <= names[1]
                self.ends[min(names), max(names)] = (source, receiver) if ordered else (receiver, source)

    def _end(self, vertical: str, letter: str, radial: float) -> End | None:
        if letter == "Z":
            return End((vertical,))
        known = self._run.catalog.channels
        both = next(
            (
                pair
                for letters in ("NE", "12", "XY")
                if set(pair := tuple(vertical[:-1] + c for c in letters)) <= self._chosen
            ),
            None,
        )
        if both is None:
            self._skipped[vertical[:-1] + "?"] = f"{station_of(vertical)} lacks two horizontal channels"
        elif azimuths(self._run.stations, both, known[both[0]]["last"]) is None:
            self._skipped[both[0]] = "its orientation is not known, or is that of the other horizontal; give StationXML"
        else:
            return End(both, round(direction(letter, radial), 2))
        return None


def azimuths(stations: StationIndex, channels: tuple[str, ...], day: int) -> tuple[float, float] | None:
    """Where two horizontal sensors pointed on a day: by the station list, or else by their names."""
    found = []
    for channel in channels:
        epochs = sorted(
            (e for e in stations.of_channel(channel) if e["azimuth"] is not None), key=lambda e: e["start_s"]
        )
        begun = [epoch for epoch in epochs if epoch["start_s"] <= (day + 0.5) * DAY_S] or epochs[:1]
        found.append(begun[-1]["azimuth"] if begun else _NOMINAL.get(channel[-1]))
    if found[0] is None or found[1] is None or not 30 <= (found[1] - found[0]) % 180 <= 150:
        return None
    return found[0], found[1]
