"""What the deep tow's corrections measure on each trace, and the stack at its final datum."""

import numpy as np

from ...runtime.batch import Batch, stage_task
from ...science.reflection.conditioning import delayed
from ...science.reflection.deep_tow.statics import floor_picks, trim_shifts
from ...science.reflection.gathers import unmuted
from ...science.reflection.smoothing import triangle
from ...storage.outputs import Output
from ...storage.surveys.gathers import GatherReader
from ...storage.surveys.line import Line
from ...storage.surveys.products import rows_of
from ...storage.surveys.velocities import floor_of
from .units import DatumShifting, FloorFollowing, Part, Trimming


@stage_task
def receivers(batch: Batch[Part[FloorFollowing]]) -> None:
    store, job = batch.store(), batch.units[0].job
    reader = GatherReader(store, job.gathers)
    floor_s = floor_of(reader.line, job.floor)
    for unit in batch.units:
        samples, offsets, index, _ = reader.read(np.array(unit.rows))
        near_s = np.hypot(floor_s[index], offsets / job.water_m_s)
        picks = floor_picks(samples, reader.time_s, near_s, job.reach_s, reader.line.period_s)
        unit.product.put(store, unit.number, trace_pick_s=picks)


@stage_task
def amplitudes(batch: Batch[Part[FloorFollowing]]) -> None:
    store, job = batch.store(), batch.units[0].job
    reader = GatherReader(store, job.gathers)
    floor_s, before_s = floor_of(reader.line, job.floor), 3 * reader.line.period_s
    for unit in batch.units:
        samples, offsets, index, _ = reader.read(np.array(unit.rows))
        # The window holds the same reflections at every offset.
        ends = [np.hypot(floor_s[index] + below_s, offsets / job.water_m_s) for below_s in (-before_s, job.reach_s)]
        inside = (reader.time_s >= ends[0][:, None]) & (reader.time_s <= ends[1][:, None]) & np.isfinite(samples)
        squares = np.where(inside, samples.astype(float) ** 2, 0).sum(axis=1)
        unit.product.put(store, unit.number, rms=np.sqrt(squares / np.maximum(inside.sum(axis=1), 1)))


@stage_task
def trim(batch: Batch[Part[Trimming]]) -> None:
    store, job = batch.store(), batch.units[0].job
    reader = GatherReader(store, job.gathers)
    line, time_s, floor_s = reader.line, reader.time_s, floor_of(reader.line, job.floor)
    for unit in batch.units:
        cmps = line.cmps_of(unit.rows)
        speeds = rows_of(Output(store, job.velocity), "rms_m_s", cmps) if job.velocity else None
        shifts = []
        for cmp in (cmp for cmp in cmps if line["fold"][cmp]):
            samples, offsets, *_ = reader.read(np.array(line.traces_of(range(cmp, cmp + 1))))
            ends_s = (
                floor_s[cmp] - 4 * line.period_s,
                np.hypot(floor_s[cmp] + job.window_s, offsets.max() / job.water_m_s),
            )
            own = slice(*np.searchsorted(time_s, ends_s)) if job.floor else slice(None)
            rms = np.array(job.water_m_s) if speeds is None else speeds[cmp - cmps.start, own]
            shifts.append(trim_shifts(samples[:, own], offsets, time_s[own], rms, job.most_s, job.passes))
        first = unit.rows.start - line.traces_of(cmps).start
        unit.product.put_rows(store, unit.number, shift_s=np.concatenate(shifts)[first : first + len(unit.rows)])


@stage_task
def datum(batch: Batch[Part[DatumShifting]]) -> None:
    store, job = batch.store(), batch.units[0].job
    line, stack = Line(store, job.line), Output(store, job.stack)
    shifts_s = 2 * (Output(store, job.statics)["datum_m"] - job.datum_m) / job.water_m_s
    shifts_s += stack["time"][0] - job.axis.start_s
    for unit in batch.units:
        cmps = line.around(unit.rows.start - job.radius, unit.rows.stop + job.radius)
        own = slice(cmps.start, cmps.stop)
        moved = delayed(rows_of(stack, "amplitude", cmps), shifts_s[own] / job.axis.step_s, job.axis.count)
        moved[line["fold"][own] == 0] = np.nan
        smooth = unmuted(triangle(moved, job.radius))
        unit.product.put(store, unit.number, amplitude=smooth[unit.rows.start - cmps.start :][: len(unit.rows)])
