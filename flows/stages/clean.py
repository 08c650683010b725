"""Clean: from windows of dv/v to one series a pair, without outliers and with its zero."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

from ...config.digest import digest
from ...config.errors import CodawatchError
from ...config.phrases import Warn, blocks_label, unheard
from ...config.settings import MAIN
from ...plans.codas import write_network
from ...plans.findings.history import warn_of_bridged
from ...plans.history.eras import whole_pairs
from ...plans.history.record import dropped_marks
from ...plans.inventory import Inventory
from ...plans.network.imported import series_days
from ...plans.network.pairs import series_network
from ...plans.windows import is_cleaned, plan_series
from ...plans.years import CleanedYears
from ...runtime.dispatch import Dispatcher, Work
from ...runtime.stages import stage
from ...sources.stations.metadata import station_of
from ...storage.identity import science_settings
from ...storage.outputs import Output, open_folder
from ...storage.results import Mark
from ...storage.series import SeriesStore
from ...tasks import clean as tasks
from ...tasks.imported_series import clean_imported
from ...tasks.level import level
from ...tasks.units import Cleaned, Levels, PairBlock, PairCoda, Table
from ..project import Project
from .stretch import Measured


@dataclass(frozen=True)
class Series:
    """`days` are the record's stacks, and `sources` the outputs behind the `years`. An import was not `measured`."""

    project: Project
    days: range
    network: str
    years: CleanedYears
    sources: list[str]
    marks: Sequence[Mark]
    measured: Measured | None = None

    @property
    def result_days(self) -> range:
        return self.measured.days if self.measured else self.days


@stage("clean")
def clean(measured: Mapping[str, Measured], dispatcher: Dispatcher, warn: Warn) -> dict[str, Series]:
    return {name: clean_variant(each, dispatcher, warn if name == MAIN else unheard) for name, each in measured.items()}


def clean_variant(measured: Measured, dispatcher: Dispatcher, warn: Warn) -> Series:
    project, record, store = measured.project, measured.record, measured.project.store
    if not measured.days:
        return Series(project, record.stacks, measured.network, {}, [], record.marks, measured)
    dispatcher, rows = dispatcher.for_settings(project.config), project.correlations.block_rows
    done = open_folder(store, folder := f"clean/{project.identities.clean}", science_settings(project.config))
    units = plan_series(measured.blocks, measured.windows, measured.days, folder)
    work: Work[PairBlock, None] = Work(
        "clean",
        tasks.clean,
        lambda unit: 0.02 + 5e-4 * len(unit.pairs) * len(unit.windows),
        lambda some: blocks_label([unit.pairs[0].row // rows for unit in some]),
        lambda unit: len(unit.pairs),
    )
    dispatcher.complete(work, [unit for unit in units if not is_cleaned(store, done, unit.path)])

    paths, sizes = tuple(unit.path for unit in units), tuple(len(unit.pairs) for unit in units)
    if (levels := f"{folder}/levels-{digest(paths)}") not in done:
        job = Levels(levels, measured.network, paths, sizes, measured.days)
        dispatcher.complete(Work("clean", level, lambda _: 1, lambda _: "baselines", lambda _: 0), [job])
    zeros, blocks = Output(store, levels).attrs, [Output(store, path).attrs["years"] for path in paths]
    per_day = project.config.calendar.per_day
    warn_of_bridged(record, [[pair, stack // per_day] for pair, stack in zeros["bridged"]], warn)
    years = {year: (Cleaned(levels, tuple(b[year] for b in blocks)), own) for year, own in zeros["by_year"].items()}
    sources = [*chain(*measured.windows.values()), levels, *paths, *(path for b in blocks for path in b.values())]
    return Series(project, record.stacks, measured.network, years, sources, record.marks, measured)


@stage("clean")
def clean_series(inventory: Inventory, project: Project, dispatcher: Dispatcher) -> dict[str, Series]:
    """For dv/v that was measured elsewhere."""
    store, stored, dropped = project.store, SeriesStore(project.store), project.correlations.dropped
    if (series := stored.read()) is None:
        raise CodawatchError("No series has been imported yet: see `codawatch import series`.")
    days = series_days(series, dropped, project.request.as_of)
    network = series_network(series, project.config.source, inventory)
    rows, pairs = tuple(network.pairs), whole_pairs(network)
    codas = [PairCoda(p.row, 0, 0, "both", (station_of(p.ends[0]), station_of(p.ends[1]))) for p in pairs]
    table = write_network(store, project.identities.result, network, pairs, codas)
    done = open_folder(store, folder := f"clean/{project.identities.clean}", science_settings(project.config))
    if not is_cleaned(
        store, done, path := f"{folder}/series-{digest(stored.fingerprint(), rows, days, dropped.drops)}"
    ):
        work: Work[Table, None] = Work("clean", clean_imported, lambda _: 1, lambda _: "series", lambda _: len(rows))
        dispatcher.complete(work, [Table(path, rows, days)])
    blocks = Output(store, path).attrs["years"]
    years = {year: (Cleaned(path, (block,)), "") for year, block in blocks.items()}
    return {MAIN: Series(project, days, table, years, [path, *blocks.values()], dropped_marks(dropped))}
