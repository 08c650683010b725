"""Clocks: their errors are measured by a result of their own, before they can be taken out of the others."""

from ...config.phrases import unheard
from ...plans.history.record import Record
from ...runtime.dispatch import Dispatcher
from ...runtime.stages import stage
from ..project import Project
from .clean import clean_variant
from .manifest import publish_variant
from .publish import write_tables
from .stretch import stretch_variant


@stage("measure clocks")
def measure_clocks(record: Record, project: Project, dispatcher: Dispatcher) -> dict[int, str]:
    """By year, the published table of stations that has them."""
    measured = stretch_variant(record, {}, project.uncorrected(), dispatcher, unheard)
    series = clean_variant(measured, dispatcher, unheard)
    manifest = publish_variant(series, write_tables(series, [], dispatcher), {}, [], dispatcher, unheard)
    return dict(zip(map(int, series.years), manifest.groups.get("stations", []), strict=True))
