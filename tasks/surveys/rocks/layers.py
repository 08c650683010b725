"""Tracking the BSR, stripping layers, and sorting traces by angle."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ....runtime.batch import Batch, stage_task
from ....science.reflection.layers import angle_gather, reflections, strip_layers
from ....science.reflection.moveout import nmo
from ....science.reflection.paths import cheapest_sums
from ....science.reflection.peaks import vertices
from ....science.reflection.sea_floor import around, dips
from ....storage.outputs import Output
from ....storage.surveys.gathers import GatherReader
from ....storage.surveys.ground import MOST_LAYERS
from ....storage.surveys.line import Line
from ....storage.surveys.products import rows_of
from ....storage.surveys.velocities import floor_of, places_of
from ..units import Part
from .units import AngleGathering, Stripping, Tracking

_MOST_CMPS = 20_000
# Leaving the sea floor's parallel by a period costs as much as a reflection of the sea floor's size gains on so many
# CMPs.
_JUMP = 4.0


@stage_task
def bsr(batch: Batch[Part[Tracking]]) -> None:
    store, (unit,) = batch.store(), batch.units
    job, stack = unit.job, Output(store, unit.job.stack)
    line, time_s = Line(store, job.line), stack["time"]
    step_s, floor_s, every = time_s[1] - time_s[0], floor_of(line, job.floor), -(-len(line) // _MOST_CMPS)
    first, last = (round(end_s / step_s) for end_s in job.step.search_s)
    parts = []
    for start in range(0, len(line), 128 * every):
        cmps = range(len(line))[start : start + 128 * every]
        parts.append(
            around(
                rows_of(stack, "amplitude", cmps)[::every], (floor_s[cmps[::every]] - time_s[0]) / step_s, 2, last + 1
            )
        )
    flat, known = np.concatenate(parts), np.arange(0, len(line), every)
    # Against the sea floor's own peak, so that reversed polarity counts up.
    peak = flat[np.arange(len(flat)), np.abs(flat[:, :5]).argmax(axis=1)][:, None]
    strength = uniform_filter1d(
        np.divide(-flat, peak, out=np.zeros_like(flat), where=peak != 0).clip(-3, 3), 5, axis=0
    )[:, first + 1 :]
    # The first multiple is reversed too.
    strength *= step_s * (first - 1 + np.arange(strength.shape[1])) < floor_s[known, None] - 2 * line.period_s
    best = 1 + cheapest_sums(
        np.ascontiguousarray(-strength[None, :, 1:-1]), np.float32(_JUMP * step_s / line.period_s)
    )[0].argmin(axis=1)
    three = np.take_along_axis(strength, best[:, None] + [-1, 0, 1], axis=1)
    found = {"tracked_s": step_s * (first - 1 + best + vertices(three.T)), "strength": three[:, 1]}
    unit.product.put(
        store, 0, **{name: np.interp(np.arange(len(line)), known, values) for name, values in found.items()}
    )


@stage_task
def layers(batch: Batch[Part[Stripping]]) -> None:
    store, job = batch.store(), batch.units[0].job
    reader, step = GatherReader(store, job.gathers), job.step
    line, time_s, floor_s = reader.line, reader.time_s, floor_of(reader.line, job.floor)
    bsr_s = Output(store, job.bsr)["below_s"] if job.bsr else np.full(len(line), np.nan)
    places, dip = places_of(line, job.width, step.every_cmps), dips(floor_s, line["distance_m"], job.water_m_s)
    for unit in batch.units:
        found = np.full((3, len(unit.rows), MOST_LAYERS), np.nan)
        for row, cmp in enumerate(places[unit.rows.start : unit.rows.stop].tolist()):
            if not (gather := reader.supergather(cmp, job.width)):
                continue
            samples, offsets, floor = gather.samples, gather.offset_m, float(floor_s[cmp])
            flat = nmo(
                samples, offsets, time_s, rows_of(Output(store, job.velocity), "rms_m_s", range(cmp, cmp + 1))[0], 1.15
            )
            end_s = min(floor + step.length_s, 2 * floor - 2 * line.period_s)
            events = reflections(flat, time_s, floor, floor + bsr_s[cmp], end_s, step.thinnest_s or 0)[:MOST_LAYERS]
            base_s, speed, error = strip_layers(
                samples, offsets, time_s, events, job.water_m_s, line.period_s, step.max_angle_degrees, step.bounds_m_s
            )
            # A dip raises each velocity, and is not corrected.
            found[:, row, : len(speed)] = base_s, speed, np.hypot(error, speed * (1 / np.cos(dip[cmp]) - 1))
        unit.product.put(store, unit.number, base_s=found[0], speed_m_s=found[1], error_m_s=found[2])


@stage_task
def angles(batch: Batch[Part[AngleGathering]]) -> None:
    store, job = batch.store(), batch.units[0].job
    reader = GatherReader(store, job.gathers)
    layered, below_s = job.hung.read(reader.line), job.hung.below.time_s
    # Reflection coefficients want the gain that undoes spreading, whatever the steps before have applied.
    power = 1 - sum(given["power"] for name, given in job.gathers.operations if name == "gain")
    spreading = (np.maximum(reader.time_s, 1e-3) ** power).astype(np.float32)
    for unit in batch.units:
        found = np.full((len(unit.rows), job.classes, len(below_s)), np.nan, np.float32)
        for row, cmp in enumerate(unit.rows):
            if (own := layered.at(cmp)) and (gather := reader.supergather(cmp, reader.line.facts["supergather"])):
                found[row] = angle_gather(
                    gather.samples * spreading,
                    gather.offset_m,
                    reader.time_s,
                    own,
                    own.base_s[0] + below_s,
                    job.edges_degrees,
                )
        unit.product.put(store, unit.number, gathers=found)
