"""The stack, and the time migration."""

import numpy as np

from ...runtime.batch import Batch, stage_task
from ...science.reflection import kirchhoff, moveout
from ...science.reflection.gathers import unmuted
from ...storage.outputs import Output
from ...storage.surveys.gathers import GatherReader
from ...storage.surveys.products import rows_of
from .units import GATHER_EVERY, Part, Stacking, TimeMigrating


@stage_task
def stack(batch: Batch[Part[Stacking]]) -> None:
    store, job = batch.store(), batch.units[0].job
    reader = GatherReader(store, job.gathers)
    for unit in batch.units:
        speeds = rows_of(Output(store, job.velocity), "rms_m_s", unit.rows) if job.velocity else None
        speeds = np.full((len(unit.rows), 1), job.speed_m_s) if job.speed_m_s else speeds
        sums, counts = np.zeros((2, len(unit.rows), len(reader.time_s)))
        for samples, offsets, index, _ in reader.each(unit.rows):
            rows = index - unit.rows.start
            if speeds is not None:
                samples = moveout.nmo(samples, offsets, reader.time_s, speeds[rows], job.max_stretch)
            held, firsts = np.unique(rows, return_index=True)
            for row, some in zip(held, np.split(samples, firsts[1:]), strict=True):
                sums[row] += unmuted(some).sum(axis=0)
                counts[row] += np.isfinite(some).sum(axis=0)
        unit.product.put(store, unit.number, amplitude=sums / np.maximum(counts, 1))


@stage_task
def time_migration(batch: Batch[Part[TimeMigrating]]) -> None:
    store, job = batch.store(), batch.units[0].job
    reader, step = GatherReader(store, job.gathers), job.step
    line, time_s = reader.line, reader.time_s
    for unit in batch.units:
        positions = line["distance_m"][unit.rows.start : unit.rows.stop]
        speeds = rows_of(Output(store, job.velocity), "rms_m_s", unit.rows) if job.velocity else np.array(job.water_m_s)
        migration = kirchhoff.Migration(
            positions, time_s, speeds, np.array(job.class_m), step.max_dip_degrees, step.max_stretch
        )
        deepest_m = float((speeds * time_s).max() / 2)
        reach_m = kirchhoff.reach_m(deepest_m, np.nanmax(line["farthest_m"]), step.max_dip_degrees, step.max_stretch)
        cmps = line.within(positions[0] - reach_m, positions[-1] + reach_m)
        rows = line.traces_of(cmps)
        if rows:
            source, receiver, offsets = line.headers(rows, "source_m", "receiver_m", "offset_m")
            midpoints, classes = (source + receiver) / 2, np.digitize(offsets, job.edges_m)
            table = (midpoints, offsets, classes, *kirchhoff.cells(midpoints, classes, line.facts["bin_m"]))
            for traces in reader.each(cmps):
                migration.add(traces.samples, *(column[traces.rows - rows.start] for column in table))
        gathers = migration.gathers()
        image = np.array([moveout.stack(gather) for gather in gathers])
        unit.product.put(store, unit.number, amplitude=image, gathers=gathers[::GATHER_EVERY])
