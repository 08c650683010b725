"""Which of a station's sensors to use, and which of them are stations of their own."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ...config.days import ALL_DAYS
from ...config.settings import Config, Preprocess, Source
from ...science.maps.geometry import distance_km
from .channels import INSTRUMENTS, is_horizontal, is_spelled_out, is_vertical, matches
from .metadata import station_of

# A lesser sensor is used too if it has more days than this that no better one covers, or half of all its days.
OWN_DAYS = 5
_BANDS = "HBESDCFGMLVU"
_AT_RIGHT_ANGLES = ("NE", "12", "XY", "23", "13")


@dataclass(frozen=True)
class Seen:
    """A channel's days, as one span or several. `position` is in degrees. It `is_stored` if it has correlations."""

    days: range | Sequence[range]
    rate_hz: float
    dip: float | None = None
    position: tuple[float, float] | None = None
    is_stored: bool = False

    @cached_property
    def bits(self) -> int:
        """One for each day."""
        bits = 0
        for span in [self.days] if isinstance(self.days, range) else self.days:
            bits |= ((1 << len(span)) - 1) << max(0, span.start - ALL_DAYS.start)
        return bits


@dataclass(frozen=True)
class Station:
    """Its vertical channels, and each two horizontals that go together. The best come first."""

    verticals: list[str]
    horizontals: list[tuple[str, str]]

    @property
    def channels(self) -> list[str]:
        return [*self.verticals, *(channel for both in self.horizontals for channel in both)]


def same_place_km(settings: Preprocess) -> float:
    """A twentieth of the shortest wave at 1 km/s, over which a coda stays 97% alike; but no less than GPS wanders."""
    return max(0.01, 0.05 / settings.band_hz[1])


def stations_apart_km(config: Config) -> float:
    """How far apart two sensors of one code must be to count as two. An array's receivers may be a few metres apart."""
    return 0.001 if config.source.is_for_gathers else same_place_km(config.preprocess)


def choose(
    seen: Mapping[str, Seen], settings: Source, apart_km: float = math.inf
) -> tuple[dict[str, Station], dict[str, str]]:
    """Each station's best sensor, and any that extends its record; and why the other verticals are left out."""
    by_code = defaultdict(list)
    for channel in seen:
        by_code[station_of(channel)].append(channel)
    stations = {}
    skipped: dict[str, str] = {}
    for code, channels in sorted(by_code.items()):
        has_stored_z = any(seen[channel].is_stored and is_vertical(channel) for channel in channels)
        ranked = sorted(channels, key=lambda channel: _rank(channel, seen[channel], settings, has_stored_z))
        for name, own in _by_place(code, ranked, seen, settings, apart_km).items():
            level = [c for c in own if settings.needs_horizontals and is_horizontal(c, seen[c].dip)]
            upright = [channel for channel in own if channel not in level]
            verticals = [c for (c,) in _covering([(channel,) for channel in upright], seen, settings)]
            skipped |= {
                c: f"{verticals[0]} is used instead; source.prefer changes that" for c in upright if c not in verticals
            }
            with_vertical = {channel[:-1] for channel in verticals}
            couples = sorted(_couples(level), key=lambda both: both[0][:-1] not in with_vertical)
            needed = _covering(couples, seen, settings)
            stations[name] = Station(verticals, [c for c in couples if c in needed or c[0][:-1] in with_vertical])
    return stations, skipped


def channels_of(stations: Mapping[str, Station]) -> list[str]:
    return sorted(channel for station in stations.values() for channel in station.channels)


def _by_place(
    code: str, ranked: list[str], seen: Mapping[str, Seen], settings: Source, apart_km: float
) -> dict[str, list[str]]:
    """The best sensor keeps the station's name. One that records beside it at another place is NET.STA.LOC."""
    sensors = defaultdict(list)
    for channel in ranked:
        sensors[channel[:-1]].append(channel)
    (best, *others), found = sensors.values(), {}
    found[code] = list(best)
    for channels in others:
        first = channels[0]
        home = next((n for n, own in found.items() if not _stand_apart(seen[first], seen[own[0]], apart_km)), None)
        # An accelerometer in the hut beside a vault is nobody's second station, unless they ask for it.
        is_wanted = _kind(first) == _kind(best[0]) or is_spelled_out(first, settings)
        if home is None and is_wanted:
            location = first.split(".")[2]
            is_taken = not location or any(own[0].split(".")[2] == location for own in found.values())
            found[first[:-1] if is_taken else f"{code}.{location}"] = list(channels)
        else:
            found[home or code] += channels
    return found


def _kind(channel: str) -> str:
    return channel.rpartition(".")[2].upper().ljust(3)[1]


def _stand_apart(first: Seen, second: Seen, apart_km: float) -> bool:
    if not (first.position and second.position) or distance_km(*first.position, *second.position) <= apart_km:
        return False
    return 2 * (first.bits & second.bits).bit_count() > min(first.bits.bit_count(), second.bits.bit_count())


def _couples(horizontals: Iterable[str]) -> list[tuple[str, str]]:
    letters = defaultdict(set)
    for channel in horizontals:
        letters[channel[:-1]].add(channel[-1])
    found = (
        (sensor, next((two for two in _AT_RIGHT_ANGLES if set(two) <= own), "")) for sensor, own in letters.items()
    )
    return [(sensor + two[0], sensor + two[1]) for sensor, two in found if two]


def _covering(ranked: Sequence[tuple[str, ...]], seen: Mapping[str, Seen], settings: Source) -> list[tuple[str, ...]]:
    if len(ranked) < 2:
        return list(ranked)
    chosen: list[tuple[str, ...]] = []
    covered = 0
    for channels in ranked:
        days = seen[channels[0]].bits & seen[channels[-1]].bits
        own = (days & ~covered).bit_count()
        # A whole survey may last only a few days.
        enough = 1 if settings.is_for_gathers else min(OWN_DAYS + 1, days.bit_count() / 2)
        if not chosen or (own and own >= enough):
            chosen.append(channels)
            covered |= days
    return chosen


def _rank(channel: str, seen: Seen, settings: Source, has_stored_z: bool) -> tuple[int | str, ...]:
    """A vertical that only its dip makes one displaces no Z of its kind, and none that has been correlated."""
    code = channel.rpartition(".")[2].upper().ljust(3)
    preferred = [matches(channel, [pattern]) for pattern in settings.prefer]
    instrument, band = (INSTRUMENTS + code[1]).index(code[1]), (_BANDS + code[0]).index(code[0])
    choice, is_odd = [*preferred, True].index(True), not is_vertical(channel)
    return choice, not is_vertical(channel, seen.dip), is_odd and has_stored_z, instrument, is_odd, band, channel
