"""The paper's stability evaluation, as a flow over the stored correlations."""

from dataclasses import dataclass

import numpy as np
from prefect import flow

from ..config.errors import CodawatchError
from ..plans.trials import plan_trials
from ..runtime.dispatch import Work
from ..science.advice.stability import recommended_days
from ..tasks.tune import tune
from ..tasks.units import Trial
from .entry import entered, open_dispatcher


@dataclass(frozen=True)
class Curve:
    """`shares[n]` is the share of measurements above the threshold with windows of n + 1 days."""

    shares: np.ndarray
    recommended: int | None


@flow(name="codawatch-tune", persist_result=False)
def stability(config: str, longest: int = 30) -> dict[str, Curve]:
    """For the sliding and the absolute reference, over the newest `velocity.reference_days`."""
    with entered(config, ingest=False) as (project, source, report):
        trials = plan_trials(project.config, project.correlations, longest)
        days = project.config.calendar.label(trials[0].days[0], trials[0].days[-1])
        work: Work[Trial, list[np.ndarray]] = Work(
            "tune", tune, lambda t: 0.04 * len(t.pairs), lambda some: f"{some[0].kind}, {days}"
        )
        with open_dispatcher(project, source, report) as dispatcher:
            counts = [both for some, found in dispatcher.each(work, trials) for both in zip(some, found, strict=True)]
        if len(counts) < len(trials):
            damaged = CodawatchError("The store is damaged. `codawatch run` repairs it.")
            raise report.failure() if report.failures else damaged
        curves = {}
        for kind in ("sliding", "absolute"):
            passed, measured = np.sum([count for trial, count in counts if trial.kind == kind], axis=0)
            curves[kind] = Curve(shares := passed / np.maximum(measured, 1), recommended_days(shares))
        return curves
