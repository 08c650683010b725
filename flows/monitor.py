"""The monitoring flows: `pipeline`, run for all days or for some."""

from datetime import date

from prefect import flow

from ..plans.source import DataSource
from ..runtime.dispatch import Dispatcher
from ..runtime.report import Report
from ..runtime.server.served_runs import tell_of_crash
from ..storage.results import Manifest
from .entry import bring_up_to_date
from .project import Project
from .stages.breaks import find_breaks
from .stages.clean import clean, clean_series
from .stages.clocks import measure_clocks
from .stages.correlate import correlate
from .stages.download import download
from .stages.preprocess import preprocess
from .stages.publish import publish
from .stages.stretch import stretch
from .summary import Summary


def pipeline(source: DataSource, project: Project, dispatcher: Dispatcher, report: Report) -> Manifest:
    """Each stage does only what the store lacks.

    `files` and `spectra` come a part at a time, as `correlate` asks for them, so that any backfill fits on the disk.
    """
    if project.config.source.kind == "series":  # dv/v that was measured elsewhere
        return publish(clean_series(source.inventory(), project, dispatcher), dispatcher, report)
    files = download(source, project, dispatcher, report)
    spectra = preprocess(files, project, dispatcher, report)
    correlations = correlate(spectra, project, dispatcher, report)
    record = find_breaks(correlations, project, dispatcher, report)  # where a station moved or changed
    clocks = measure_clocks(record, project, dispatcher) if project.config.clock.correct else {}
    measured = stretch(record, clocks, project.variants(), dispatcher, report.warn)
    series = clean(measured, dispatcher, report.warn)
    return publish(series, dispatcher, report)


@flow(name="codawatch-daily", persist_result=False, on_crashed=[tell_of_crash])
def daily(
    config: str, start: date | None = None, end: date | None = None, as_of: date | None = None, verify: bool = False
) -> Summary:
    """Bring the store up to date with all that the source holds, late and missed days included.

    Args:
        config: The settings file, on the machine that runs the flow.
        as_of: Measure only the window that ended on this day.
        verify: Check every stored correlation and result first.
    """
    return bring_up_to_date(pipeline, config, start=start, end=end, as_of=as_of, verify=verify)


@flow(name="codawatch-backfill", flow_run_name="{start} to {end}", persist_result=False, on_crashed=[tell_of_crash])
def backfill(config: str, start: date, end: date, as_of: date | None = None, verify: bool = False) -> Summary:
    """Add the days from start to end, both included. Run again, it resumes where it stopped.

    Args:
        config: The settings file, on the machine that runs the flow.
    """
    return bring_up_to_date(pipeline, config, start=start, end=end, as_of=as_of, verify=verify)
