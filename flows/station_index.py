"""The user's station lists, parsed once, and matched to the channels in the data."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from ..config.digest import digest
from ..config.version import VERSION
from ..sources.channels import is_selected
from ..sources.coordinates import Frame
from ..sources.metadata import StationList
from ..sources.places import SourceError, Unusable
from ..sources.stations import parse_stations, read_station_file
from ..storage.catalog import Responses

if TYPE_CHECKING:
    from .run import Run

_FETCHED = "fetched-"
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

    def __iter__(self) -> Iterator[StoredEpoch]:
        return (epoch for epochs in self._epochs.values() for epoch in epochs)

    def examples(self) -> list[str]:
        return sorted({f"{epoch['network']}.{epoch['station']}" for epoch in self})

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

    def places(self, channel: str) -> list[StoredEpoch]:
        """The epochs that say where a channel was: its own, or else its station's."""
        epochs = self.of_station(channel)[0]
        return self.of_channel(channel) or [epoch for epoch in epochs if epoch["channel"] is None] or epochs

    def position(self, channel: str) -> list[float] | None:
        """Where it was put most recently. An earlier list wins a tie."""
        latest = max(self.places(channel), key=lambda epoch: epoch["start_s"], default=None)
        return [latest["latitude"], latest["longitude"]] if latest else None


def _plain(station: str) -> str:
    return station.upper().lstrip("0")


def read_stations(run: "Run") -> StationIndex:
    """Also makes the store, once the lists are known to be good."""
    source, responses = run.config.source, Responses(run.store)
    cached = run.store.records.read(_RECORD, {})
    wanted = partial(is_selected, settings=source)
    lists = {}

    def include(key: str, parse: Callable[[], StationList]) -> None:
        if key not in cached:
            found = parse()
            epochs = [responses.stored(epoch) for epoch in found.epochs]
            lists[key] = {"identity": digest(epochs), "epochs": epochs, "problems": found.problems}
        lists.setdefault(key, cached.get(key))

    frame = Frame.of(source)
    common = VERSION, frame, source.select, source.exclude, source.needs_horizontals
    for item in run.station_files:
        include(digest(common, item.path, item.file.token), partial(read_station_file, item, frame, wanted))
    try:
        if run.remote and run.days and (raw := run.remote.station_xml(run.whole_record)):
            # What comes before the first network is the time and the wording of the request.
            content = hashlib.sha256(raw[raw.find(b"Network ") :]).hexdigest()
            include(_FETCHED + digest(common, content), partial(_parse_fetched, raw, wanted))
    except SourceError as error:
        if not any(key.startswith(_FETCHED) for key in cached):
            raise
        run.warn(f"The station list of the last run was used, because {error}.")
    if run.remote and not any(key.startswith(_FETCHED) for key in lists):
        lists |= {key: value for key, value in cached.items() if key.startswith(_FETCHED)}
    if run.is_new:
        run.store.write_root()
        run.is_new = False
    if lists.keys() != cached.keys():
        responses.save()
        run.store.records.write(_RECORD, lists)
    return StationIndex(list(lists.values()))


def _parse_fetched(raw: bytes, wanted: Callable[[str], bool]) -> StationList:
    try:
        return parse_stations(raw, "the provider's station list", Frame(), wanted)
    except Unusable as error:
        raise SourceError(f"the provider's station list {error}") from error
