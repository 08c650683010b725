"""The step that moves both surveys onto one straight, nominal layout."""

from dataclasses import astuple, replace

import numpy as np
from scipy.spatial import KDTree

from ....config.errors import SettingsError
from ....config.phrases import counted
from ....config.surveys.time_lapse import Regularise
from ....science.reflection.binning import Axis
from ....science.reflection.scanning import LEAST_LIVE
from ....science.reflection.time_lapse.shepard import points_of
from ....storage.outputs import Output
from ....storage.surveys.frames import axis_of, cmps_in_frame, in_frame
from ....storage.surveys.gathers import Gathers
from ....storage.surveys.line import Line, TimeAxis
from ....storage.surveys.products import Product, product_path
from ....tasks.surveys.time_lapse.units import Regularising
from ..bins import MOST_CMPS, Bins, Geometry, assembled
from ..derived import derived
from ..geometry import derived_line
from ..progress import Make, Making, Progress
from .alike import is_migrated

_LEAST_CMPS = 8
_Frame = tuple[float, ...]


def regularise(step: Regularise, done: Progress, make: Make) -> Progress:
    assert done.monitor
    step, both = derived(step, done.described), (done, done.monitor)
    lines, origin = [one.line for one in both], tuple(np.concatenate(axis_of(done.line)).tolist())
    frames, axis = [(*origin, 0.0), (*origin, step.shift_m)], _common_axis(*(one.gathers.axis for one in both))
    aside_m = _require_overlap(lines, frames, step)
    facts = {
        "datum_m": 0.0,
        "is_migrated": is_migrated(done),
        "size": max(line.facts["size"] for line in lines),
        "dominant_hz": min(min(line.facts["dominant_hz"] for line in lines), min(one.top_hz for one in both) / 1.4),
    }
    inputs = (
        lines[1].path,
        step.bin_m,
        step.shot_spacing_m,
        step.offsets_m,
        step.shift_m,
        (dead := [one.named.get("despiked", "") for one in both]),
    )
    grid = derived_line(lines[0], inputs, axis, lambda: _grid(lines, frames, dead, step), **facts)
    moved = []
    for one, frame in zip(both, frames, strict=True):
        gathers = (
            one.gathers.then("resample", axis=list(astuple(axis)))
            if one.gathers.axis.step_s < axis.step_s
            else one.gathers
        )
        job = Regularising(
            gathers,
            grid.path,
            _from_grid(frame, grid),
            one.named.get("despiked", ""),
            step.radius_m or 0,
            step.nearest,
            done.water_m_s,
        )
        product = Product(product_path("regularise", job), {"traces": grid.trace_array(axis)})
        found = make(Making(product, job, 0.3, lambda: ({}, axis.labels()), together=8))
        near, far = grid.facts["offsets_m"]
        what = (
            f"onto {counted(grid.facts['traces'], 'trace')} in {grid.size}, from CMP {grid['cmp'][0]}, with offsets of "
            f"{near:,.0f} to {far:,.0f} m and samples of {1000 * axis.step_s:g} ms"
        )
        one = replace(one.on_line(grid), top_hz=min(one.top_hz, 0.45 / axis.step_s))
        moved.append(one.did(step.step, what, Gathers(grid.path, found.path, axis, axis)))
    done = replace(moved[0], monitor=moved[1])
    if aside_m > max(4 * grid.facts["bin_m"], 50):
        return done.warns(
            f"The monitor's midpoints lie {aside_m:,.0f} m beside the baseline's. On a slope across the line, that "
            "looks like a change."
        )
    return done


def _common_axis(*axes: TimeAxis) -> TimeAxis:
    start_s, step_s, end_s = max(a.start_s for a in axes), max(a.step_s for a in axes), min(a.end_s for a in axes)
    if (count := int((end_s - start_s) / step_s + 1e-6) + 1) < 16:
        spans = [f"{axis.start_s:g} to {axis.end_s:g} s" for axis in axes]
        raise SettingsError(
            f"The surveys do not overlap in time: the baseline has {spans[0]}, and the monitor {spans[1]}."
        )
    return TimeAxis(start_s, step_s, count)


def _from_grid(frame: _Frame, grid: Line) -> _Frame:
    """Distances then count from the grid's first CMP."""
    return (*frame[:4], frame[4] - grid.facts["first_m"])


