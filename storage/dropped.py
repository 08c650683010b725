"""Station-days that count for nothing. What is stored of them stays as it is, so they can be taken back."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..config.days import ALL_DAYS, overlap, today
from .store import Store

_RECORD = "records/dropped"
EVERY_STATION = ""


class Drop(NamedTuple):
    """`station` is NET.STA, or NET.STA.LOC for the sensors with that location code. Both days are included."""

    station: str
    first: int
    last: int

    @property
    def days(self) -> range:
        return range(self.first, self.last + 1)

    def covers(self, channel: str) -> bool:
        return self.station == EVERY_STATION or channel.startswith(self.station + ".")


def impossible_days() -> range:
    """Those that have not begun anywhere on Earth."""
    return range(today() + 2, ALL_DAYS.stop)


class Dropped:
    """`drops` are the user's. Days in the future, which a wrong clock has put in the store, are always out."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.drops = [Drop(*row) for row in store.records.read(_RECORD, [])]
        self._all = [*self.drops, Drop(EVERY_STATION, impossible_days()[0], impossible_days()[-1])]

    def within(self, days: range) -> list[Drop]:
        return [Drop(drop.station, both[0], both[-1]) for drop in self._all if (both := overlap(drop.days, days))]

    def holds(self, channel: str, day: int) -> bool:
        return any(drop.first <= day <= drop.last and drop.covers(channel) for drop in self._all)

    def mask(self, days: range, pairs: Sequence[tuple[str, str]]) -> np.ndarray:
        """`[day, pair]`."""
        out = np.zeros((len(days), len(pairs)), bool)
        for drop in self.within(days):
            out[drop.first - days.start : drop.last + 1 - days.start] |= [any(map(drop.covers, p)) for p in pairs]
        return out

    def save(self, drops: Iterable[Drop]) -> None:
        self._store.check_lock()
        self._store.records.write(_RECORD, sorted(drops))


def without(drops: Iterable[Drop], station: str, days: range) -> list[Drop]:
    """What is left of them once these days of a station are taken back. No station means all."""
    left = []
    for drop in drops:
        if station in (EVERY_STATION, drop.station) and overlap(drop.days, days):
            left += [drop._replace(last=days.start - 1)] * (drop.first < days.start)
            left += [drop._replace(first=days.stop)] * (drop.last >= days.stop)
        else:
            left.append(drop)
    return left
