"""The corrections that a deep tow's own traces give: of its receivers' depths, its gains and its wavelet."""

from dataclasses import astuple
from typing import Any

import numpy as np

from ....config.errors import SettingsError
from ....config.surveys import deep_tow as steps
from ....science.reflection.deep_tow.amplitudes import consistent_gains
from ....science.reflection.deep_tow.focus import LEAST_NOISE, bandwidth_hz, bearable_noise, main_lobe, sweep_wavelet
from ....science.reflection.deep_tow.statics import along_the_cable
from ....science.reflection.sea_floor import around, dips, without_outliers
from ....science.reflection.smoothing import keeping_slope
from ....storage.layout import Filled, labels, whole
from ....storage.outputs import Output
from ....storage.surveys.gathers import GatherReader
from ....storage.surveys.products import Product, noted, product_path
from ....storage.surveys.velocities import floor_of
from ....tasks.surveys.units import FloorFollowing, Trimming, WaveletTaking
from ..derived import derived
from ..progress import Make, Making, Progress
from ..sea_floor import taken_wavelet
from ..velocity import with_velocity
from .datums import corrected

_UNADJUSTED = "The receivers' depths could not be adjusted on the sea floor, so a tilt of the cable blurs the stack."
_NO_FLOOR = "there is no sea floor"
# A chirp's side lobes are followed for so many periods.
_RINGING = 8
# The water is quiet from so many periods above the sea floor, for so many more.
_QUIET = (20, 80)


def _shifted(done: Progress, step: str, what: str, found: Output) -> Progress:
    return done.did(step, what, done.gathers.then("statics", product=found.path, axis=list(astuple(done.gathers.axis))))


def _sizes(shifts_s: np.ndarray) -> str:
    return f"shifts of {1000 * np.sqrt(np.mean(shifts_s**2)):.2f} ms RMS, and up to {1000 * np.abs(shifts_s).max():.2f}"


def receivers(step: steps.Receivers, done: Progress, make: Make) -> Progress:
    if not done.floor:
        return done.warns(_UNADJUSTED).skips(step.step, _NO_FLOOR)
    step, line = derived(step, done.described), done.line
    job = FloorFollowing(done.gathers, done.floor, done.water_m_s, step.max_shift_s or 0)
    product = Product(product_path("receivers", job, step.smooth_cmps), {"trace_pick_s": line.by_trace()})

    def summary() -> tuple[dict[str, Any], Filled]:
        return _adjustment(done, product.chunks(line.store, "trace_pick_s"), step.smooth_cmps)

    found = make(Making(product, job, 0.4, summary))
    if (share := found.attrs["share"]) < 0.5:
        why = f"the sea floor is clear on only {share:.0%} of the traces. See its max_shift_s"
        return done.keeps(found.path).warns(_UNADJUSTED).skips(step.step, why)
    if share < 0.9:
        done = done.warns(
            f"The sea floor is clear on {share:.0%} of the traces. The others take their neighbours' shifts."
        )
    done = _shifted(done, step.step, _sizes(found["receiver_s"]), found).naming(sea_floor=found.path)
    return corrected(done, "Receivers adjusted", receiver_s=found.path)


def _adjustment(done: Progress, picks_s: np.ndarray, radius: int) -> tuple[dict[str, Any], Filled]:
    """Only the nearest channel is known to be at its stated depth, so the sea floor is where that finds it."""
    line, water, statics = done.line, done.water_m_s, Output(done.line.store, done.named["statics"])
    shot, index, offset, source, receiver = line.columns("shot", "cmp_index", "offset_m", "source_m", "receiver_m")
    nearest, distance, datum_m = np.full(shot.max() + 1, np.inf), line["distance_m"], statics["datum_m"]
    np.minimum.at(nearest, shot, np.where(np.isfinite(picks_s), offset, np.inf))
    (near,) = np.nonzero(
        np.isfinite(picks_s) & (offset == nearest[shot]) & (offset < np.percentile(nearest, 25) + line.facts["bin_m"])
    )
    if not len(near):
        return {"share": 0.0}, {}
    near = near[np.argsort(source[near] + receiver[near])]
    # With the statics undone, the depth is free of their assumption of vertical rays.
    tow_m = datum_m[index[near]] + statics["shift_s"][near] * water / 2
    path_m = (picks_s[near] - statics["shift_s"][near]) * water
    below_s = without_outliers((2 * tow_m + np.sqrt((path_m**2 - offset[near] ** 2).clip(0))) / water, line.period_s)
    sea_s = keeping_slope(np.interp(distance, (source[near] + receiver[near]) / 2, below_s), radius)
    floor_s, cosine = sea_s - 2 * datum_m / water, np.cos(dips(sea_s, distance, water))
    # The traces also lose the moveout that is due to the dip, so that the sea floor stacks at the water's speed.
    flat_s, dipping_s = (np.hypot(floor_s[index], offset * share / water) for share in (1, cosine[index]))
    receiver_s = np.nan_to_num(along_the_cable(dipping_s - picks_s, shot, offset, line.period_s))
    filled = {
        "time_s": labels("cmp", floor_s, units="s", long_name="two-way time of the sea floor"),
        "pick_s": labels("cmp", Output(line.store, done.floor)["pick_s"], units="s"),
        "receiver_s": labels("trace", receiver_s, units="s"),
        "shift_s": labels("trace", receiver_s + flat_s - dipping_s, units="s"),
    }
    return {"share": float(np.isfinite(picks_s).mean())}, line.labels() | filled