def _require_overlap(lines: list[Line], frames: list[_Frame], step: Regularise) -> float:
    """Gives how far the monitor usually lies beside the baseline."""
    systems = [line.facts["coordinate_system"] for line in lines]
    if systems[0] != systems[1]:
        raise SettingsError(
            f"The baseline's coordinates are {systems[0]}, and the monitor's {systems[1]}. Set survey.epsg."
        )
    if (
        lines[0].facts["nmo_applied"] != lines[1].facts["nmo_applied"]
        or len({line.facts["offsets_m"][1] > 0 for line in lines}) > 1
    ):
        raise SettingsError(
            "One survey has been stacked or had NMO, and the other has not. Give both as shots, or both as sections."
        )
    (own, own_aside), (along, aside) = (cmps_in_frame(line, frame) for line, frame in zip(lines, frames, strict=True))
    over = (along >= own.min()) & (along <= own.max())
    apart = np.abs(aside - np.interp(along, own, own_aside))
    if (over & (apart < (step.radius_m or 0))).sum() < min(_LEAST_CMPS, len(along)):
        raise SettingsError(
            f"The surveys do not overlap. The baseline runs from 0 to {own.max():,.0f} m. Along it the monitor runs "
            f"from {along.min():,.0f} to {along.max():,.0f} m, and it lies "
            f"{apart[over if over.any() else ~over].min():,.0f} m or more beside it. If its navigation is wrong along "
            "the line, set shift_m in the step regularise."
        )
    if step.offsets_m and step.offsets_m[0] > step.offsets_m[1]:
        spans = ["{:,.0f} to {:,.0f} m".format(*line.facts["offsets_m"]) for line in lines]
        raise SettingsError(
            f"The surveys do not overlap in offset: the baseline has {spans[0]}, and the monitor {spans[1]}."
        )
    return float(np.median(apart[over]))


def _is_held(line: Line, frame: _Frame, dead: str, points: np.ndarray, bin_m: float) -> np.ndarray:
    """Whether a live trace is within a shot or a channel.

    What came from farther away would be other ground, and look like a change.
    """
    along, _, offset = in_frame(line, range(line.facts["traces"]), frame)
    live = np.isfinite(Output(line.store, dead)["scale"]) if dead else slice(None)
    reach_m = 1.15 * max(line.facts["shot_spacing_m"], 4 * bin_m * bool(np.ptp(offset)))
    return np.isfinite(KDTree(points_of(along, offset)[live]).query(points, distance_upper_bound=reach_m)[0])


def _grid(lines: list[Line], frames: list[_Frame], dead: list[str], step: Regularise) -> Geometry:
    """The traces of a steady cable, wherever both surveys have any.

    Its bins are the baseline's, if they can be.
    """
    bin_m, (near, far) = step.bin_m or 0, step.offsets_m or (0, 0)
    offsets = near + 2 * bin_m * np.arange(int((far - near) / (2 * bin_m) + 0.25) + 1)
    first, last = np.full(len(offsets), -np.inf), np.full(len(offsets), np.inf)
    for line, frame in zip(lines, frames, strict=True):
        along, _, own = in_frame(line, range(line.facts["traces"]), frame)
        classes, ends = np.round((own - near) / (2 * bin_m)).astype(int), np.full((2, len(offsets)), np.nan)
        inside = (classes >= 0) & (classes < len(offsets))
        np.fmin.at(ends[0], classes[inside], along[inside])
        np.fmax.at(ends[1], classes[inside], along[inside])
        if not (held := np.isfinite(ends[0])).any():
            raise SettingsError(f"survey.steps.regularise.offsets_m: a survey has no offsets of {near:g} to {far:g} m.")
        first, last = (
            join(end, np.interp(offsets, offsets[held], its[held]))
            for join, end, its in ((np.maximum, first, ends[0]), (np.minimum, last, ends[1]))
        )
    lows, highs = np.ceil(first / bin_m - 0.26).astype(int), np.floor(last / bin_m + 0.26).astype(int)
    every = max(1, round((step.shot_spacing_m or 0) / bin_m)) if len(offsets) > 1 else 1
    if highs.max() - lows.min() > MOST_CMPS:
        raise SettingsError(f"survey.steps.regularise.bin_m of {bin_m:g} gives more than {MOST_CMPS:,} CMPs.")
    # A shot at bin s has its channel k at bin s - k. The shots are laid on one of the baseline's.
    phase = round((lines[0]["shot_m"][0] - near / 2) / bin_m) % every
    bins = [
        np.arange(low + (phase - k - low) % every, high + 1, every)
        for k, (low, high) in enumerate(zip(lows, highs, strict=True))
    ]
    index, channel = np.concatenate(bins), np.repeat(np.arange(len(offsets)), list(map(len, bins)))
    for line, frame, path in zip(lines, frames, dead, strict=True):
        is_held = _is_held(line, frame, path, points_of(bin_m * index, offsets[channel]), bin_m)
        index, channel = index[is_held], channel[is_held]
    if not len(index):
        raise SettingsError("The surveys do not overlap: no midpoint has the same offset in both.")
    start, index = int(index.min()), index - index.min()
    distance, x, frame = bin_m * np.arange(index.max() + 1), offsets[channel], frames[0]
    places = Axis(np.array(frame[:2]), np.array(frame[2:4])).at(start * bin_m + distance, 0 * distance)
    shot = np.unique(index + channel, return_inverse=True)[1]
    columns = {"channel": channel, "source_depth_m": 0.0 * x, "receiver_depth_m": 0.0 * x}
    is_own = abs(bin_m / lines[0].facts["bin_m"] - 1) < 1e-3
    geometry = assembled(
        Bins(bin_m, places, distance, index, bin_m * index + x / 2, bin_m * index - x / 2, shot, 0.0 * x),
        x,
        columns,
        start + (int(lines[0]["cmp"][0]) if is_own else 1),
    )
    has_moveout = lines[0].facts["has_moveout"] and len(offsets) >= LEAST_LIVE
    return replace(geometry, facts=geometry.facts | {"first_m": start * bin_m, "has_moveout": has_moveout})
