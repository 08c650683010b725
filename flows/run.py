"""One run's hold on a store: its settings, its lock, its view of the source and its tallies.

Nothing here imports Prefect, so that a run with nothing to do can find that out and end at once.
"""

import contextlib
import copy
from collections import Counter
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..config.days import days_between, to_date, to_day, today
from ..config.digest import digest
from ..config.errors import SettingsError
from ..config.settings import Config
from ..config.version import VERSION
from ..sources.opening import open_archive, open_remote, reader_identity
from ..sources.stations.index import StationIndex
from ..sources.stations.lists import station_files
from ..sources.tables.events import read_events
from ..storage import lock
from ..storage.catalog import Catalog
from ..storage.correlations import Correlations
from ..storage.dropped import Dropped
from ..storage.identity import Identities, correlation_settings, science_settings
from ..storage.results import Manifest, read_manifest
from ..storage.series import SeriesStore
from ..storage.site import FOLDER as SITE
from ..storage.spectra import Spectra
from ..storage.store import DAMAGE, REPORT, Store
from .orientation import Orientations
from .reporting import Reporter, Summary
from .station_index import read_stations
from .survey import Survey
from .webhooks import has_webhook

if TYPE_CHECKING:
    from .services import LocalWorkers

_SETTLED = "records/settled"
_current: ContextVar["Run | None"] = ContextVar("run", default=None)


@dataclass(frozen=True)
class Request:
    """Without `ingest`, the source is left alone and only the stored correlations are measured."""

    config: Config
    start: date | None = None
    end: date | None = None
    as_of: date | None = None
    verify: bool = False
    ingest: bool = True
    # What Prefect shows as the flow's `config`.
    name: str = "given directly"
    # The process exists for this run alone, and may be ended if the run is stuck.
    owns_process: bool = False


class Run:
    def __init__(self, request: Request, reporter: Reporter) -> None:
        self.request = request
        self.config = config = request.config
        self.reporter = reporter
        asked = days_between(request.start or config.source.start, request.end or config.source.end)
        self.days = asked if request.ingest else range(0)
        self.remote = open_remote(config)
        if self.remote and self.days and not (request.start or config.source.start):
            raise SettingsError("source.start is required: the first day to download, such as 2024-01-01.")
        self.store = Store(config.store)
        self.is_new = self.store.attrs() is None
        self.identities = Identities.of(config, request.as_of)
        self.settings = science_settings(config)
        self.correlation_settings = correlation_settings(config)
        self.archive = open_archive(config)
        self.station_files = station_files(config.source)
        self.warnings: list[str] = list(config.notes)
        reading = config.source.date_order, config.source.encoding, self.warn
        self.events = read_events(config.site.events, *reading) if config.site.events else []
        self.catalog = Catalog(self.store)
        self.spectra = Spectra(self.store, config)
        self.correlations = Correlations.of(self.store, config)
        self.workers: LocalWorkers | None = None
        self.computed: Counter[str] = Counter()
        self.tasks: Counter[str] = Counter()
        self.failures: list[str] = []
        self.keeps_history = True
        self.has_loose_ends = False
        self.is_idle = False
        # Prefect's id for the run before this one, if that never ended.
        self.unfinished_before = ""

    @cached_property
    def survey(self) -> Survey:
        return Survey.of(self.archive.files(self.days) if self.days else (), self.catalog, reader_identity(self.config))

    def with_settings(self, config: Config) -> "Run":
        """This run, as other settings on the same store see it. Its warnings are not passed on."""
        other = copy.copy(self)
        other.config, other.settings, other.warnings = config, science_settings(config), []
        other.identities = Identities.of(config, self.request.as_of)
        if other.identities.spectra != self.identities.spectra:
            other.spectra = Spectra(self.store, config)
        return other

    def look_again(self) -> None:
        """After this run has itself added or removed downloaded files."""
        if self.remote:
            self.__dict__.pop("survey", None)
            self.__dict__.pop("orientations", None)

    @cached_property
    def stations(self) -> StationIndex:
        return read_stations(self)

    @property
    def dropped(self) -> Dropped:
        return self.correlations.dropped

    @cached_property
    def orientations(self) -> Orientations:
        return Orientations(self.stations, self.catalog.channels)

    @property
    def whole_record(self) -> range:
        """The days that the settings or this run's dates take in, up to today."""
        source = self.config.source
        first = min(self.days.start, to_day(source.start)) if source.start else self.days.start
        stop = max(self.days.stop, days_between(None, source.end).stop)
        return range(first, max(first + 1, min(stop, today() + 1)))

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def report(self, **parts: Any) -> None:
        """Update the record from which `status` tells what was left out."""
        before = self.store.records.read(REPORT, {})
        if before | parts != before:
            self.store.records.write(REPORT, before | parts)

    def _fingerprint(self) -> str:
        """Changes when the settings, the source or the stored results do, by whatever hand."""
        folders = (self.correlations.path, "results", SITE, DAMAGE)
        stored = sum(map(self.store.fingerprint, folders))
        return digest(
            (VERSION, self.identities.result, SeriesStore(self.store).fingerprint()),
            self.config.model_dump(mode="json", exclude={"cluster", "store", "watch"}),
            (self.days.start, self.days.stop, self.request.as_of),
            (self.survey.fingerprint, [item.file.token for item in self.station_files]),
            self.stations.identity if self.remote else None,
            (self.events, has_webhook()),
            (stored, self.store.attrs(), self.dropped.drops),
        )

    def settled(self) -> Summary | None:
        """The last run's summary, if nothing has changed since it ended well."""
        last: dict[str, Any] = self.store.records.read(_SETTLED, {})
        if self.request.verify or not last or last["fingerprint"] != self._fingerprint():
            return None
        manifest = read_manifest(self.store, self.identities.result)
        self.warnings = list(dict.fromkeys([*self.warnings, *last["warnings"]]))
        self.is_idle = manifest is not None
        return self.summary(manifest) if manifest else None

    def settle(self) -> None:
        if self.has_loose_ends:
            return self.store.records.delete(_SETTLED)
        return self.store.records.write(_SETTLED, {"fingerprint": self._fingerprint(), "warnings": self.warnings})

    def summary(self, manifest: Manifest) -> Summary:
        return Summary(
            store=self.store.location,
            result=manifest.result,
            first_date=to_date(manifest.first_day),
            last_date=to_date(manifest.last_day),
            stations=manifest.stations,
            pairs=manifest.pairs,
            measurements=manifest.measurements,
            days_needed=manifest.days_needed,
            computed=dict(self.computed),
            tasks=dict(self.tasks),
            warnings=self.warnings,  # The same list: how the run ends may add to it.
            trusted=manifest.trusted or 0,
        )


def current_run() -> Run | None:
    """The run of the command that has launched a flow in this process."""
    return _current.get()


@contextlib.contextmanager
def open_run(request: Request, reporter: Reporter | None = None, wait: bool = False) -> Iterator[Run]:
    """Lock the store. With `wait`, another run is waited for, where it would otherwise be an error."""
    run = Run(request, reporter or Reporter())
    if run.is_new:
        run.archive.require_files(run.days)
    try:
        with lock.locked(run.store.objects, run.reporter.note, run.config.cluster.stall_s * wait) as run.store.lease:
            run.is_new = run.store.attrs() is None
            previous = _current.set(run)
            try:
                yield run
            finally:
                _current.reset(previous)
    finally:
        if run.is_new:
            # A refused first run leaves nothing behind. Only empty folders can be removed this way.
            with contextlib.suppress(OSError):
                Path(run.store.location, lock.FOLDER).rmdir()
                Path(run.store.location).rmdir()
