"""The survey flow's first and last stages. Those between them are the recipe's steps."""

from collections.abc import Sequence
from dataclasses import replace

from ...plans.surveys import geometry, index, inputs, traces
from ...plans.surveys.progress import Make, Progress
from ...plans.surveys.recipe import manifest_of
from ...publish.surveys.page import pictures_of, publish_page
from ...runtime.dispatch import Dispatcher, Work
from ...runtime.stages import stage
from ...storage.outputs import complete_outputs, is_complete
from ...storage.site import SiteFiles
from ...storage.surveys.datasets import SurveyResults
from ...storage.surveys.line import Line
from ...storage.surveys.products import FOLDER, stamp
from ...storage.surveys.results import Manifest, write_manifest
from ...tasks.surveys.ocean_bottom.cut import spans
from ...tasks.surveys.page import draw
from ...tasks.surveys.read import headers
from ...tasks.surveys.units import Drawing, Indexing
from .opening import Opened, Recorded


@stage("geometry")
def find_line(run: Opened, recorded: Recorded, dispatcher: Dispatcher) -> tuple[Line, list[str]]:
    """Also gives the parts of the index."""
    store, survey = run.store, recorded.shots.survey
    if store.attrs() is None:
        store.write_root()
    units, folder = index.plan_index(survey, recorded.files), f"{FOLDER}/{index.index_kind(survey)}"
    path = geometry.geometry_path(survey, paths := [unit.path for unit in units], store)

    def name(some: Sequence[Indexing]) -> str:
        return some[0].file.name + f" and {len(some) - 1} more" * (len(some) > 1)

    if not is_complete(store, path):
        inputs.require_present(recorded.gone)
        store.ensure_group(folder, {})
        indexed = complete_outputs(store, folder)
        work: Work[Indexing, None] = Work(
            "headers",
            spans if survey.continuous else headers,
            lambda unit: 0.01 + 2e-9 * unit.file.size / unit.parts,
            name,
        )
        dispatcher.complete(work, [unit for unit in units if unit.path not in indexed])
        geometry.write_geometry(
            store, path, geometry.find_geometry(recorded.shots, [index.read_index(store, unit) for unit in units])
        )
    return Line(store, path), paths


@stage("read")
def read_traces(run: Opened, recorded: Recorded, line: Line, index_paths: list[str], make: Make) -> Progress:
    survey = recorded.shots.survey
    reading = traces.plan_reading(survey, line)
    if recorded.gone and not is_complete(run.store, reading.product.path) and reading.product.missing(run.store):
        inputs.require_present(recorded.gone)
    done = traces.start(survey, line, reading, index_paths, make)
    inputs.remember_files(survey, run.store, recorded.files)
    return done


def together(lines: Sequence[Progress]) -> Progress:
    """The baseline, with its monitor if it has one."""
    described = tuple(one.line.facts for one in lines)
    first, *later = (replace(one, described=described) for one in lines)
    return replace(first, monitor=later[0]) if later else first


@stage("publish")
def publish(run: Opened, done: Progress, dispatcher: Dispatcher) -> Manifest:
    write_manifest(run.store, manifest := manifest_of(done))
    results, intact = SurveyResults(run.store, manifest), SiteFiles(run.store).intact()
    pictures = pictures_of(results)
    units = [
        Drawing(manifest.result, one.name, one.what, one.cmp, one.instrument)
        for one in pictures
        if one.name not in intact
    ]
    dispatcher.complete(Work("page", draw, lambda _: 0.7, lambda some: ", ".join(unit.what for unit in some)), units)
    publish_page(results, pictures)
    stamp(run.store, manifest.products)
    return manifest
