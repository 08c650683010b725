"""Velocity analysis: the events of some supergathers, and the field that they or a user's velocities give."""

import numpy as np

from ...runtime.batch import Batch, stage_task
from ...science.reflection import field as fields
from ...science.reflection.events import Events, find_events
from ...science.reflection.intervals import Picks, fit_intervals, knots, rms_of
from ...science.reflection.moveout import nmo
from ...science.reflection.sea_floor import dips
from ...storage.outputs import Output
from ...storage.store import Store
from ...storage.surveys.gathers import GatherReader
from ...storage.surveys.line import Line
from ...storage.surveys.products import rows_of
from ...storage.surveys.velocities import analysis_of, floor_of, given_at, places_of
from .units import MOST_EVENTS, Fitting, Part, Scanning


@stage_task
def scan(batch: Batch[Part[Scanning]]) -> None:
    store, job = batch.store(), batch.units[0].job
    reader = GatherReader(store, job.gathers)
    line, how = reader.line, analysis_of(job.step, reader.line.period_s, job.water_m_s)
    floor_s, places = floor_of(line, job.floor), places_of(line, job.width, job.step.every_cmps)
    dip = dips(floor_s, line["distance_m"], job.water_m_s)
    for unit in batch.units:
        found = np.full((3, len(unit.rows), MOST_EVENTS), np.nan)
        for row, cmp in enumerate(places[unit.rows.start : unit.rows.stop]):
            if gather := reader.supergather(cmp, job.width):
                events = np.array(
                    find_events(gather.samples, gather.offset_m, reader.time_s, how, floor_s[cmp], dip[cmp])
                )
                best = np.sort(np.argsort(events[2] / events[1])[:MOST_EVENTS])
                found[:, row, : len(best)] = events[:, best]
        unit.product.put(store, unit.number, time_s=found[0], rms_m_s=found[1], error_m_s=found[2])


@stage_task
def velocity(batch: Batch[Part[Fitting]]) -> None:
    store, job = batch.store(), batch.units[0].job
    scanning, reader = job.scanning, GatherReader(store, job.scanning.gathers)
    line, time_s, floor_s = reader.line, reader.time_s, floor_of(reader.line, scanning.floor)
    how, places = (
        analysis_of(scanning.step, line.period_s, scanning.water_m_s),
        places_of(line, scanning.width, scanning.step.every_cmps),
    )
    for unit in batch.units:
        first, last = np.searchsorted(places, [unit.rows.start, unit.rows.stop - 1])
        near = places[max(0, first - 1) : last + 1]
        cmps = np.concatenate([unit.rows, near])
        field = (
            _given(store, job, line, cmps, time_s)
            if job.given
            else _fitted(store, job, line, places, near, cmps, time_s)
        )
        along = np.zeros((len(near), len(time_s)))
        for row, cmp in enumerate(near if line.facts["has_moveout"] else ()):
            if gather := reader.supergather(cmp, scanning.width):
                flat = nmo(
                    gather.samples, gather.offset_m, time_s, field.rms_m_s[len(unit.rows) + row], how.max_stretch
                )
                along[row] = how.alike(flat, gather.offset_m, time_s)
        own = {name: values[: len(unit.rows)] for name, values in field._asdict().items()}
        if "grid" in line.facts:
            is_shot = np.bincount(line["inline"], line["fold"]) > 0
            own["supported"] = own["supported"] & is_shot[line["inline"][unit.rows.start : unit.rows.stop], None]
        in_rock, step_s = time_s > floor_s[unit.rows.start : unit.rows.stop, None], scanning.gathers.axis.step_s
        summary = {
            "deepest_m": own["interval_m_s"] @ np.diff(time_s, prepend=0) / 2,
            "slowest_m_s": own["interval_m_s"].min(axis=1),
            "supported_s": (own["supported"] & in_rock).sum(axis=1) * step_s,
            "bounded_s": own["bounded"].sum(axis=1) * step_s,
        }
        unit.product.put(
            store, unit.number, **own, semblance=fields.between(along, near, np.array(unit.rows)), **summary
        )


def _fitted(
    store: Store, job: Fitting, line: Line, places: np.ndarray, near: np.ndarray, cmps: np.ndarray, time_s: np.ndarray
) -> fields.Field:
    step, water, stored = job.scanning.step, job.scanning.water_m_s, Output(store, job.picks)
    floor_s, radius = floor_of(line, job.scanning.floor), max(step.smooth_cmps, job.scanning.width)
    rows = range(*np.searchsorted(places, [near[0] - fields.REACH * radius, near[-1] + fields.REACH * radius + 1]))
    columns = np.stack([rows_of(stored, name, rows) for name in ("time_s", "rms_m_s", "error_m_s")], axis=1)
    around = places[rows.start : rows.stop]
    picks = [
        Picks.of(*Events(*own[:, np.isfinite(own[0])]), floor_s[cmp], water)
        for own, cmp in zip(columns, around, strict=True)
    ]
    below_s = knots(max(time_s[-1] - floor_s.min(), line.period_s), line.period_s)
    fits = [
        fit_intervals(fields.pooled(picks, (around - cmp) / radius), below_s, water, step.interval_m_s) for cmp in near
    ]
    return fields.field_of(fits, near, cmps, floor_s[cmps], time_s, water, radius)


def _given(store: Store, job: Fitting, line: Line, cmps: np.ndarray, time_s: np.ndarray) -> fields.Field:
    given, bounds = Output(store, job.given), job.scanning.step.interval_m_s
    speeds = given_at(given, line["distance_m"][cmps])
    if "time" in given.arrays:
        return fields.field_of_picks(speeds, time_s, bounds)
    interval = fields.in_time(speeds, given["depth"], time_s, line.facts["datum_m"])
    return fields.Field(rms_of(time_s, interval), interval, interval * np.nan, interval > 0, interval < 0)
