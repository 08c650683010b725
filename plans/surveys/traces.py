"""Reading the traces, and the steps that treat each alone."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...config.errors import SettingsError
from ...config.phrases import counted
from ...config.surveys import steps
from ...config.surveys.settings import Survey
from ...sources.surveys.shots import MOST_SAMPLES
from ...storage.layout import Filled
from ...storage.surveys.gathers import Gathers
from ...storage.surveys.line import Line
from ...storage.surveys.products import Product, product_path
from ...tasks.surveys.units import Reading
from .derived import derived
from .progress import Make, Making, Progress

ENVELOPES = "the traces are envelopes, with no negative sample"


def plan_reading(survey: Survey, line: Line) -> Making:
    traces = line.trace_array(line.axis)
    product = Product(
        product_path("cut" if survey.continuous else "read", line.path),
        {"traces": traces, "bad_samples": line.by_trace("int32")},
    )

    def summary() -> tuple[dict[str, Any], Filled]:
        (bad,), warnings = np.nonzero(product.chunks(line.store, "bad_samples")), []
        for row in bad[:1].tolist():
            (file,), (number,) = line.headers(range(row, row + 1), "file", "number")
            warnings.append(
                f"Samples that are no numbers, or absurdly large, are muted in {counted(len(bad), 'trace')}, such as "
                f"{line.facts['files'][file]['file'][0]}, trace {number + 1:,}. If all are, see survey.sample_format."
            )
        return {"warnings": warnings}, line.axis.labels()

    return Making(
        product, Reading(line.path, survey.model_copy(update={"steps": None})), 3e-8 * np.prod(traces.chunks), summary
    )


def start(survey: Survey, line: Line, reading: Making, index: list[str], make: Make) -> Progress:
    stored, facts = make(reading), line.facts
    gathers, warnings = (
        Gathers(line.path, stored.path, line.axis, line.axis),
        (*facts["warnings"], *stored.attrs["warnings"]),
    )
    begun = Progress(
        survey,
        line,
        gathers,
        {"geometry": line.path},
        (*index, line.path),
        tuple(facts["notes"]),
        warnings,
        facts["band_hz"][1],
        (facts,),
    )
    return begun.did("read", f"{counted(facts['traces'], 'trace')} into {line.size}")


def shift(step: steps.Shift, done: Progress, make: Make) -> Progress:
    """The samples get other times. Only what would come before time zero is lost."""
    axis = done.gathers.axis
    start_s = round(axis.start_s + step.shift_s, 9)
    if (early := max(0, int(np.ceil(-start_s / axis.step_s - 1e-6)))) > axis.count - 4:
        raise SettingsError(
            f"survey.steps.shift.shift_s would move the traces, which end at {axis.end_s:g} s, before time zero."
        )
    moved = [round(start_s + early * axis.step_s, 9), axis.step_s, axis.count - early]
    return done.did(step.step, f"by {step.shift_s:g} s", done.gathers.then("shift", axis=moved))


def resample(step: steps.Resample, done: Progress, make: Make) -> Progress:
    axis = done.gathers.axis
    step_s, end_s = step.interval_s or axis.step_s, min(step.end_s or np.inf, axis.end_s)
    if not 4 <= (count := int((end_s - axis.start_s) / step_s + 1e-6) + 1) <= min(MOST_SAMPLES, 8 * axis.count):
        raise SettingsError(
            f"survey.steps.resample would leave {max(count, 0):,} samples of the {axis.count:,} that run from "
            f"{axis.start_s:g} to {axis.end_s:g} s. It must leave at least 4, and at most 8 times as many."
        )
    done = replace(done, top_hz=min(done.top_hz, 0.45 / step_s))
    return done.did(
        step.step,
        f"to {1000 * step_s:g} ms, until {end_s:g} s",
        done.gathers.then("resample", axis=[axis.start_s, step_s, count]),
    )


def bandpass(step: steps.Bandpass, done: Progress, make: Make) -> Progress:
    if done.line.facts["is_envelope"] and not step.band_hz:
        return done.skips(step.step, ENVELOPES)
    (low, high), nyquist = (
        derived(step, done.described).band_hz or done.line.facts["band_hz"],
        0.5 / done.gathers.axis.step_s,
    )
    if low >= nyquist:
        raise SettingsError(
            f"survey.steps.bandpass.band_hz starts at {low:g} Hz, but the traces hold nothing above {nyquist:g} Hz."
        )
    what = f"{low:g} to {high:g} Hz" + ", from the spectrum" * (not step.band_hz)
    done = replace(done, top_hz=min(high, 0.9 * nyquist))
    return done.did(step.step, what, done.gathers.then("bandpass", band_hz=[low, high], poles=step.poles))


def gain(step: steps.Gain, done: Progress, make: Make) -> Progress:
    facts = done.line.facts
    if (facts["is_envelope"] or facts["nmo_applied"]) and "power" not in step.model_fields_set:
        return done.skips(step.step, "such processed traces have mostly had a gain. Set its power to apply one")
    return done.did(step.step, f"time to the power {step.power:g}", done.gathers.then("gain", power=step.power))


def mute(step: steps.Mute, done: Progress, make: Make) -> Progress:
    period_s, floor = done.line.period_s, done.floor * step.follow_sea_floor
    if done.line.facts["nmo_applied"] and step == steps.Mute():
        return done.skips(step.step, "the traces have had NMO")
    if step.max_offset_m and step.max_offset_m < (nearest_m := np.nanmin(done.line["nearest_m"])):
        raise SettingsError(f"survey.steps.mute.max_offset_m would mute all traces: the nearest is at {nearest_m:g} m.")
    is_hyperbola = bool(floor) and not step.speed_m_s
    taper_s = period_s if step.taper_s is None else step.taper_s
    time_s = (-2 * period_s - taper_s if floor else 2 * period_s) if step.time_s is None else step.time_s
    speed = step.speed_m_s or done.water_m_s
    values = {"floor": floor, "time_s": time_s, "speed_m_s": speed, "is_hyperbola": is_hyperbola, "taper_s": taper_s}
    line = (
        f"the sea floor's reflection {time_s:+.3g} s"
        if is_hyperbola
        else f"{'the sea floor + ' * bool(floor)}{time_s:.3g} s + offset / {speed:.0f} m/s"
    )
    return done.did(step.step, f"above {line}", done.gathers.then("mute", **values, max_offset_m=step.max_offset_m))
