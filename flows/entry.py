"""What surrounds a flow's stages: its project, its cluster, and the repairs between passes."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

from prefect.context import FlowRunContext

from ..config.loading import load
from ..config.request import Request
from ..plans.source import DataSource
from ..runtime.dispatch import Dispatcher, dispatching
from ..runtime.repair import until_undamaged
from ..runtime.report import Report, Reporter
from ..runtime.server.outcome import LogReporter, log_outcome
from ..runtime.server.served_runs import despite_prefect, tidy_other_runs
from ..runtime.services import launched
from ..runtime.watch.journal import load_watched
from ..sources.opening import probe
from ..storage.repair import check_published, forget_damaged
from ..storage.results import Manifest
from .artifacts import show_result
from .opening import PRELOAD, Opened, open_monitor, open_project, opened
from .project import Project
from .summary import Summary, finish, up_to_date
from .upkeep.retention import prune_expired

Result = TypeVar("Result")
Pipeline = Callable[[DataSource, Project, Dispatcher, Report], Manifest]


@contextlib.contextmanager
def entered(config: str, gathers: bool = False, **options: Any) -> Iterator[Opened]:
    """What the command that launched this flow has opened. A deployment opens its own, and waits its turn."""
    if found := opened.get():
        found.report.reporter = LogReporter(found.report.reporter)
    try:
        with contextlib.nullcontext(found) if found else _own(config, gathers, options) as found:
            yield found
    finally:
        if found and launched.get().keeps_history:
            project, _, report = found
            with despite_prefect(report.reporter, "this run's artifacts"):
                log_outcome(report)
                show_result(project.spectra, project.identities.result, project.config.site)


def _own(config: str, gathers: bool, options: dict[str, Any]) -> contextlib.AbstractContextManager[Opened]:
    reporter, context = LogReporter(Reporter()), FlowRunContext.get()
    if gathers:
        return open_project(Request(load(config, monitoring=False).for_gathers(), **options), reporter, wait=True)
    served = context.flow_run if context and context.flow_run and context.flow_run.deployment_id else None
    request = Request(load_watched(config, reporter.note), owns_process=bool(served), **options)
    tidy = partial(tidy_other_runs, served, request.config.cluster, reporter) if served else None
    return open_monitor(request, reporter, True, str(served.id) if served else "", tidy)


def open_dispatcher(
    project: Project, source: DataSource, report: Report
) -> contextlib.AbstractContextManager[Dispatcher]:
    _ = source.stations  # A bad list is refused before any job is queued.
    _ = project.causes and project.causes.columns
    sample = None if source.remote else next((file.name for file in source.listing.new if file.size), None)
    return dispatching(project.config, project.store, report, partial(probe, sample=sample), PRELOAD)


def with_repairs(stages: Callable[[], Result], project: Project, report: Report) -> Result:
    forget = partial(forget_damaged, project.store, project.identities.correlations)
    return until_undamaged(stages, project.store, forget, report)


def bring_up_to_date(pipeline: Pipeline, config: str, **options: Any) -> Summary:
    with entered(config, **options) as (project, source, report):
        if summary := up_to_date(project, source, report):
            return summary
        with open_dispatcher(project, source, report) as dispatcher, report.recording_failures():
            for result in project.results():
                check_published(project.store, result, project.request.verify)
            manifest = with_repairs(partial(pipeline, source, project, dispatcher, report), project, report)
            if project.config.retention.prune_after_run:
                prune_expired(project.store, project.config)
                source.look_again()
            return finish(project, source, report, manifest)
