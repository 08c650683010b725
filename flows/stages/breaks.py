"""Breaks: cutting each pair's record where its stations changed, as the metadata state or the correlations show."""

from collections.abc import Sequence

from ...config.days import label, overlap
from ...config.phrases import blocks_label
from ...plans.breaks import found_events, plan_spans
from ...plans.findings.history import warn_of_history
from ...plans.history.record import Record, stated_record
from ...runtime.dispatch import Dispatcher, Work
from ...runtime.report import Report
from ...runtime.stages import stage
from ...storage.identity import correlation_settings
from ...storage.outputs import discard_except, open_folder
from ...tasks.breaks import breaks
from ...tasks.units import Span
from ..project import Project
from .correlate import Correlated


@stage("find breaks")
def find_breaks(correlations: Correlated, project: Project, dispatcher: Dispatcher, report: Report) -> Record:
    config, store, stored = project.config, project.store, project.correlations
    record = stated_record(project.request, correlations.network, correlations.summaries, project.spectra, stored)
    done = open_folder(store, folder := f"breaks/{stored.identity}", correlation_settings(config))
    spans = plan_spans(config, record, stored.block_rows, folder)

    def name(some: Sequence[Span]) -> str:
        days = overlap(range(min(s.days.start for s in some), max(s.days.stop for s in some)), record.days)
        return f"{label(days[0], days[-1])}, {blocks_label([span.pairs[0].row // stored.block_rows for span in some])}"

    work: Work[Span, None] = Work("stretch", breaks, lambda span: 0.05 + 1e-3 * len(span.pairs), name, lambda _: 0)
    dispatcher.complete(work, [span for span, _ in spans if span.path not in done])
    record = record.with_events(found_events(config, record, store, spans))
    if not project.request.as_of:
        discard_except(store, folder, {span.path for span, _ in spans})
        report.record(history_notes={channel: "; ".join(notes) for channel, notes in sorted(record.notes.items())})
    warn_of_history(record, stored.dropped, report.warn)
    return record
