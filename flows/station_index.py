"""The user's station lists, parsed once, and matched to the channels in the data."""

from collections import defaultdict
from typing import Any

from ..config.digest import digest
from ..config.version import VERSION
from ..sources.channels import is_selected
from ..sources.stations import read_station_file
from ..storage.catalog import Responses
from ..tasks.download import stored_epoch
from .run import Run

StoredEpoch = dict[str, Any]
_RECORD = "records/index/stations"


class StationIndex:
    def __init__(self, lists: list[dict[str, Any]]) -> None:
        self.identity = digest([part["identity"] for part in lists])
        self._epochs: dict[str, list[StoredEpoch]] = defaultdict(list)
        self.problems = {name.upper(): why for part in lists for name, why in part["problems"].items()}
        for part in lists:
            for epoch in part["epochs"]:
                self._epochs[_plain(epoch["station"])].append(epoch)

    def __bool__(self) -> bool:
        return bool(self._epochs)

    def examples(self) -> list[str]:
        return sorted({f"{e['network']}.{e['station']}" for epochs in self._epochs.values() for e in epochs[:1]})

    def of_station(self, channel: str) -> tuple[list[StoredEpoch], str]:
        """Its station's epochs, or why there are none.

        Letter case is ignored. So are a missing network code and leading zeros, unless that leaves a choice.
        """
        network, station = channel.upper().split(".")[:2]
        similar = self._epochs.get(_plain(station), [])
        fitting = [e for e in similar if not network or e["network"].upper() in ("", network)]
        fitting = [e for e in fitting if e["station"].upper() == station] or fitting
        names = sorted({f"{e['network']}.{e['station']}".upper() for e in fitting if e["network"] or not network})
        if len(names) > 1 and len({name for name in names if not name.startswith(".")}) != 1:
            return [], f"it could be any of {', '.join(names)} in the station list"
        return fitting, self.problems.get(f"{network}.{station}") or self.problems.get(f".{station}", "")

    def of_channel(self, channel: str) -> list[StoredEpoch]:
        location, code = channel.upper().split(".")[2:]
        epochs = self.of_station(channel)[0]
        return [e for e in epochs if (e["channel"] or "").upper() == code and (e["location"] or "").upper() == location]

    def position(self, channel: str) -> list[float] | None:
        """Where the channel, or else its station, was put most recently. An earlier list wins a tie."""
        epochs = self.of_station(channel)[0]
        epochs = self.of_channel(channel) or [epoch for epoch in epochs if epoch["channel"] is None] or epochs
        latest = max(epochs, key=lambda epoch: epoch["start_s"], default=None)
        return [latest["latitude"], latest["longitude"]] if latest else None


def _plain(station: str) -> str:
    return station.upper().lstrip("0")


def read_stations(run: Run) -> StationIndex:
    """Also makes the store, once the lists are known to be good."""
    source, responses = run.config.source, Responses(run.store)
    cached = run.store.records.read(_RECORD, {})
    lists = {}
    for item in run.station_files:
        key = digest(VERSION, item.path, item.file.token, source.epsg, source.select, source.exclude)
        if key not in cached:
            found = read_station_file(item, source.epsg, lambda channel: is_selected(channel, source))
            epochs = [stored_epoch(epoch, responses) for epoch in found.epochs]
            lists[key] = {"identity": digest(epochs), "epochs": epochs, "problems": found.problems}
        lists.setdefault(key, cached.get(key))
    if run.is_new:
        run.store.write_root()
        run.is_new = False
    if lists.keys() != cached.keys():
        responses.save()
        run.store.records.write(_RECORD, lists)
    return StationIndex(list(lists.values()))
