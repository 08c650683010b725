"""Bringing a table of dv/v into the store, beside what earlier tables gave."""

import math
import re
import zlib
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ...config.days import label
from ...config.errors import SettingsError
from ...config.phrases import some_of
from ...config.settings import Config
from ...runtime import lock
from ...runtime.report import Reporter
from ...sources.stations.index import StationIndex
from ...sources.stations.metadata import seed_id, station_of
from ...sources.tables.series_table import SeriesTable
from ...storage.correlations import Pair
from ...storage.series import VALUES, ImportedSeries, SeriesLost, SeriesStore
from ...storage.store import Store

MAX_VALUES = 50_000_000
Positions = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Placed:
    """The series of a table's stations that have a position, and why each of the others has none."""

    series: ImportedSeries
    unplaced: dict[str, str]


def pair_of(station: str, component: str) -> Pair:
    """The two channels that stand for a station's component, in order.

    A component that the channels' letters cannot tell from another, such as NE or 2-4HZ, is put in the location.
    """
    letters, location = component or "ZZ", ""
    if not re.fullmatch("[A-Z0-9]{2}", letters):
        letters, location = "ZZ", re.sub(r"[^A-Z0-9]+", "-", component)[:24]
        if location != component or not location.strip("-"):
            location += f"-{zlib.crc32(component.encode()):08x}"
    elif letters[0] > letters[1]:
        letters, location = letters[::-1], letters
    return f"{station}.{location}.{letters[0]}", f"{station}.{location}.{letters[1]}"


def place(table: SeriesTable, stations: StationIndex, known: Positions) -> Placed:
    """`known` holds the positions of earlier imports, so that a station may leave the list."""
    positions: Positions = {}
    unplaced, names = {}, {}
    used = np.unique(table.series).tolist()
    codes = sorted({table.names[index][0] for index in used})
    stations.match_to([f"{written}." if "." in written else f".{written}" for written in codes])
    for written in codes:
        name, position, why = _located(written, stations, known)
        if position:
            names[written], positions[name] = name, position
        else:
            unplaced[written] = why
    if not positions:
        listed = f"The list has: {some_of(stations.examples())}." if stations else "Give --stations LIST."
        reason = next(iter(unplaced.values())) if stations else "there is no station list"
        raise SettingsError(f"No position is known for {some_of(sorted(unplaced))}: {reason}. {listed}")

    of_pair = defaultdict(list)
    for index in used:
        written, component = table.names[index]
        if written in names:
            # A full SEED id names its own component.
            of_pair[pair_of(names[written], component or ".".join(written.split(".")[2:]).lstrip("."))].append(index)
    pairs, row_of = sorted(of_pair), np.full(len(table.names), -1)
    for row, pair in enumerate(pairs):
        row_of[of_pair[pair]] = row
    taken = row_of[table.series] >= 0
    rows, days = row_of[table.series[taken]], table.days[taken]
    series = _empty(pairs, positions, range(int(days.min()), int(days.max()) + 1))
    for name, values in zip(VALUES, table.values[taken].T, strict=True):
        getattr(series, name)[rows, days - series.days.start] = values
    if (differs := series.dvv_percent[rows, days - series.days.start] != table.values[taken, 0]).any():
        spellings = (" ".join(table.names[index]).strip() for index in of_pair[pairs[rows[differs][0]]])
        day = int(days[differs][0])
        raise SettingsError(f"{' and '.join(spellings)} are one series, with different values on {label(day, day)}.")
    return Placed(series, unplaced)


def _located(written: str, stations: StationIndex, known: Positions) -> tuple[str, tuple[float, float] | None, str]:
    """A station's NET.STA and position, or why it has none."""
    codes = written.split(".")[:2] if "." in written else ["", written]
    reasons = []
    for network, station in (codes, written.split("_", 1) if re.fullmatch(r"\w{1,2}_[^.]+", written) else codes):
        channel = seed_id(network, station, "", "Z")
        epochs, why = stations.of_station(channel)
        if (position := stations.position(channel)) and not math.isnan(position[0]):
            network = network or next((epoch["network"] for epoch in epochs if epoch["network"]), "")
            name = station_of(seed_id(network.upper(), epochs[0]["station"].upper(), "", "Z"))
            return name, (position[0], position[1]), ""
        earlier = [
            name for name in known if name == station_of(channel) or (not network and name.endswith(f".{station}"))
        ]
        if len(earlier) == 1 and not why:
            return earlier[0], known[earlier[0]], ""
        reasons.append(why)
    return written, None, max(reasons) or "it is not in the station list"


def _empty(pairs: list[Pair], positions: Positions, days: range) -> ImportedSeries:
    if len(pairs) * len(days) > MAX_VALUES:
        raise SettingsError(
            f"{len(pairs):,} series from {label(days[0], days[-1])} are over the limit of {MAX_VALUES:,} days in all. "
            "Check the dates and the component column, or divide them among several stores."
        )
    return ImportedSeries(pairs, positions, days, *np.full((len(VALUES), len(pairs), len(days)), np.nan, np.float32))


def merged(old: ImportedSeries, new: ImportedSeries) -> ImportedSeries:
    """Where `new` has a dv/v, it replaces the old one, and its correlation and error too."""
    days = range(min(old.days.start, new.days.start), max(old.days.stop, new.days.stop))
    both = _empty(sorted({*old.pairs, *new.pairs}), old.positions | new.positions, days)
    row_of = {pair: row for row, pair in enumerate(both.pairs)}
    for part in (old, new):
        rows, columns = np.nonzero(~np.isnan(part.dvv_percent))
        there = np.array([row_of[pair] for pair in part.pairs])[rows], columns + part.days.start - days.start
        for name in VALUES:
            getattr(both, name)[there] = getattr(part, name)[rows, columns]
    return both


def import_series(config: Config, table: SeriesTable, stations: StationIndex, reporter: Reporter) -> Placed:
    if config.source.kind != "series":
        raise SettingsError(
            'source.kind must be "series" to import one. Name a new settings file with -c, and it is written for you.'
        )
    store = Store(config.store)
    if store.attrs() is None:
        place(table, stations, {})  # A table that is refused leaves no store behind.
    with lock.locked(store.objects, reporter.note) as store.lease:
        if store.attrs() is None:
            store.write_root()
        stored = SeriesStore(store)
        try:
            old = stored.read()
        except SeriesLost:
            old = None
            table.notes.append("The series in the store was damaged, and is replaced. Import any other tables again.")
        placed = place(table, stations, old.positions if old else {})
        table.notes.extend(stations.notes)
        stored.write(merged(old, placed.series) if old else placed.series)
    return placed
