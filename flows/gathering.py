"""The gather flow: download, preprocess, and correlate in tiles."""

from datetime import date
from functools import partial
from itertools import groupby

from prefect import flow

from ..plans.arrays.comparison import Comparison
from ..plans.arrays.tiles import GatherPlan
from ..runtime.dispatch import Dispatcher
from ..runtime.report import Report
from ..storage.gather_dataset import Gathered
from .entry import entered, open_dispatcher, with_repairs
from .stages.download import download
from .stages.receivers import plan_gathers
from .stages.tiles import correlate_tiles, preprocess_days


@flow(name="codawatch-gather", persist_result=False)
def gather(
    config: str,
    sources: list[str],
    start: date | None = None,
    end: date | None = None,
    comparison: Comparison | None = None,
) -> list[Gathered]:
    """Correlate virtual sources with all other receivers, and store what is not stored yet.

    Args:
        config: The settings file, on the machine that runs the flow.
        sources: Receivers, patterns, or "all".
        comparison: Other settings to try, each of which gives a gather of some receivers.
    """
    with (
        entered(config, gathers=True, start=start, end=end) as (project, source, report),
        open_dispatcher(project, source, report) as dispatcher,
        report.recording_failures(),
    ):
        (files,) = (some for some in download(source, project, dispatcher, report) if some.is_last)
        plans, gathers = plan_gathers(files, sources, comparison, project, report), []
        for path, alike in groupby(plans, lambda plan: plan.spectra.path):
            added: list[str] = []
            for plan in alike:
                with_repairs(partial(_make, plan, added, dispatcher.for_settings(plan.config), report), project, report)
                gathers.append(plan.gathered())
            # The spectra of settings that were only tried would fill the disk.
            project.store.objects.delete(added if path != project.spectra.path else [])
        return gathers


def _make(plan: GatherPlan, added: list[str], dispatcher: Dispatcher, report: Report) -> None:
    for spectra, days in plan.steps():
        added += preprocess_days(plan, spectra, days, dispatcher, report)
        correlate_tiles(plan, spectra, days, dispatcher, report)
