"""The steps that find the velocities, and that remove multiples by them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...config.errors import SettingsError
from ...config.phrases import counted
from ...config.surveys import steps
from ...science.reflection.field import SUPPORTED
from ...storage.layout import Array, Filled, labels
from ...storage.outputs import Output
from ...storage.surveys.gathers import GATHER_BYTES, Gathers
from ...storage.surveys.products import Product, product_path
from ...storage.surveys.velocities import floor_of, places_of
from ...tasks.surveys.units import MOST_EVENTS, Demultiplying, Fitting, Scanning
from .given import lies_beyond, stored_velocities
from .progress import Make, Making, Progress

_PLACES_A_CHUNK = 4
_MOST_CELLS = 8_000_000
FIELD = {
    "rms_m_s": ("float32", {"units": "m/s", "long_name": "RMS velocity"}),
    "interval_m_s": ("float32", {"units": "m/s", "long_name": "interval velocity"}),
    "semblance": ("float32", {"long_name": "semblance at the RMS velocity"}),
    "rms_error_m_s": ("float32", {"units": "m/s", "long_name": "standard error of the RMS velocity"}),
    "supported": ("uint8", {"long_name": "1 where the picks support the velocity, and 0 where they poorly do"}),
    "bounded": ("uint8", {"long_name": "1 where the interval velocity is held by a bound"}),
}
_SUMMARIES = ("deepest_m", "slowest_m_s", "supported_s", "bounded_s")


def velocity(step: steps.Velocity, done: Progress, make: Make) -> Progress:
    line, axis, survey = done.line, done.gathers.axis, done.survey
    key = "picks" if survey.picks else "model" if survey.model else ""
    if line.facts["nmo_applied"]:
        return done.skips(step.step, "the traces have had NMO")
    if not key and not line.facts["has_moveout"]:
        return done.skips(
            step.step, "there are under six different offsets to measure moveout on, or they are all alike"
        )
    width = (step.supergather_cmps or line.facts["supergather"]) | 1
    scanning, places = (
        Scanning(done.gathers, done.floor, done.water_m_s, step, width),
        places_of(line, width, step.every_cmps),
    )
    if (trials := np.ptp(step.range_m_s) / step.step_m_s) * axis.count > _MOST_CELLS:
        raise SettingsError(
            f"A scan of {trials:,.0f} velocities by {axis.count:,} samples is more than a worker's memory holds. Add "
            "the step resample before velocity, or narrow its range_m_s."
        )
    if key:
        given = stored_velocities(done, key)
        job = Fitting(scanning, given=given.path)
        if beyond_m := given.attrs["beyond_m"]:
            done = done.warns(
                f"All of survey.{key} {lies_beyond(beyond_m, line)}. Its nearest function is used throughout."
            )
    else:
        shape = len(places), MOST_EVENTS
        events = Array(("cmp", "event"), shape, (min(_PLACES_A_CHUNK, len(places)), MOST_EVENTS), "float64")
        picks = Product(product_path("picks", scanning), dict.fromkeys(("time_s", "rms_m_s", "error_m_s"), events))
        seconds = _PLACES_A_CHUNK * axis.count * trials * (1.5e-7 + 5e-10 * width * line["fold"].mean())
        job = Fitting(
            scanning,
            make(Making(picks, scanning, seconds, lambda: ({}, {"cmp": labels("cmp", line["cmp"][places])}))).path,
        )
    arrays = {name: line.section(axis, dtype, **attrs) for name, (dtype, attrs) in FIELD.items()}
    product = Product(product_path("velocity", job), arrays | dict.fromkeys(_SUMMARIES, line.by_cmp(axis)))

    def summary() -> tuple[dict[str, Any], Filled]:
        deepest, slowest, supported, bounded = (product.chunks(line.store, name) for name in _SUMMARIES)
        in_rock = (axis.end_s - np.maximum(floor_of(line, done.floor), axis.start_s)).clip(axis.step_s).sum()
        shares = {"supported": min(1.0, float(supported.sum() / in_rock)), "bounded": float(bounded.sum() / in_rock)}
        return shares | {
            "deepest_m": float(np.median(deepest)),
            "slowest_m_s": float(slowest.min()),
        }, line.labels() | axis.labels()

    found = make(Making(product, job, 0.5 + 3e-4 * axis.count, summary))
    scanned = {
        "gathers": done.gathers.plain(),
        "step": step.model_dump(mode="json"),
        "width": width,
        "water_m_s": done.water_m_s,
    }
    done = replace(done, scanned=scanned, products=(*done.products, job.given or job.picks))
    if key:
        return done.did(step.step, f"from survey.{key}", velocity=found.path)
    share, gathers = (
        found.attrs["supported"],
        counted(len(places), "gather") + f" of {min(width, len(line))} CMPs" * (width > 1),
    )
    return done.did(
        step.step, f"picked on {gathers}; supported on {share:.0%} of the section", velocity=found.path, picks=job.picks
    )


def doubts(done: Progress) -> Iterator[str]:
    """About the velocities that the recipe ends with."""
    field = Output(done.line.store, done.velocity).attrs
    if "picks" in done.named and field["supported"] < 0.9:
        yield (
            f"The picks support the velocities on {field['supported']:.0%} of the section below the sea floor. On the "
            f"rest the error is over {100 * SUPPORTED:g}%: exports have supported = 0 there, and pictures are hatched."
        )
    if field["bounded"] > 0.005:
        yield (
            f"A bound holds the interval velocity on {field['bounded']:.0%} of the section: see bounded in the export."
        )


def with_velocity(done: Progress, make: Make) -> Progress:
    """A user's own velocities need no step in the recipe."""
    is_waiting = (done.survey.picks or done.survey.model) and not done.velocity and "velocity" not in done.skipped
    return velocity(steps.Velocity(), done, make) if is_waiting else done


def demultiple(step: steps.Demultiple, done: Progress, make: Make) -> Progress:
    done = with_velocity(done, make)
    line, axis, is_flat = done.line, done.gathers.axis, done.line.facts["nmo_applied"]
    if not is_flat and not (done.velocity and line.facts["has_moveout"]):
        return done.skips(step.step, "there is no moveout to tell multiples by")
    if step.start_s is None and not done.floor:
        return done.skips(step.step, "with no sea floor it is not known where multiples start. Set its start_s")
    if (first_s := 2 * floor_of(line, done.floor).min() if step.start_s is None else step.start_s) >= axis.end_s:
        return done.skips(step.step, f"the traces end before the first multiple, at {first_s:.3g} s")
    width = int(min(line.facts["supergather"], len(line), max(1, GATHER_BYTES / 4 / axis.count / line["fold"].max())))
    cut_s = step.cut_s or min(1.5 * line.period_s, (step.max_moveout_s or np.inf) / 3)
    job = Demultiplying(
        done.gathers,
        done.velocity,
        done.floor,
        done.water_m_s,
        width,
        cut_s,
        step.max_moveout_s,
        step.start_s,
        done.top_hz,
    )
    product = Product(product_path("demultiple", job), {"traces": line.trace_array(axis)})
    found = make(Making(product, job, 6e-7 * np.prod(product.arrays["traces"].chunks), lambda: ({}, axis.labels())))
    what = f"from {first_s:.3g} s, what curves down by over {1000 * cut_s:.0f} ms"
    done = replace(done, before_demultiple=done.gathers.plain())
    return done.did(step.step, what, Gathers(line.path, found.path, axis, axis))
