"""Despiking a survey, and moving it onto the common grid."""

import numpy as np

from ....runtime.batch import Batch, stage_task
from ....science.reflection.gathers import unmuted
from ....science.reflection.time_lapse import shepard, spikes
from ....storage.outputs import Output
from ....storage.surveys.frames import cmps_in_frame, in_frame
from ....storage.surveys.gathers import GatherReader
from ....storage.surveys.line import Line
from ..units import Part
from .units import Despiking, Regularising


@stage_task
def despike(batch: Batch[Part[Despiking]]) -> None:
    store, job = batch.store(), batch.units[0].job
    reader = GatherReader(store, job.gathers)
    line, period = reader.line, reader.line.period_s / job.gathers.axis.step_s
    reach = int(2.5 * line.facts["shot_spacing_m"] / line.facts["bin_m"]) + 1
    for unit in batch.units:
        cmps = line.cmps_of(unit.rows)
        rows = line.traces_of(line.around(cmps.start - reach, cmps.stop + reach))
        own = np.array(unit.rows) - rows.start
        sides = _sides(*line.headers(rows, "channel", "shot"))[own]
        needed = np.union1d(own, sides)
        samples = reader.read(rows.start + needed).samples
        own, sides = np.searchsorted(needed, own), np.searchsorted(needed, sides)
        found, counts = spikes.despike(samples, own, sides, period, job.deviations)
        rms = np.array([np.linalg.norm(unmuted(trace).astype(float)) for trace in found]) / np.sqrt(found.shape[1])
        unit.product.put_rows(store, unit.number, traces=found, spikes=counts, rms=rms)


def _sides(channel: np.ndarray, shot: np.ndarray) -> np.ndarray:
    """Each trace's channel on the shots before and after it, where events have hardly moved."""
    order = np.lexsort((shot, channel))
    is_next = np.diff(channel[order]) == 0
    before, after = (
        np.where(np.append(False, is_next), np.roll(order, 1), -1),
        np.where(np.append(is_next, False), np.roll(order, -1), -1),
    )
    either = np.where(np.maximum(before, after) < 0, order, np.maximum(before, after))
    return np.stack([np.where(side < 0, either, side) for side in (before, after)], axis=1)[np.argsort(order)]


@stage_task
def regularise(batch: Batch[Part[Regularising]]) -> None:
    store, job = batch.store(), batch.units[0].job
    reader, grid = GatherReader(store, job.gathers), Line(store, job.grid)
    line, along_m = reader.line, cmps_in_frame(reader.line, job.frame)[0]
    is_live = np.isfinite(Output(store, job.dead)["scale"]) if job.dead else np.ones(line.facts["traces"], bool)
    for unit in batch.units:
        source, receiver, offset = grid.headers(unit.rows, "source_m", "receiver_m", "offset_m")
        outputs = shepard.points_of((source + receiver) / 2, offset)
        (near,) = np.nonzero(
            np.abs(along_m - along_m.clip(outputs[:, 0].min(), outputs[:, 0].max()))
            < job.radius_m + line.facts["bin_m"]
        )
        rows = line.traces_of(range(near[0], near[-1] + 1) if len(near) else range(0))
        (live,) = np.nonzero(is_live[rows.start : rows.stop])
        traces = np.full((len(outputs), grid.axis.count), np.nan, np.float32)
        if len(live):
            along, aside, offset = in_frame(line, rows, job.frame)
            inputs = shepard.points_of(along, offset, aside)[live]
            summing = shepard.Regularising(inputs, outputs, grid.axis.time_s, job.radius_m, job.nearest, job.water_m_s)
            needed = summing.needed
            chunks = (rows.start + live[needed]) // line.axis.chunk_traces
            for some in np.split(needed, np.flatnonzero(np.diff(chunks)) + 1) if len(needed) else ():
                summing.add(reader.read(rows.start + live[some]).samples, some, reader.time_s)
            traces = summing.traces()
        unit.product.put_rows(store, unit.number, traces=traces)
