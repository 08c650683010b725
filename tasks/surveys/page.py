"""Drawing the pictures of a survey's page."""

import io

import dask

from ...publish.surveys.export import View, figure
from ...runtime.batch import Batch, stage_task
from ...storage.site import SiteFiles
from ...storage.surveys.datasets import SurveyResults
from ...storage.surveys.results import find_manifest
from .units import Drawing


@stage_task
def draw(batch: Batch[Drawing]) -> None:
    store = batch.store()
    results = SurveyResults(store, find_manifest(store, batch.units[0].result))
    for unit in batch.units:
        with dask.config.set(scheduler="synchronous"), store.noting_damage(), io.BytesIO() as drawn:
            figure(results, unit.what, View(unit.cmp, instrument=unit.instrument)).savefig(drawn, format="png", dpi=120)
            SiteFiles(store).write({unit.name: drawn.getvalue()})
