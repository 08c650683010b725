"""Opening a survey for one run. Nothing here imports Prefect, so that a run with nothing to do ends at once."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple

from ...config.digest import digest
from ...config.errors import SettingsError
from ...config.phrases import Warn
from ...config.surveys.settings import SurveyConfig
from ...config.version import VERSION
from ...plans.surveys.inputs import line_files
from ...runtime.lock import holding
from ...runtime.report import Report, Reporter
from ...sources.places import File
from ...sources.surveys.shots import Shots
from ...sources.surveys.velocities import find
from ...sources.wells.logs import files_in
from ...storage.site import FOLDER as SITE
from ...storage.store import DAMAGE, Store
from ...storage.surveys.line import Line
from ...storage.surveys.products import FOLDER, VERSIONS
from ...storage.surveys.results import Manifest, read_manifest, result_id

PRELOAD = f"{__package__}.preload"
_LAST_GOOD_RUN = "records/survey/last-good-run"


class Recorded(NamedTuple):
    """`gone` are those of a line's `files` that can no longer be read."""

    shots: Shots
    files: list[File]
    gone: list[File]


class Opened(NamedTuple):
    """A time lapse has two `lines`."""

    config: SurveyConfig
    store: Store
    lines: list[Recorded]
    report: Report
    verify: bool


# What the command that has launched a flow in this process has opened.
opened: ContextVar[Opened | None] = ContextVar("opened survey", default=None)


@dataclass(frozen=True)
class SurveySummary:
    """What a run left in the store. `computed` counts its chunks by product, and `tasks` its Prefect tasks."""

    store: str
    result: str
    traces: int
    shots: int
    cmps: int
    images: list[str]
    steps: list[tuple[str, str]]
    notes: list[str]
    warnings: list[str]
    computed: dict[str, int] = field(default_factory=dict)
    tasks: dict[str, int] = field(default_factory=dict)


@contextlib.contextmanager
def open_survey(config: SurveyConfig, reporter: Reporter, verify: bool = False, wait: bool = False) -> Iterator[Opened]:
    store = Store(config.store)
    if store.attrs() is not None and (store.objects.children("correlations") or store.objects.children("series")):
        raise SettingsError(
            f"store: {config.store} belongs to a monitoring project. Give the survey a store of its own."
        )
    report = Report(store.records, reporter, config.notes)
    lines = recorded_lines(config, store, report.warn)
    with holding(store, reporter.note, config.cluster.stall_s * wait):
        before = opened.set(found := Opened(config, store, lines, report, verify))
        try:
            yield found
        finally:
            opened.reset(before)


def recorded_lines(config: SurveyConfig, store: Store, warn: Warn) -> list[Recorded]:
    each = (Shots(survey, config.store) for survey in config.survey.lines)
    return [Recorded(shots, *line_files(shots, store, warn)) for shots in each]


def inputs_of(config: SurveyConfig, lines: list[Recorded]) -> str:
    survey = config.survey
    own = [find(location, survey.anonymous) for given in survey.tables for location in files_in(given)]
    return digest(VERSION, VERSIONS, result_id(survey), [line.files for line in lines], own)


def _fingerprint(run: Opened) -> list[object]:
    return [inputs_of(run.config, run.lines), sum(map(run.store.fingerprint, (FOLDER, SITE, DAMAGE)))]


def last_inputs(store: Store) -> str | None:
    """Those of the last run that ended well."""
    return store.records.read(_LAST_GOOD_RUN, [None])[0]


def up_to_date(run: Opened) -> SurveySummary | None:
    if run.verify or run.store.records.read(_LAST_GOOD_RUN) != _fingerprint(run):
        return None
    manifest = read_manifest(run.store, result_id(run.config.survey))
    return _summary(run, manifest) if manifest else None


def finish(run: Opened, manifest: Manifest) -> SurveySummary:
    run.store.records.write(_LAST_GOOD_RUN, _fingerprint(run))
    return _summary(run, manifest)


def _summary(run: Opened, manifest: Manifest) -> SurveySummary:
    line, report = Line(run.store, manifest.named["geometry"]), run.report
    recorded = Line(run.store, manifest.named.get("recorded", line.path))
    return SurveySummary(
        run.store.location,
        manifest.result,
        recorded.facts["traces"],
        recorded.facts["shots"],
        len(line),
        [name for name in ("stack", "time_image", "depth_image", "change", "rocks", "ocean") if name in manifest.named],
        [(step, what) for step, what in manifest.steps],
        manifest.notes,
        list(dict.fromkeys([*report.warnings, *manifest.warnings])),
        dict(report.computed),
        dict(report.tasks),
    )
