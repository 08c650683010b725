"""Matching the monitor's section to the baseline's, and measuring what then differs."""

import numpy as np
from scipy.signal.windows import tukey

from ....runtime.batch import Batch, stage_task
from ....science.reflection.gathers import unmuted
from ....science.reflection.interpolation import sampled_at
from ....science.reflection.shaping import convolved
from ....science.reflection.time_lapse import matching, shifts
from ....storage.outputs import Output
from ....storage.surveys.products import rows_of
from ..units import Part
from .units import Comparing, Matching

_MOST_CMPS = 512
_MARGIN = 16


def _rows(section: Output, first: int, stop: int) -> np.ndarray:
    """With zeros beyond the line's ends."""
    count = section.arrays["amplitude"].shape[0]
    rows = range(min(max(first, 0), count), max(min(stop, count), 0))
    before = min(max(-first, 0), stop - first)
    return np.pad(rows_of(section, "amplitude", rows), ((before, stop - first - before - len(rows)), (0, 0)))


def _moved(section: Output, rows: range, shift: float) -> np.ndarray:
    """What lies `shift` CMPs further on."""
    whole = round(shift)
    if abs(shift - whole) < 0.01:
        return _rows(section, rows.start + whole, rows.stop + whole)
    wide = _rows(section, rows.start + whole - _MARGIN, rows.stop + whole + _MARGIN)
    found = unmuted(sampled_at(np.ascontiguousarray(wide.T), _MARGIN + shift - whole + np.arange(len(rows))).T)
    return found * wide[_MARGIN:-_MARGIN].any(axis=1, keepdims=True)


@stage_task
def match(batch: Batch[Part[Matching]]) -> None:
    store, (unit,) = batch.store(), batch.units
    job = unit.job
    sections = Output(store, job.baseline), Output(store, job.monitor)
    time_s, count = sections[0]["time"], sections[0].arrays["amplitude"].shape[0]
    first_s, last_s = job.step.window_s or (-np.inf, np.inf)
    inside, step_s = (time_s >= first_s) & (time_s <= last_s), time_s[1] - time_s[0]
    taper = tukey(int(inside.sum()), min(1.0, 4 * job.period_s / step_s / inside.sum())).astype(np.float32)
    lateral, zone = matching.Lateral(0.0, None), range(*job.zone) if job.zone else range(count)
    if job.zone:
        middle = zone[max(0, (len(zone) - _MOST_CMPS) // 2) :][:_MOST_CMPS]
        most = min(count, int(job.step.max_shift_m / job.bin_m))
        near = (
            _rows(sections[0], middle.start, middle.stop),
            _rows(sections[1], middle.start - most, middle.stop + most),
        )
        lateral = matching.lateral_shift(*(one[:, inside] * taper / (np.abs(one).max() or 1) for one in near))
    every = -(-len(zone) // _MOST_CMPS)
    parts = [zone[first : first + 128] for first in range(0, len(zone), 128)]
    a, b = (
        np.concatenate([_moved(section, part, shift)[::every, inside] for part in parts])
        for section, shift in zip(sections, (0, lateral.shift), strict=True)
    )
    both = a.any(axis=1) & b.any(axis=1)
    found = matching.matching_filter(a[both] * taper, b[both] * taper, job.period_s / step_s, bool(job.zone))
    half = len(found.filter) // 2
    kept = np.pad(found.filter, max(0, job.reach - half))[max(0, half - job.reach) :][: 2 * job.reach + 1]
    nrms = [
        np.nanmean(shifts.nrms_percent((a[both] * taper).ravel(), (one * taper).ravel(), 2 * a[both].size))
        if both.any()
        else np.nan
        for one in (b[both] / found.gain, convolved(b[both], kept))
    ]
    measures = {
        "shift_m": lateral.shift * job.bin_m,
        "error_m": np.nan if lateral.error is None else lateral.error * job.bin_m,
        "gain": found.gain,
        "delay_s": found.delay * step_s,
        "phase_degrees": found.phase_degrees,
        "nrms_before": nrms[0],
        "nrms_after": nrms[1],
    }
    unit.product.put(store, 0, filter=kept[None], **{name: np.array([value]) for name, value in measures.items()})


@stage_task
def change(batch: Batch[Part[Comparing]]) -> None:
    store, job = batch.store(), batch.units[0].job
    baseline, monitor = Output(store, job.baseline), Output(store, job.monitor)
    time_s, horizon_s, matched = (
        baseline["time"],
        Output(store, job.horizon)["time_s"],
        job.match and Output(store, job.match),
    )
    shift = float(matched["shift_m"][0]) / matched.attrs["bin_m"] if matched else 0.0
    for unit in batch.units:
        rows = range(len(horizon_s))[max(0, unit.rows.start - shifts.REACH) : unit.rows.stop + shifts.REACH]
        a, b = _moved(baseline, rows, 0), _moved(monitor, rows, shift)
        # Where only one survey has anything, nothing is known of a change.
        both = a.any(axis=1, keepdims=True) & b.any(axis=1, keepdims=True)
        a, b = a * both, (convolved(b, matched["filter"][0]) if matched else b) * both
        found = shifts.time_shifts(a, b, time_s, job.period_s, job.max_shift_s, job.window_s)
        nrms = shifts.nrms_percent(a, b, round(job.window_s / (time_s[1] - time_s[0])))
        own = slice(unit.rows.start - rows.start, unit.rows.stop - rows.start)
        fields = {
            "time_shift_s": found.shift_s,
            "time_error_s": found.error_s,
            "time_cc": found.cc,
            "time_nrms_percent": nrms,
        }
        fields = {
            name: np.where(both, values, np.nan)[own] for name, values in (fields | {"difference": b - a}).items()
        }
        along = {
            f"horizon_{name.removeprefix('time_')}": np.array(
                [
                    np.interp(at, time_s, row, np.nan, np.nan)
                    for at, row in zip(horizon_s[unit.rows.start :], values, strict=False)
                ]
            )
            for name, values in fields.items()
            if name != "difference"
        }
        unit.product.put(store, unit.number, **fields, **along)
