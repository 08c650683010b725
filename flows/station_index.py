"""The user's station lists, parsed once and kept in the store."""

import hashlib
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from ..config.digest import digest
from ..config.version import VERSION
from ..sources.places import SourceError, Unusable
from ..sources.stations.channels import may_be_selected
from ..sources.stations.codes import StoredEpoch
from ..sources.stations.coordinates import Frame
from ..sources.stations.index import StationIndex
from ..sources.stations.lists import parse_stations, read_station_file
from ..sources.stations.metadata import StationList
from ..storage.catalog import Responses

if TYPE_CHECKING:
    from .run import Run

__all__ = ["StationIndex", "StoredEpoch", "read_stations"]

_FETCHED = "fetched-"
_RECORD = "records/index/stations"
# Raised when the readers make something else of the same file, so that stores parse their lists again.
_READERS = 2


def read_stations(run: "Run") -> StationIndex:
    """Also makes the store, once the lists are known to be good."""
    source, responses = run.config.source, Responses(run.store)
    cached = run.store.records.read(_RECORD, {})
    wanted = partial(may_be_selected, settings=source)
    lists = {}

    def include(key: str, parse: Callable[[], StationList]) -> None:
        if key not in cached:
            found = parse()
            epochs = [responses.stored(epoch) for epoch in found.epochs]
            lists[key] = vars(found) | {"identity": digest(epochs), "epochs": epochs}
        lists.setdefault(key, cached.get(key))

    frame = Frame.of(source)
    common = VERSION, _READERS, frame, source.select, source.exclude, source.needs_horizontals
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
    index = StationIndex(list(lists.values()), run.catalog.channels, run.warn)
    if run.is_new:
        run.store.write_root()
        run.is_new = False
    if lists.keys() != cached.keys():
        responses.save()
        run.store.records.write(_RECORD, lists)
    return index


def _parse_fetched(raw: bytes, wanted: Callable[[str], bool]) -> StationList:
    try:
        return parse_stations(raw, "the provider's station list", Frame(), wanted)
    except Unusable as error:
        raise SourceError(f"the provider's station list {error}") from error
