"""Which channels to use, among those that the source holds."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase

from ..config.settings import Source
from .metadata import station_of

# A second sensor at a station is used too once it has more days than this that no better one covers.
OWN_DAYS = 5
_INSTRUMENTS = "HPXLNG"
_BANDS = "HBESDCFGMLVU"


@dataclass(frozen=True)
class Seen:
    days: range
    rate_hz: float


def matches(channel: str, patterns: Iterable[str]) -> bool:
    """A pattern is NET.STA[.LOC[.CHA]], or with no dot, a network, station or channel code. Case is ignored."""
    codes = channel.upper().split(".")
    for pattern in patterns:
        parts = [part.replace("--", "") for part in pattern.strip().upper().split(".")]
        if len(parts) == 1:
            if any(fnmatchcase(codes[i], parts[0]) for i in (0, 1, 3)):
                return True
        elif all(map(fnmatchcase, codes, parts)) or (parts[0] == "*" and fnmatchcase(channel.upper(), ".".join(parts))):
            return True
    return False


def is_vertical(channel: str) -> bool:
    code = channel.rpartition(".")[2].upper()
    if len(code) == 3:
        return code[2] == "Z" and code[1] in _INSTRUMENTS
    return code in ("", "U", "UD", "V") or code.endswith("Z")


def is_horizontal(channel: str) -> bool:
    return channel[-1:] in tuple("NE12XY") and is_vertical(channel[:-1] + "Z")


def is_selected(channel: str, settings: Source) -> bool:
    """Vertical channels and, if they are needed, their horizontals. Others only where a pattern spells them out."""
    if settings.needs_horizontals and is_horizontal(channel):
        return not matches(channel, settings.exclude) and is_selected(channel[:-1] + "Z", settings)
    if not matches(channel, settings.select) or matches(channel, settings.exclude):
        return False
    spelled = [pattern for pattern in settings.select if pattern.count(".") == 3 and pattern[-1].isalnum()]
    return is_vertical(channel) or matches(channel, spelled)


def choose(seen: Mapping[str, Seen], settings: Source) -> tuple[list[str], dict[str, str]]:
    """The best channel of each station, and any that extends its record; and why the others are left out."""
    by_station = defaultdict(list)
    horizontals = {channel for channel in seen if settings.needs_horizontals and is_horizontal(channel)}
    for channel in seen.keys() - horizontals:
        by_station[station_of(channel)].append(channel)
    chosen, skipped = [], {}
    # A whole survey may last only a few days.
    own_days = 0 if settings.is_for_gathers else OWN_DAYS
    for channels in by_station.values():
        ranked = sorted(channels, key=lambda channel: _rank(channel, settings))
        covered: set[int] = set()
        for channel in ranked:
            if covered and len(set(seen[channel].days) - covered) <= own_days:
                skipped[channel] = f"{ranked[0]} is used instead; source.prefer changes that"
            else:
                chosen.append(channel)
                covered.update(seen[channel].days if len(ranked) > 1 else ())
    sensors = {channel[:-1] for channel in chosen}
    return sorted([*chosen, *(channel for channel in horizontals if channel[:-1] in sensors)]), skipped


def _rank(channel: str, settings: Source) -> tuple[int, int, int, str]:
    code = channel.rpartition(".")[2].upper().ljust(3)
    preferred = [matches(channel, [pattern]) for pattern in settings.prefer]
    instrument, band = (_INSTRUMENTS + code[1]).index(code[1]), (_BANDS + code[0]).index(code[0])
    return [*preferred, True].index(True), instrument, band, channel