def amplitudes(step: steps.Amplitudes, done: Progress, make: Make) -> Progress:
    if not done.floor:
        return done.skips(step.step, _NO_FLOOR)
    step, line = derived(step, done.described), done.line
    job = FloorFollowing(done.gathers, done.floor, done.water_m_s, step.window_s or 0)
    product = Product(product_path("amplitudes", job, step.damping), {"rms": line.by_trace()})

    def summary() -> tuple[dict[str, Any], Filled]:
        shot, channel, offset, index = line.columns("shot", "channel", "offset_m", "cmp_index")
        classes = np.round((offset - offset.min()) / (2 * line.facts["bin_m"]))
        gains = consistent_gains(product.chunks(line.store, "rms"), shot, channel, classes, index, step.damping)
        return {}, {"scale": labels("trace", 1 / gains)}

    found = make(Making(product, job, 0.4, summary))
    low, high = np.percentile(1 / found["scale"], [1, 99])
    what = f"shots' and channels' gains of {low:.2f} to {high:.2f} divided out"
    return corrected(
        done.did(step.step, what, done.gathers.then("scale", product=found.path)), "Amplitudes", scale=found.path
    )


def focus(step: steps.Focus, done: Progress, make: Make) -> Progress:
    line, step_s = done.line, done.gathers.axis.step_s
    if step.sweep_hz and step.sweep_s:
        if step.sweep_hz[1] >= 0.5 / step_s or step.sweep_s < 8 * step_s:
            raise SettingsError(f"survey.steps.focus has a sweep that samples of {1000 * step_s:g} ms cannot hold.")
        wavelet = sweep_wavelet(step.sweep_hz, step.sweep_s, step_s, step.taper == "hann")[None]
        path = product_path("noted", step.sweep_hz, step.sweep_s, step.taper, step_s)
        found = noted(line.store, path, lambda: ({}, {"wavelet": (whole(("one", "lag"), wavelet), wavelet)}))
        width_hz, source = step.sweep_hz[1] - step.sweep_hz[0], "the sweep's autocorrelation"
    elif not done.floor:
        return done.skips(step.step, f"{_NO_FLOOR} to take the wavelet from. Give its sweep_hz and sweep_s")
    else:
        reach = round(_RINGING * line.period_s / step_s)
        found, why = taken_wavelet(WaveletTaking(done.gathers, done.floor, done.water_m_s, reach, reach), make)
        if why:
            return done.keeps(found.path).skips(step.step, f"{why}. Give its sweep_hz and sweep_s")
        width_hz, source = float(f"{bandwidth_hz(found['wavelet'][0], step_s):.3g}"), "the sea floor's wavelet"
    width_hz = step.bandwidth_hz or width_hz
    if not (noise := step.noise):
        path = product_path("noted", done.gathers, done.floor, found.path, width_hz)
        damping = noted(line.store, path, lambda: ({"noise": _damping(done, found["wavelet"][0], width_hz)}, {}))
        done, noise = done.keeps(damping.path), damping.attrs["noise"]
    gathers = done.gathers.then("focus", wavelet=found.path, bandwidth_hz=width_hz, noise=noise)
    what = f"{source} to its middle {2000 / width_hz:.2g} ms, damped by {noise:g}"
    done = done.keeps(found.path).did(step.step, what, gathers)
    return corrected(done, "Source focused")


def _damping(done: Progress, wavelet: np.ndarray, width_hz: float) -> float:
    """By the noise in the water, on some traces along the line.

    The filter lifts the band's edges, where noise may be all there is.
    """
    if not done.floor:
        return LEAST_NOISE
    line, axis, reader = done.line, done.gathers.axis, GatherReader(done.line.store, done.gathers)
    rows = np.unique(np.linspace(0, line.facts["traces"] - 1, 12).astype(int))
    samples, _, index, _ = reader.read(rows)
    period = line.period_s / axis.step_s
    at = (floor_of(line, done.floor)[index] - axis.start_s) / axis.step_s - _QUIET[0] * period
    return bearable_noise(
        wavelet, main_lobe(wavelet, axis.step_s, width_hz), around(samples, at, round(_QUIET[1] * period), 0)
    )


def trim(step: steps.Trim, done: Progress, make: Make) -> Progress:
    done = with_velocity(done, make)
    step, line = derived(step, done.described), done.line
    job = Trimming(
        done.gathers, done.velocity, done.floor, done.water_m_s, step.max_shift_s or 0, step.window_s or 0, step.passes
    )
    product = Product(product_path("trim", job), {"shift_s": line.by_trace()})
    found = make(Making(product, job, 0.6, lambda: ({}, {}), together=4))
    return corrected(_shifted(done, step.step, _sizes(found["shift_s"]), found), "Trim statics", trim_s=found.path)
