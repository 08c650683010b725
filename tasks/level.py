"""Level: the last step of cleaning, which gives every pair's series its zero."""

from functools import lru_cache, partial

import numpy as np

from ..config.days import overlap
from ..config.digest import digest
from ..config.measuring import Velocity
from ..runtime.batch import Batch, stage_task
from ..science.baseline import Baselines, Run, seam_variance
from ..storage.cleaned import read_cleaned
from ..storage.layout import labels
from ..storage.outputs import Output, OutputWriter
from ..storage.store import Store
from .tables import ends_of
from .units import Levels


@stage_task
def level(batch: Batch[Levels]) -> None:
    store = batch.store()
    for job in batch.units:
        with store.noting_damage():
            _level(store, job, batch.config.velocity)


def _level(store: Store, job: Levels, velocity: Velocity) -> None:
    blocks = [Output(store, path).attrs for path in job.series]
    offsets = np.cumsum([0, *job.sizes])
    runs = sorted(
        Run(start, int(offset) + pair, number, is_trusted)
        for offset, block in zip(offsets, blocks, strict=False)
        for start, pair, number, is_trusted in block["runs"]
    )

    @lru_cache(maxsize=256)
    def year_of_block(name: str, block: int, year: int) -> tuple[np.ndarray, np.ndarray]:
        found = read_cleaned(store, blocks[block]["years"][str(year)], [name, "run"])
        return found[name], found["run"]

    def read(name: str, pair: int, days: range) -> tuple[np.ndarray, np.ndarray]:
        block = int(np.searchsorted(offsets, pair, side="right")) - 1
        values, numbers = np.full(len(days), np.nan), np.zeros(len(days), int)
        for year, both in velocity.calendar.parts(overlap(days, job.days)).items():
            held = overlap(velocity.calendar.part(year), job.days)
            for out, array in zip((values, numbers), year_of_block(name, block, year), strict=True):
                row = array[pair - offsets[block], both.start - held.start : both.stop - held.start]
                out[both.start - days.start : both.stop - days.start] = row
        return values, numbers

    ends = ends_of(Output(store, job.network))
    zero = Baselines(runs, ends, partial(read, "basis"), velocity.baseline_days, partial(read, "daily"))
    # A year is published again only if the zero of a run that had started by then has changed.
    by_year, so_far = {}, ""
    for year in map(int, blocks[0]["years"]):
        days = velocity.calendar.part(year)
        so_far = digest(so_far, [(r.pair, r.number, zero[r.pair, r.number]) for r in runs if r.start in days])
        by_year[str(year)] = so_far
    OutputWriter(store, job.path).finish(
        {"by_year": by_year, "bridged": [[run.pair, run.start] for run in zero.bridged]},
        {
            "pair": labels("run", np.array([run.pair for run in runs], np.int32)),
            "number": labels("run", np.array([run.number for run in runs], np.int32)),
            "is_late": labels("run", np.array([run.start > runs[0].start for run in runs], np.int8)),
            "seam": labels("run", np.array([seam_variance(zero.seams.get(r, 0), velocity.current) for r in runs])),
            "zero": labels("run", np.array([zero[run.pair, run.number] for run in runs], np.float64)),
        },
    )
