"""Opening a project for one run: its source, its lock, and the record of how the run ends.

Nothing here imports Prefect, so that a run with nothing to do can find that out and end at once.
"""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import NamedTuple

from ..config.errors import SettingsError
from ..config.request import Request
from ..plans.causes import Causes
from ..plans.source import DataSource
from ..publish.overdue import data_overdue
from ..runtime.lock import Busy, holding
from ..runtime.report import Report, Reporter
from ..runtime.time_limits import ending_if_stuck
from ..runtime.watch.journal import Journal
from ..sources.tables.events import read_events
from ..storage.results import read_manifest
from ..storage.store import Store
from .project import Project

PRELOAD = f"{__package__}.preload"


class Opened(NamedTuple):
    project: Project
    source: DataSource
    report: Report


# What the command that has launched a flow in this process has opened.
opened: ContextVar[Opened | None] = ContextVar("opened", default=None)


@contextlib.contextmanager
def open_project(request: Request, reporter: Reporter, wait: bool = False) -> Iterator[Opened]:
    """With `wait`, another run is waited for, where it would otherwise be an error."""
    config = request.config
    if config.source.is_remote and request.days and not (request.start or config.source.start):
        raise SettingsError("source.start is required: the first day to download, such as 2024-01-01.")
    store = Store(config.store)
    is_new, report = store.attrs() is None, Report(store.records, reporter, config.notes)
    source = DataSource(config, request.days, store, report.warn)
    reading = config.source.date_order, config.source.encoding, report.warn
    events = read_events(config.site.events, *reading) if config.site.events else []
    is_explained = config.explain.is_on and not config.source.is_for_gathers
    project = Project.of(request, store, events, Causes(config, events, report.warn) if is_explained else None)
    if is_new:
        source.archive.require_files(request.days)
    with holding(store, reporter.note, config.cluster.stall_s * wait):
        store.keep_copies(config.cluster.copies_gb)
        before = opened.set(found := Opened(project, source, report))
        try:
            yield found
        finally:
            opened.reset(before)


@contextlib.contextmanager
def open_monitor(
    request: Request,
    reporter: Reporter,
    wait: bool = False,
    flow_run: str = "",
    on_start: Callable[[str], None] | None = None,
) -> Iterator[Opened]:
    """The same, with the run's end recorded and told, however it comes; unless it only looks back.

    `on_start` is given Prefect's id for the run before, if that never ended.
    """
    config, journal = request.config, Journal(request.config, reporter.note)

    def is_no_failure(error: Exception) -> bool:
        """The run that has the store will say how it ends, and wrong dates are told to whoever typed them."""
        has_dates = bool(request.start or request.end)
        return (isinstance(error, Busy) and not wait) or (isinstance(error, SettingsError) and has_dates)

    with contextlib.ExitStack() as stack:
        is_watched = request.ingest and not request.as_of
        if is_watched and request.owns_process:
            stack.enter_context(ending_if_stuck(config.cluster.stall_s + config.cluster.wait_s, journal.fail))
        with journal.recording_failure(is_no_failure) if is_watched else contextlib.nullcontext():
            project, source, report = stack.enter_context(open_project(request, reporter, wait))
            unfinished = journal.start(flow_run) if is_watched else ""
            if on_start:
                on_start(unfinished)
            yield Opened(project, source, report)
            manifest = read_manifest(project.store, project.identities.result)
        if is_watched:
            journal.warn = report.warn
            overdue = data_overdue(config, manifest.last_day) if manifest else ""
            journal.succeed(manifest.last_day if manifest else None, overdue, report.is_idle)
