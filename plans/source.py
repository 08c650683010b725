"""The source as one run sees it: its listing, and its station lists, which are parsed once and kept in the store."""

import hashlib
from collections.abc import Callable
from functools import cached_property, partial

from ..config.days import days_between, to_day, today
from ..config.digest import digest
from ..config.phrases import Warn
from ..config.settings import Config
from ..config.version import VERSION
from ..sources.opening import open_archive, open_remote, reader_identity
from ..sources.places import SourceError, Unusable
from ..sources.stations.channels import may_be_selected
from ..sources.stations.coordinates import Frame
from ..sources.stations.index import StationIndex
from ..sources.stations.lists import parse_stations, read_station_file, station_files
from ..sources.stations.metadata import StationList
from ..storage.catalog import Catalog, Responses
from ..storage.store import Store
from .inventory import Inventory
from .listing import Files, Listing

_FETCHED = "fetched-"
_RECORD = "records/index/stations"
# Raised when the readers make something else of the same file, so that stores parse their lists again.
_READERS = 2


class DataSource:
    """Nothing is looked at until it is asked for, so that a run with nothing to do ends at once."""

    def __init__(self, config: Config, days: range, store: Store, warn: Warn) -> None:
        self._config, self._store, self._warn = config, store, warn
        self.days, self.catalog = days, Catalog(store)
        self.remote, self.archive = open_remote(config), open_archive(config)
        self.station_files = station_files(config.source)

    @cached_property
    def listing(self) -> Listing:
        return Listing.of(
            self.archive.files(self.days) if self.days else (), self.catalog, reader_identity(self._config)
        )

    def look_again(self) -> None:
        """After this run has itself added or removed downloaded files."""
        if self.remote:
            self.__dict__.pop("listing", None)

    def inventory(self) -> Inventory:
        return Inventory(self.catalog, self.stations)

    def files(self, is_last: bool = True) -> Files:
        return Files(self.days, self.listing, self.inventory(), is_last)

    @property
    def whole_record(self) -> range:
        """The days that the settings or this run's dates take in, up to today."""
        settings = self._config.source
        first = min(self.days.start, to_day(settings.start)) if settings.start else self.days.start
        stop = max(self.days.stop, days_between(None, settings.end).stop)
        return range(first, max(first + 1, min(stop, today() + 1)))

    @cached_property
    def stations(self) -> StationIndex:
        """Also makes the store, once the lists are known to be good."""
        settings, responses = self._config.source, Responses(self._store)
        cached = self._store.records.read(_RECORD, {})
        wanted = partial(may_be_selected, settings=settings)
        lists = {}

        def include(key: str, parse: Callable[[], StationList]) -> None:
            if key not in cached:
                found = parse()
                epochs = [responses.stored(epoch) for epoch in found.epochs]
                lists[key] = vars(found) | {"identity": digest(epochs), "epochs": epochs}
            lists.setdefault(key, cached.get(key))

        frame = Frame.of(settings)
        common = VERSION, _READERS, frame, settings.select, settings.exclude, settings.needs_horizontals
        for item in self.station_files:
            include(digest(common, item.path, item.file.token), partial(read_station_file, item, frame, wanted))
        try:
            if self.remote and self.days and (raw := self.remote.station_xml(self.whole_record)):
                # What comes before the first network is the time and the wording of the request.
                content = hashlib.sha256(raw[raw.find(b"Network ") :]).hexdigest()
                include(_FETCHED + digest(common, content), partial(_parse_fetched, raw, wanted))
        except SourceError as error:
            if not any(key.startswith(_FETCHED) for key in cached):
                raise
            self._warn(f"The station list of the last run was used, because {error}.")
        if self.remote and not any(key.startswith(_FETCHED) for key in lists):
            lists |= {key: value for key, value in cached.items() if key.startswith(_FETCHED)}
        index = StationIndex(list(lists.values()), self.catalog.channels, self._warn)
        if self._store.attrs() is None:
            self._store.write_root()
        if lists.keys() != cached.keys():
            responses.save()
            self._store.records.write(_RECORD, lists)
        return index


def _parse_fetched(raw: bytes, wanted: Callable[[str], bool]) -> StationList:
    try:
        return parse_stations(raw, "the provider's station list", Frame(), wanted)
    except Unusable as error:
        raise SourceError(f"the provider's station list {error}") from error
