"""Explaining each station's dv/v by the weather and by healing, which is part of publishing."""

from collections.abc import Mapping, Sequence

from ...config.digest import digest
from ...config.phrases import Warn
from ...plans.findings.explained import warn_of_explained
from ...runtime.dispatch import Dispatcher, Work
from ...storage.outputs import Output, complete_outputs
from ...tasks import explain as tasks
from ...tasks.units import Explaining
from .clean import Series

# Raise it when a change of code alters the models.
_RULES = 1
_STATIONS_A_BLOCK = 128


def explain(
    series: Series, tables: Mapping[str, Sequence[str]], dispatcher: Dispatcher, warn: Warn
) -> dict[str, list[str]]:
    """The outputs that it adds to the tables."""
    project, folder = series.project, f"results/{series.project.identities.result}"
    if project.causes is None or "pairs" not in tables:
        return {}
    store, network, days = project.store, Output(project.store, series.network), series.result_days
    causes = project.causes.write(store, folder, network, series.days)
    inputs = series.network, tuple(tables["pairs"]), tuple(tables["stations"]), causes
    stations = range(network.arrays["station"].shape[0])
    jobs = [
        Explaining(
            f"{folder}/explained-{digest(_RULES, inputs, first)}", stations[first:][:_STATIONS_A_BLOCK], days, *inputs
        )
        for first in stations[::_STATIONS_A_BLOCK]
    ]
    work: Work[Explaining, None] = Work(
        "explain",
        tasks.explain,
        lambda job: len(job.members) * (0.03 + 1e-5 * len(job.days)),
        lambda some: f"stations {some[0].members.start + 1} to {some[-1].members.stop}",
        lambda job: len(job.members),
    )
    done = complete_outputs(store, folder)
    dispatcher.for_settings(project.config).complete(work, [job for job in jobs if job.path not in done])
    warn_of_explained([Output(store, job.path) for job in jobs], project.config.explain.fit_end, warn)
    return {"causes": [causes], "explained": [job.path for job in jobs]}
