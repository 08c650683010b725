"""Parabolic Radon demultiple, of one CMP at a time or of as many as it takes to have enough offsets."""

import numpy as np

from ...runtime.batch import Batch, stage_task
from ...science.reflection.radon import predicted_moveout_s, without_radon_multiples
from ...storage.outputs import Output
from ...storage.surveys.gathers import GatherReader
from ...storage.surveys.products import rows_of
from ...storage.surveys.velocities import floor_of
from .units import Demultiplying, Part

_LEAST_OFFSETS = 12
# The transform has this many curvatures for a gather whose multiples cannot be predicted.
_USUAL_CURVATURES = 100


@stage_task
def demultiple(batch: Batch[Part[Demultiplying]]) -> None:
    store, job = batch.store(), batch.units[0].job
    reader = GatherReader(store, job.gathers)
    line, time_s, floor_s = reader.line, reader.time_s, floor_of(reader.line, job.floor)
    for unit in batch.units:
        own = line.cmps_of(unit.rows)
        cmps = line.around(own.start // job.width * job.width, -(-own.stop // job.width) * job.width)
        traces = reader.read(np.array(line.traces_of(cmps)))
        speeds = rows_of(Output(store, job.velocity), "rms_m_s", cmps) if job.velocity else None
        work = []
        for rows in np.split(np.arange(len(traces.rows)), np.flatnonzero(np.diff(traces.cmp_index // job.width)) + 1):
            offsets, index = traces.offset_m[rows], traces.cmp_index[rows]
            start_s = 2 * floor_s[index].min() - job.cut_s - 2 * line.period_s if job.start_s is None else job.start_s
            rms, most_s = None if speeds is None else speeds[index - cmps.start], job.max_moveout_s
            if most_s is None and rms is not None:
                late = time_s > start_s + job.cut_s
                most_s = _rounded_up(
                    job.cut_s + predicted_moveout_s(time_s[late], rms[0, late], offsets.max(), job.water_m_s)
                )
            most_s = most_s or _USUAL_CURVATURES / job.max_hz
            # With only far offsets, as at the ends of a line, a curved event is no different from a late flat one.
            if (
                len(np.unique(offsets)) >= _LEAST_OFFSETS
                and offsets.min() < offsets.max() / 2
                and most_s > 2 * job.cut_s
            ):
                work.append(((most_s, len(rows), round(offsets.min())), rows, rms, start_s))
        # Gathers that are alike follow each other, and share their operators.
        for (most_s, *_), rows, rms, start_s in sorted(work, key=lambda one: one[0]):
            limits = start_s, job.cut_s, most_s, job.max_hz
            traces.samples[rows] = without_radon_multiples(
                traces.samples[rows], traces.offset_m[rows], time_s, rms, *limits
            )
        first = unit.rows.start - int(traces.rows[0])
        unit.product.put(store, unit.number, traces=traces.samples[first : first + len(unit.rows)])


def _rounded_up(value: float) -> float:
    return float(2 ** (np.ceil(2 * np.log2(value)) / 2))
