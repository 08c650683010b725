"""`codawatch drop`: take stored station-days out of every result, or back in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...config.days import ALL_DAYS, overlap
from ...config.errors import SettingsError
from ...config.phrases import some_of
from ...config.settings import Config
from ...runtime import lock
from ...runtime.report import Reporter
from ...sources.stations.metadata import station_of
from ...storage.catalog import Catalog
from ...storage.correlations import Correlations, Pair
from ...storage.dropped import EVERY_STATION, Drop, Dropped, without
from ...storage.series import SeriesStore
from ...storage.store import Store


@dataclass(frozen=True)
class Affected:
    """What the store holds of one station's days: on so many `days`, so many pairs' `values`."""

    drop: Drop
    days: list[int]
    values: int


def drop(
    config: Config, stations: Sequence[str], days: range, undo: bool, dry_run: bool, reporter: Reporter
) -> list[Affected]:
    """An end of `days` that is left open is that of what is stored now, so that days to come are not dropped."""
    store = Store(config.store)
    store.require()
    with lock.locked(store.objects, reporter.note):
        dropped, held = Dropped(store), _Held(store, config)
        drops, affected = dropped.drops, []
        for name in [_resolved(given, held.channels) for given in stations] or [EVERY_STATION]:
            if undo:
                own = [d for d in drops if name in (EVERY_STATION, d.station) and overlap(d.days, days)]
                if not own:
                    hint = " They were dropped for all stations, so leave --station out."
                    is_general = any(d.station == EVERY_STATION and overlap(d.days, days) for d in drops)
                    raise SettingsError(
                        f"Nothing of {name or 'any station'} is dropped on those days.{hint * is_general}"
                    )
                affected += [held.of(d.station, overlap(d.days, days)) for d in own]
                drops = without(drops, name, days)
                continue
            found = held.of(name, days)
            if not found.days:
                raise SettingsError(f"Nothing of {name or 'any station'} is stored on those days.")
            first = found.days[0] if days.start == ALL_DAYS.start else days[0]
            last = found.days[-1] if days.stop == ALL_DAYS.stop else days[-1]
            affected.append(Affected(Drop(name, first, last), found.days, found.values))
            others = [d for d in drops if d.station != name]
            drops = [*others, *without(set(drops) - set(others), name, range(first, last + 1)), affected[-1].drop]
        if not dry_run:
            dropped.save(drops)
    return affected


def _resolved(given: str, channels: set[str]) -> str:
    names = {name for channel in channels for name in (station_of(channel), channel.rpartition(".")[0])}
    wanted = given.strip().upper().replace(".--", ".")
    found = sorted(name for name in names if wanted in (name.upper(), name.upper().partition(".")[2]))
    if len(found) != 1:
        known = found or sorted(set(map(station_of, channels)))
        problem = "could be any of" if found else "is not in the store, which has"
        raise SettingsError(f"--station {given} {problem} {some_of(known)}.")
    return found[0]


class _Held:
    """The days of the recordings that were seen, and of the present settings' correlations or series."""

    def __init__(self, store: Store, config: Config) -> None:
        self._catalog, self._stored = Catalog(store), Correlations.of(store, config)
        self._series = SeriesStore(store).read() if config.source.kind == "series" else None
        self._pairs: Sequence[Pair] = self._series.pairs if self._series else self._stored.pairs
        self.channels = {*self._catalog.channels, *(end for pair in self._pairs for end in pair)}

    def of(self, station: str, days: range) -> Affected:
        drop = Drop(station, days[0], days[-1])
        rows = [row for row, pair in enumerate(self._pairs) if any(map(drop.covers, pair))]
        counts: dict[int, int] = {}
        for channel in filter(drop.covers, self._catalog.channels):
            counts |= dict.fromkeys((day for run in self._catalog.runs(channel) for day in overlap(run, days)), 0)
        if self._series:
            present = (~np.isnan(self._series.dvv_percent[rows])).sum(axis=0).tolist()
            counts |= {day: n for day, n in zip(self._series.days, present, strict=True) if n and day in days}
        for period in (period for period in self._stored.fingerprints() if overlap(period.days, days)):
            present = np.count_nonzero(self._stored.period_record(period).segments[:, rows], axis=1).tolist()
            counts |= {day: n for day, n in zip(period.days, present, strict=True) if n and day in days}
        return Affected(drop, sorted(counts), sum(counts.values()))
