"""A gather's two stages, over some days of one period: the spectra that it needs, and its tiles of correlations."""

from collections.abc import Sequence

from ...config.days import label
from ...plans.arrays.tiles import GatherPlan
from ...plans.spectra import SpectraPlan
from ...runtime.dispatch import Dispatcher, Work
from ...runtime.report import Report
from ...runtime.stages import stage
from ...storage.gathers import TileWork
from ...storage.outputs import is_complete
from ...storage.spectra import Recording
from ...tasks.gather import gather
from ..upkeep.retention import prune_spectra
from .preprocess import preprocess_all


@stage("preprocess")
def preprocess_days(
    plan: GatherPlan, spectra: SpectraPlan, days: list[int], dispatcher: Dispatcher, report: Report
) -> list[str]:
    """Returns the keys of the spectra that it added."""

    def make(recordings: list[Recording]) -> list[str]:
        new = [plan.spectra.key(r.row, r.day) for r in recordings if not spectra.has_spectra(r.channel, r.day)]
        preprocess_all([spectra], recordings, plan.spectra, dispatcher, report)
        return new

    changed = make([recording for recording in spectra.changed() if recording.day in days])
    return changed + make([pruned for day in days for pruned in plan.to_restore(spectra, day)])


@stage("correlate")
def correlate_tiles(
    plan: GatherPlan, spectra: SpectraPlan, days: list[int], dispatcher: Dispatcher, report: Report
) -> None:
    config, store = plan.config, plan.spectra.store
    bins, linear = len(plan.spectra.segments.bins), config.correlate.stack == "linear"

    def seconds(work: TileWork) -> float:
        rows, columns = len(work.tile.sources), len(work.tile.receivers)
        return 0.02 + work.segments * bins * (2e-8 * (rows + columns) + (2e-10 if linear else 2e-9) * rows * columns)

    def name(some: Sequence[TileWork]) -> str:
        ends = f"from {some[0].tile.sources[0].channel} to {some[0].tile.receivers[0].channel}"
        return f"{label(some[0].day, some[-1].day)}, {ends}" + f" and {len(some) - 1} more" * (len(some) > 1)

    def stored(some: Sequence[TileWork]) -> bool:
        return all(is_complete(store, work.tile.path) for work in some)

    if units := [work for day in days for work in plan.to_make(spectra, day)]:
        plan.stored.prepare()
        list(dispatcher.each(Work("gather", gather, seconds, name, lambda work: work.pairs, stored), units))
        plan.take_in(spectra, units)
    if config.retention.prune_after_run and not report.failures:
        prune_spectra(store, config, only=days)
