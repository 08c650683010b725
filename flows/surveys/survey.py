"""The survey flow: from shots, through a recipe's steps, to velocities and images."""

import contextlib
from collections.abc import Iterator
from functools import partial

from prefect import flow

from ...config.surveys.settings import load_survey
from ...plans.surveys.recipe import planned
from ...runtime.dispatch import Dispatcher, dispatching
from ...runtime.repair import until_undamaged
from ...runtime.report import Reporter
from ...runtime.server.outcome import LogReporter, log_outcome
from ...runtime.server.served_runs import despite_prefect
from ...runtime.services import launched
from ...runtime.stages import stage
from ...storage.surveys import products
from ...storage.surveys.results import Manifest, read_manifest, result_id
from .making import make, probe
from .opening import PRELOAD, Opened, SurveySummary, finish, open_survey, opened, up_to_date
from .stages import find_line, publish, read_traces, together


def pipeline(run: Opened, dispatcher: Dispatcher) -> Manifest:
    making = partial(make, run.store, dispatcher)
    found = [find_line(run, recorded, dispatcher) for recorded in run.lines]
    done = together([read_traces(run, recorded, *own, making) for recorded, own in zip(run.lines, found, strict=True)])
    for step in run.config.survey.recipe_steps:
        done = stage(step.step)(planned)(step, done, making)
    return publish(run, done, dispatcher)


@flow(name="codawatch-survey", persist_result=False)
def survey(config: str, verify: bool = False) -> SurveySummary:
    """Make whatever the store lacks of a survey's velocities and images.

    Args:
        config: The settings file, on the machine that runs the flow.
        verify: Check every stored chunk first.
    """
    with _entered(config, verify) as run:
        if summary := up_to_date(run):
            return summary
        store, report = run.store, run.report
        samples = [next((file.name for file in own.files if file.size and not own.gone), None) for own in run.lines]
        with (
            dispatching(run.config, store, report, partial(probe, samples=samples), PRELOAD) as dispatcher,
            report.recording_failures(),
        ):
            if before := read_manifest(store, result_id(run.config.survey)):
                products.check(store, before.products, verify)
            manifest = until_undamaged(
                partial(pipeline, run, dispatcher), store, partial(products.forget, store), report
            )
        for warning in manifest.warnings:
            report.warn(warning)
        return finish(run, manifest)


@contextlib.contextmanager
def _entered(config: str, verify: bool) -> Iterator[Opened]:
    """What the command that launched this flow has opened. A deployment opens its own, and waits its turn."""
    found = opened.get()
    with (
        contextlib.nullcontext(found)
        if found
        else open_survey(load_survey(config), Reporter(), verify, wait=True) as run
    ):
        run.report.reporter = LogReporter(run.report.reporter)
        try:
            yield run
        finally:
            if launched.get().keeps_history:
                with despite_prefect(run.report.reporter, "this run's artifacts"):
                    log_outcome(run.report)
