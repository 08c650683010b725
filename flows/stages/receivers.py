"""From what was asked for to the plans of its gathers. Nothing here imports Prefect, so a stored one comes at once."""

from collections.abc import Iterator

from ...plans.arrays.comparison import Comparison, plans_for
from ...plans.arrays.receivers import find_sources, plan_receivers
from ...plans.arrays.tiles import GatherPlan
from ...plans.downloads import missing_parts
from ...plans.listing import Files
from ...plans.source import DataSource
from ...runtime.report import Report
from ...storage.gather_dataset import Gathered
from ..project import Project


def plan_gathers(
    files: Files, patterns: list[str], comparison: Comparison | None, project: Project, report: Report
) -> Iterator[GatherPlan]:
    skipped: dict[str, str] = {}
    try:
        receivers = plan_receivers(project.config, files, project.correlations.pairs, skipped, report.warn)
    finally:
        report.record(skipped_receivers=skipped)
    sources = find_sources(files.inventory.catalog, receivers, patterns, skipped)
    return plans_for(project.request, files, project.spectra, receivers, sources, comparison, report.warn)


def stored_gathers(
    source: DataSource, patterns: list[str], comparison: Comparison | None, project: Project, report: Report
) -> list[Gathered] | None:
    """None if they lack anything."""
    store = project.store
    if (
        store.attrs() is None
        or source.listing.new
        or store.damage()
        or next(missing_parts(project.config, source), None)
    ):
        return None
    found = []
    for plan in plan_gathers(source.files(), patterns, comparison, project, report):
        if not plan.is_done():
            return None
        found.append(plan.gathered())
    return found
