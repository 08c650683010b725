"""The stations' day-by-day series, which is part of publishing."""

from collections.abc import Mapping, Sequence

from ...plans.years import plan_sharp
from ...runtime.dispatch import Dispatcher, Work
from ...storage.outputs import Output, complete_outputs
from ...tasks import sharpen as tasks
from ...tasks.units import SharpYear
from .clean import Series


def sharpen(series: Series, tables: Mapping[str, Sequence[str]], dispatcher: Dispatcher) -> dict[str, list[str]]:
    """The outputs that it adds to the tables."""
    config, store, folder = series.project.config, series.project.store, f"results/{series.project.identities.result}"
    if not config.velocity.sharp or "pairs" not in tables:
        return {}
    years, done = list(plan_sharp(folder, config, tables, series.result_days)), complete_outputs(store, folder)
    stations = Output(store, series.network).arrays["station"].shape[0]
    work: Work[SharpYear, None] = Work(
        "publish",
        tasks.sharpen,
        lambda year: stations * (1e-3 + 1e-5 * len(year.days)),
        lambda some: config.calendar.label(some[0].days[0], some[-1].days[-1]),
        lambda _: 0,
    )
    dispatcher.for_settings(config).complete(work, [year for year in years if not done.issuperset(year.paths.values())])
    return {table: [year.paths[table] for year in years] for table in years[0].paths}
