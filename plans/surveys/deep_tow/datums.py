"""The steps that choose the times of a deep tow: its window, its floating datum and its final one."""

from dataclasses import astuple

import numpy as np

from ....config.errors import SettingsError
from ....config.surveys import deep_tow as steps
from ....science.reflection.deep_tow.statics import floating_datum_m
from ....storage.layout import labels
from ....storage.surveys.line import TimeAxis
from ....storage.surveys.products import Product, noted, product_path
from ....storage.surveys.velocities import floor_of
from ....tasks.surveys.units import DatumShifting
from ..derived import derived
from ..progress import Make, Making, Progress
from ..tow import ghost_margin_s


def corrected(done: Progress, title: str, **columns: str) -> Progress:
    """Keeps the traces as they now are for the picture of the corrections, and the products that hold these."""
    return done.keeps(
        *columns.values(),
        corrections=[*done.facts.get("corrections", ()), [title, done.gathers.plain()]],
        by_trace=done.facts.get("by_trace", {}) | columns,
    )


def window(step: steps.Window, done: Progress, make: Make) -> Progress:
    step, axis = derived(step, done.described), done.gathers.axis
    times = axis.time_s
    (kept,) = np.nonzero((times >= (step.start_s or 0) - 1e-9) & (times <= (step.end_s or np.inf) + 1e-9))
    if len(kept) < 16:
        raise SettingsError(
            f"survey.steps.window would leave {len(kept)} samples of traces that run from {axis.start_s:g} to "
            f"{axis.end_s:g} s."
        )
    new = TimeAxis(round(float(times[kept[0]]), 9), axis.step_s, len(kept))
    margin_s = ghost_margin_s(np.nanmax(done.line["farthest_m"]), done.line.period_s, done.water_m_s)
    tow = done.line.facts.get("tow", {})
    margin_s += 0.02 * tow.get("last_ghost_s", 0)
    ghost = [done.water_m_s, margin_s, axis.end_s if tow.get("floor_s") else margin_s] if step.mute_ghost else None
    what = f"{new.start_s:.4g} to {new.end_s:.4g} s" + ", without the reflection from the surface" * bool(ghost)
    return done.did(step.step, what, done.gathers.then("window", axis=list(astuple(new)), ghost=ghost))


def _widened(axis: TimeAxis, shifts_s: np.ndarray) -> TimeAxis:
    first, last = int(np.floor(shifts_s.min() / axis.step_s)), int(np.ceil(shifts_s.max() / axis.step_s))
    first = max(first, -int(axis.start_s / axis.step_s + 1e-6))
    if (count := axis.count + last - first) < 16:
        raise SettingsError("The datum_m in survey.steps is so deep that all samples would come before time zero.")
    return TimeAxis(round(axis.start_s + first * axis.step_s, 9), axis.step_s, count)


def statics(step: steps.Statics, done: Progress, make: Make) -> Progress:
    step, line, water = derived(step, done.described), done.line, done.water_m_s
    index, source, receiver = line.columns("cmp_index", "source_depth_m", "receiver_depth_m")
    radius = max(1, round((step.smooth_m or 0) / line.facts["bin_m"]))
    datum_m = (
        floating_datum_m((source + receiver) / 2, index, len(line), radius)
        if step.datum_m is None
        else np.full(len(line), step.datum_m)
    )
    shifts_s = (source + receiver - 2 * datum_m[index]) / water
    filled = {"datum_m": labels("cmp", datum_m, units="m"), "shift_s": labels("trace", shifts_s, units="s")}
    found = noted(line.store, product_path("noted", line.path, step, water), lambda: ({}, filled))
    if not done.survey.water_speed_m_s:
        done = done.warns(
            f"The statics assume {water:g} m/s. If that is 1% wrong, the tow's wandering leaves "
            f"{20 * np.ptp(source) / water:.2g} ms in the image. Set survey.water_speed_m_s."
        )
    gathers = done.gathers.then(
        "statics", product=found.path, axis=list(astuple(_widened(done.gathers.axis, shifts_s)))
    )
    to = (
        f"{datum_m.min():.1f} to {datum_m.max():.1f} m, which follows the tow"
        if step.datum_m is None
        else f"{step.datum_m:g} m"
    )
    what = f"of up to {1000 * np.abs(shifts_s).max():.1f} ms, to a datum of {to}"
    done = corrected(done, "As recorded").did(step.step, what, gathers, statics=found.path)
    return corrected(done.keeps(water_m_s=water), "Depth statics", statics_s=found.path)


def datum(step: steps.Datum, done: Progress, make: Make) -> Progress:
    if "stack" not in done.named:
        return done.skips(step.step, "there is no stack")
    line, path = done.line, done.named["statics"]
    axis = _widened(done.gathers.axis, 2 * (done.datum_m - step.datum_m) / done.water_m_s)
    job = DatumShifting(line.path, done.named["stack"], path, done.water_m_s, step.datum_m, axis, step.smooth_cmps)
    product = Product(product_path("datum", job), {"amplitude": line.section(axis, long_name="stack")})
    found = make(Making(product, job, 1e-5 * axis.count, lambda: ({}, line.labels() | axis.labels())))
    if done.floor:
        floor_s = floor_of(line, done.floor) + 2 * (done.datum_m - step.datum_m) / done.water_m_s
        done = done.keeps(shown_s=[floor_s.min() - 15 * line.period_s, floor_s.max() + 165 * line.period_s])
    to = f"a depth of {step.datum_m:g} m" if step.datum_m else "sea level"
    done = done.tells(f"The stack's times count from {to}. Those of gathers and velocities count from the tow's datum.")
    return done.did(step.step, f"the stack moved to {to}, and smoothed by {step.smooth_cmps} CMPs", stack=found.path)


def attributes(step: steps.Attributes, done: Progress, make: Make) -> Progress:
    window_s = derived(step, done.described).window_s or 0
    return done.keeps(attribute_window_s=window_s).did(
        step.step, f"over {1000 * window_s:g} ms; see `export attributes`"
    )
