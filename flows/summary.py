"""What a monitoring run leaves, and how the next one knows that nothing has changed since."""

from dataclasses import dataclass, field
from datetime import date

from ..config.days import to_date
from ..config.digest import digest
from ..config.version import VERSION
from ..plans.downloads import missing_parts
from ..plans.source import DataSource
from ..runtime.report import Report
from ..runtime.watch.webhooks import has_webhook
from ..storage.results import Manifest, read_manifest
from ..storage.series import SeriesStore
from ..storage.site import FOLDER as SITE
from ..storage.store import DAMAGE, Store
from .project import Project

_LAST_GOOD_RUN = "records/settled"


@dataclass(frozen=True)
class Summary:
    """What a run left in the store.

    `computed` counts the work of this run by stage, and `tasks` its Prefect tasks; both are empty if the store
    was up to date. Files that were indexed count under "download". `days_needed` is how many more days the record
    needs before the first dv/v. Of the `measurements`, those that are `trusted` entered stations, maps and alerts.
    """

    store: str
    result: str
    first_date: date
    last_date: date
    stations: int
    pairs: int
    measurements: int
    days_needed: int
    computed: dict[str, int] = field(default_factory=dict)
    tasks: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    trusted: int = 0


def up_to_date(project: Project, source: DataSource, report: Report) -> Summary | None:
    """The last run's summary, if there is nothing to download and nothing has changed since it ended well."""
    if project.request.verify or next(missing_parts(project.config, source), None):
        return None
    last = project.store.records.read(_LAST_GOOD_RUN, {})
    if not last or last["fingerprint"] != _of_inputs(project, source) or last.get("stored") != _of_store(project):
        return None
    for warning in last["warnings"]:
        report.warn(warning)
    manifest = read_manifest(project.store, project.identities.result)
    report.is_idle = manifest is not None
    return _summary(project.store, manifest, report) if manifest else None


def finish(project: Project, source: DataSource, report: Report, manifest: Manifest) -> Summary:
    if report.must_run_again:
        project.store.records.delete(_LAST_GOOD_RUN)
    else:
        last = {"fingerprint": _of_inputs(project, source), "stored": _of_store(project), "warnings": report.warnings}
        project.store.records.write(_LAST_GOOD_RUN, last)
    return _summary(project.store, manifest, report)


def _of_store(project: Project) -> int:
    """Changes when the stored results do, by whatever hand. It lists them all, so it is asked for last."""
    results = (f"results/{result}" for result in project.results())
    return sum(map(project.store.fingerprint, (project.correlations.path, *results, SITE, DAMAGE)))


def _of_inputs(project: Project, source: DataSource) -> str:
    """Changes when the settings or the source do."""
    store = project.store
    return digest(
        (VERSION, project.identities.result, SeriesStore(store).fingerprint()),
        project.config.model_dump(mode="json", exclude={"cluster", "store", "watch"}),
        (source.days.start, source.days.stop, project.request.as_of),
        (source.listing.fingerprint, [item.file.token for item in source.station_files]),
        source.stations.identity if source.remote else None,
        (project.events, project.causes and project.causes.fingerprint, has_webhook()),
        (store.attrs(), project.correlations.dropped.drops),
    )


def _summary(store: Store, manifest: Manifest, report: Report) -> Summary:
    computed, tasks = dict(report.computed), dict(report.tasks)
    for counts in (counts for counts in (computed, tasks) if "index" in counts):
        counts["download"] = counts.get("download", 0) + counts.pop("index")
    dates = to_date(manifest.first_day), to_date(manifest.last_day)
    sizes = manifest.stations, manifest.pairs, manifest.measurements, manifest.days_needed
    # The same list of warnings: how the run ends may add to it.
    return Summary(
        store.location, manifest.result, *dates, *sizes, computed, tasks, report.warnings, manifest.trusted or 0
    )
