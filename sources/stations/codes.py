"""Which entries of the station lists stand for a station in the data."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

StoredEpoch = dict[str, Any]


class _Entry(NamedTuple):
    """An epoch under one of its codes. `part` numbers its list, and `column` the column that the code is from."""

    part: int
    column: int
    epoch: StoredEpoch


class Match(NamedTuple):
    """`problem` says why there are no epochs, and `note` what was assumed to find them."""

    epochs: list[StoredEpoch]
    problem: str = ""
    note: str = ""


class Codes:
    """Letter case is ignored. So are a missing network code and leading zeros, unless that leaves a choice.

    Of a table's columns of codes, the one that names most of `channels`, the data's, is taken.
    """

    def __init__(self, lists: list[list[StoredEpoch]], channels: Iterable[str]) -> None:
        self._by_station: dict[str, list[_Entry]] = defaultdict(list)
        self._by_whole_name: dict[str, list[_Entry]] = defaultdict(list)
        self._networks: set[str] = set()
        for part, epochs in enumerate(lists):
            for epoch in epochs:
                codes = epoch.get("other_codes", ())
                others = [epoch | {"network": n, "station": s, "listed_as": name_of(epoch)} for n, s in codes]
                for column, each in enumerate([epoch, *others]):
                    self._add(_Entry(part, column, each))
        self._data: dict[str, set[str]] = defaultdict(set)
        for network, station, *_ in (channel.upper().split(".") for channel in channels):
            self._data[network].add(station)
        named: Counter[tuple[int, int]] = Counter()
        for network, stations in self._data.items():
            for station in stations:
                entries = self._named(network, station) or self._by_station.get(_plain(station), [])
                named.update({entry[:2] for entry in entries})
        self._columns = dict(sorted(named, key=lambda key: (named[key], -key[1])))
        self._renamed = {network: self._listed_as(network) for network in self._data}

    def _add(self, entry: _Entry) -> None:
        network, station = entry.epoch["network"].upper(), entry.epoch["station"].upper()
        if station:
            self._networks.add(network)
            self._by_station[_plain(station)].append(entry)
            for name in _whole_names(network, station):
                self._by_whole_name[name].append(entry)

    def match(self, network: str, station: str) -> Match:
        """The codes are in upper case."""
        fitting, note = self._in_column(self._named(network, station)), ""
        if not fitting and (other := self._renamed.get(network)):
            fitting = self._in_column(self._named(other, station))
            note = (
                f"The station list has no network {network}, so its network {other}, with the same stations, is used."
            )
        if not fitting:
            similar = _names(self._in_column(self._by_station.get(_plain(station), [])))
            return Match([], f"the station list has {', '.join(similar)}, but no {network}.{station}" * bool(similar))
        fitting = [e for e in fitting if e["station"].upper() == station] or fitting
        names = _names(e for e in fitting if e["network"] or not network)
        if len(names) > 1 and len({name for name in names if not name.startswith(".")}) != 1:
            return Match([], f"it could be any of {', '.join(names)} in the station list")
        return Match(fitting, note=note)

    def _named(self, network: str, station: str) -> list[_Entry]:
        similar = self._by_station.get(_plain(station), [])
        fitting = [entry for entry in similar if not network or entry.epoch["network"].upper() in ("", network)]
        for name in _whole_names(network, station):
            fitting = fitting or self._by_whole_name.get(name, [])
        return fitting

    def _in_column(self, entries: list[_Entry]) -> list[StoredEpoch]:
        first = dict(sorted((entry[:2] for entry in entries), reverse=True))
        return [e.epoch for e in entries if e.column == self._columns.get(e.part, first[e.part])]

    def _listed_as(self, network: str) -> str | None:
        """The one network of the lists that has most of this one's stations, if each is unknown to the other side."""
        if not network or network in self._networks:
            return None
        stations = self._data[network]
        counts: Counter[str] = Counter()
        for station in stations:
            counts.update({e["network"].upper() for e in self._in_column(self._by_station.get(_plain(station), []))})
        # One shared code may be chance, unless it is all that there is.
        least = max(len(stations) // 2 + 1, min(2, sum(map(len, self._data.values()))))
        others = [other for other, count in counts.items() if count >= least]
        return others[0] if len(others) == 1 and others[0] not in self._data else None


def name_of(epoch: StoredEpoch) -> str:
    return f"{epoch['network']}.{epoch['station']}"


def _plain(station: str) -> str:
    return station.upper().lstrip("0")


def _whole_names(network: str, station: str) -> list[str]:
    """UT_STN11 and UT-STN11 are UT.STN11, whether in the list or in the data."""
    joined = re.sub("[_-]", ".", station)
    return [f"{network}.{joined}"] * bool(network) + [joined] * ("." in joined)


def _names(epochs: Iterable[StoredEpoch]) -> list[str]:
    return sorted({name_of(epoch).upper() for epoch in epochs})
