"""A station is a sequence of epochs, and a pair's days are compared only within them.

So one stored pair may be measured as several. This needs no recordings, and follows the metadata as they are now.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from ...config.days import overlap
from ...science.history.timeline import EVER, Era, Timeline, together
from ...science.maps.geometry import distance_km
from ...storage.correlations import Correlations, Pair, pair_name
from ...storage.summaries import PeriodSummaries
from ..network.pairs import Network
from ..network.whereabouts import Position


class Epoch(NamedTuple):
    """How one end stood on some days. With no `position`, they count for nothing.

    `instrument` tells apart what the stored correlations were not corrected for, and `found` counts the breaks
    that only the data show.
    """

    position: Position | None
    instrument: tuple[int, ...] = ()
    found: int = 0
    flipped: bool = False


@dataclass(frozen=True)
class History:
    """The epochs of each end that has several; and by row, what befell a pair but can be laid to neither end."""

    ends: Mapping[str, Timeline[Epoch]] = field(default_factory=dict)
    pairs: Mapping[int, Timeline[Epoch]] = field(default_factory=dict)

    def of(self, end: str, network: Network) -> Timeline[Epoch]:
        return self.ends.get(end) or Timeline((Epoch(network.positions[end]),))


@dataclass(frozen=True)
class PairEra:
    """The first era of a stored pair has its name, and the next NAME@2."""

    row: int
    ends: Pair
    positions: tuple[Position, Position]
    era: Era = field(default_factory=Era)
    number: int = 1

    @property
    def name(self) -> str:
        return pair_name(self.ends) + f"@{self.number}" * (self.number > 1)

    @property
    def distance_km(self) -> float:
        """To a tenth of a metre, so that rounding in a station list cannot move a coda."""
        return round(float(distance_km(*self.positions[0], *self.positions[1])), 4)


class Stored:
    """On which days the pairs have correlations, mostly from the summaries."""

    def __init__(self, stored: Correlations, summaries: PeriodSummaries, days: range) -> None:
        self._block_rows, self._segments = stored.block_rows, lru_cache(256)(stored.segments)
        self._rows = [(overlap(p.days, days), p, int(s.rows, 16)) for p, s in sorted(summaries.items())]

    def first_day(self, row: int, spans: Iterable[range]) -> int | None:
        block, index = divmod(row, self._block_rows)
        for span in spans:
            for days, _, rows in self._rows:
                if rows >> row & 1 and (both := overlap(days, span)):
                    (held,) = self._segments(both, block)[:, index].nonzero()
                    if len(held):
                        return both[held[0]]
        return None

    def has_any(self, row: int, spans: Iterable[range]) -> bool:
        spans = list(spans)
        whole = (days for days, period, rows in self._rows if rows >> row & 1 and days == period.days)
        return any(overlap(d, span) == d for d in whole for span in spans) or self.first_day(row, spans) is not None


def whole_pairs(network: Network) -> list[PairEra]:
    return [PairEra(row, (a, b), (network.positions[a], network.positions[b])) for row, (a, b) in network.pairs.items()]


def pair_eras(network: Network, history: History, stored: Stored) -> list[PairEra]:
    """In the order of their rows, and then of time. An era with no correlation is none."""
    found = []
    for pair in whole_pairs(network):
        if pair.row not in history.pairs and history.ends.keys().isdisjoint(pair.ends):
            found.append(pair)
            continue
        own = history.pairs.get(pair.row) or Timeline((Epoch(None),))
        epochs = together(*(history.of(end, network) for end in pair.ends), own)
        flips = epochs.map(lambda all_three: sum(epoch.flipped for epoch in all_three) % 2).changes
        spans = defaultdict(list)
        for days, key in epochs.map(lambda all_three: tuple(e._replace(flipped=False) for e in all_three)).spans():
            if key[0].position and key[1].position:
                spans[key].append(days)
        kept = [(key, held) for key, held in spans.items() if stored.has_any(pair.row, held)]
        if any(len(held) > 1 for _, held in kept):
            # An epoch that comes back may have had no correlation the first time.
            kept.sort(key=lambda era: stored.first_day(pair.row, era[1]) or 0)
        for number, (key, held) in enumerate(kept, 1):
            era = Era(tuple(held), tuple(day for day in flips if held[0].start < day < held[-1].stop))
            found.append(PairEra(pair.row, pair.ends, (key[0].position, key[1].position), era, number))
    return found


def with_breaks(epochs: Timeline[Epoch], flips: Iterable[int], cuts: Iterable[int]) -> Timeline[Epoch]:
    counts = (Timeline.of([(EVER.start, 0), *((day, n) for n, day in enumerate(sorted(d), 1))]) for d in (flips, cuts))
    return together(epochs, *counts).map(lambda v: v[0]._replace(flipped=v[0].flipped != v[1] % 2, found=v[2]))
