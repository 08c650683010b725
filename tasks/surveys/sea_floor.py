"""Picking the sea floor, and taking the wavelet from it or from the direct wave."""

import numpy as np

from ...runtime.batch import Batch, stage_task
from ...science.reflection import sea_floor as floor
from ...science.reflection.character import envelope
from ...science.reflection.shaping import mean_wavelet
from ...storage.outputs import Output
from ...storage.surveys.gathers import GatherReader
from ...storage.surveys.operations import Traces
from ...storage.surveys.velocities import has_near_trace
from .units import FloorPicking, Part, WaveletTaking

_WAVELET_PLACES, _WAVELET_TRACES = 16, 16


def _nearest_live(reader: GatherReader, cmps: np.ndarray) -> Traces:
    """A CMP's traces are in order of offset. A dead one gives way to the next, up to the third."""
    spans = np.array(
        [(own.start, own.stop - 1) for cmp in cmps for own in [reader.line.traces_of(range(cmp, cmp + 1))]]
    )
    found = reader.read(spans[:, 0])
    for more in (1, 2):
        if len(dead := np.flatnonzero(~np.isfinite(found.samples).any(axis=1) & (spans[:, 0] + more <= spans[:, 1]))):
            for column, better in zip(found, reader.read(spans[dead, 0] + more), strict=True):
                column[dead] = better
    return found


@stage_task
def sea_floor(batch: Batch[Part[FloorPicking]]) -> None:
    store, job = batch.store(), batch.units[0].job
    reader = GatherReader(store, job.gathers)
    line, time_s, is_near = reader.line, reader.time_s, has_near_trace(reader.line) & job.is_wanted
    for unit in batch.units:
        pick_s, speed = np.full((2, len(unit.rows)), np.nan)
        if len(near := np.flatnonzero(is_near[unit.rows.start : unit.rows.stop])):
            traces = _nearest_live(reader, unit.rows.start + near)
            pick_s[near] = floor.pick(
                traces.samples,
                traces.offset_m * (not line.facts["nmo_applied"]),
                time_s,
                line.period_s,
                job.threshold,
                line.facts.get("is_migrated", False),
            )
            # As the nearest trace would have it.
            farther = (traces.offset_m**2 - line["nearest_m"][traces.cmp_index] ** 2) * (not line.facts["nmo_applied"])
            pick_s[near] = np.sqrt((pick_s[near] ** 2 - farther / floor.USUAL_WATER_M_S**2).clip(0))
        picked = np.flatnonzero(np.isfinite(pick_s) & job.has_moveout)
        for at in np.unique(picked[len(picked) * np.array([1, 3, 5]) // 6]) if len(picked) else ():
            gather, travel_s = (
                reader.supergather(unit.rows[at], line.facts["supergather"]),
                line["nearest_m"][unit.rows[at]] / floor.USUAL_WATER_M_S,
            )
            if gather and pick_s[at] > travel_s:
                zero_s = float(np.sqrt(pick_s[at] ** 2 - travel_s**2))
                speed[at] = floor.stacking_speed(gather.samples, gather.offset_m, time_s, zero_s, line.period_s)
        unit.product.put(store, unit.number, pick_s=pick_s, stacking_m_s=speed)


@stage_task
def wavelet(batch: Batch[Part[WaveletTaking]]) -> None:
    store, (unit,) = batch.store(), batch.units
    job, reader = unit.job, GatherReader(store, unit.job.gathers)
    line, axis = reader.line, job.gathers.axis
    near = np.flatnonzero(has_near_trace(line))
    some = np.concatenate([part[:_WAVELET_TRACES] for part in np.array_split(near, _WAVELET_PLACES)])
    traces = _nearest_live(reader, some)
    floor_s = Output(store, job.floor)["time_s"][some] if job.floor else 0.0
    at = (
        np.hypot(floor_s, traces.offset_m / job.water_m_s * (not line.facts["nmo_applied"])) - axis.start_s
    ) / axis.step_s
    if job.is_geometric:
        # Midway between the direct wave and its ghost.
        distance_m = np.sqrt(traces.offset_m**2 + np.square(line.facts["depths_m"]).sum())
        at = (distance_m / job.water_m_s - axis.start_s) / axis.step_s
    elif not job.floor:
        reach = round(2 * line.period_s / axis.step_s)
        at += envelope(floor.around(traces.samples, at, reach, reach)).mean(axis=0).argmax() - reach
    found, share = mean_wavelet(floor.around(traces.samples, at, job.before, job.after), job.before)
    unit.product.put(store, 0, wavelet=found[None], explained=np.array([share]))
