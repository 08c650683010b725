"""The gather flow: download, preprocess, and correlate in tiles."""

from collections.abc import Sequence
from datetime import date
from itertools import groupby

from prefect import flow

from ..config.days import label
from ..storage.gather_dataset import Gathered
from ..storage.gathers import TileWork
from ..storage.pieces import is_complete
from ..storage.spectra import Recording
from ..tasks.gather import gather as gather_task
from .cluster import open_cluster
from .dispatch import Dispatcher, Work, failure, recording_failures
from .downloads import download_in_rounds
from .entry import entered
from .file_report import report_files
from .gather_plan import GatherPlan
from .gather_request import Comparison, plans_for
from .preprocessing import preprocess_all
from .repair import clear_damage, unrepairable
from .retention import prune_spectra
from .spectra_plan import SpectraPlan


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
    with entered(config, gathers=True, start=start, end=end) as run:
        _ = run.stations
        with open_cluster(run) as runner, recording_failures(run):
            dispatcher = Dispatcher(run, runner)
            for _round in download_in_rounds(run, dispatcher):
                pass
            report_files(run)
            found = []
            for path, alike in groupby(plans_for(run, sources, comparison), lambda plan: plan.run.spectra.path):
                made: list[str] = []
                for plan in alike:
                    made += _until_undamaged(plan, dispatcher.for_run(plan.run))
                    found.append(plan.gathered())
                # The spectra of settings that were only tried would fill the disk.
                run.store.objects.delete(made if path != run.spectra.path else [])
            dispatcher.clear_cache()
            return found


def _until_undamaged(plan: GatherPlan, dispatcher: Dispatcher) -> list[str]:
    """Returns the keys of the spectra that it added."""
    run, made, repaired = plan.run, [], set[str]()
    clear_damage(run)
    while True:
        for spectra in plan.periods():
            days = plan.days(spectra)
            changed = spectra.changed()
            # With pruning, a day at a time: the spectra of a whole survey need not fit on the disk together.
            for some in [[day] for day in days] if run.config.retention.prune_after_run else [days]:
                made += _preprocess(plan, dispatcher, spectra, [each for each in changed if each.day in some])
                made += _preprocess(
                    plan, dispatcher, spectra, [r for day in some for r in plan.to_restore(spectra, day)]
                )
                _correlate(plan, dispatcher, spectra, some)
                if run.config.retention.prune_after_run and not run.failures:
                    prune_spectra(run.store, run.config, only=some)
        if run.failures:
            raise failure(run)
        if not (damaged := clear_damage(run)):
            return made
        if damaged <= repaired:
            raise unrepairable(damaged)
        repaired |= damaged


def _preprocess(
    plan: GatherPlan, dispatcher: Dispatcher, spectra: SpectraPlan, recordings: list[Recording]
) -> list[str]:
    new = [plan.run.spectra.key(r.row, r.day) for r in recordings if not spectra.has_spectra(r.channel, r.day)]
    preprocess_all(plan.run, dispatcher, {spectra.period: spectra}, recordings)
    return new


def _correlate(plan: GatherPlan, dispatcher: Dispatcher, spectra: SpectraPlan, days: list[int]) -> None:
    run = plan.run
    bins, linear = len(run.spectra.segments.bins), run.config.correlate.stack == "linear"

    def seconds(work: TileWork) -> float:
        rows, columns = len(work.tile.sources), len(work.tile.receivers)
        return 0.02 + work.segments * bins * (2e-8 * (rows + columns) + (2e-10 if linear else 2e-9) * rows * columns)

    def name(some: Sequence[TileWork]) -> str:
        tile, more = some[0].tile, f" and {len(some) - 1} more" * (len(some) > 1)
        return (
            f"{label(some[0].day, some[-1].day)}, from {tile.sources[0].channel} to {tile.receivers[0].channel}{more}"
        )

    def stored(some: Sequence[TileWork]) -> bool:
        return all(is_complete(run.store, work.tile.path) for work in some)

    if units := [work for day in days for work in plan.to_make(spectra, day)]:
        plan.stored.prepare()
        dispatcher.complete(Work("gather", gather_task, seconds, name, lambda work: work.pairs, stored), units)
        plan.take_in(spectra, units)
