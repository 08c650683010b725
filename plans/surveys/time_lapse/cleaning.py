"""The steps that rid each survey of what is its own: spikes, bad channels, and its source's bubble."""

from dataclasses import replace
from typing import Any

import numpy as np

from ....config.phrases import counted
from ....config.surveys.steps import SeaFloor
from ....config.surveys.time_lapse import Debubble, Despike
from ....science.reflection import shaping
from ....science.reflection.time_lapse.spikes import bad_channels
from ....storage.layout import Filled, labels, whole
from ....storage.surveys.gathers import Gathers
from ....storage.surveys.products import Product, noted, product_path
from ....storage.surveys.velocities import floor_of
from ....tasks.surveys.time_lapse.units import Despiking
from ....tasks.surveys.units import WaveletTaking
from ..derived import derived
from ..progress import Make, Making, Progress
from ..sea_floor import sea_floor, taken_wavelet

# The filter may move a wavelet forward by so many periods, as a gun's delay needs.
_LEAD = 3


def despike(step: Despike, done: Progress, make: Make) -> Progress:
    line, axis, job = done.line, done.gathers.axis, Despiking(done.gathers, step.deviations)
    arrays = {"traces": line.trace_array(axis), "spikes": line.by_trace("int32"), "rms": line.by_trace()}
    product = Product(product_path("despike", job, step.channel_ratio), arrays)

    def summary() -> tuple[dict[str, Any], Filled]:
        (channel,), rms = line.columns("channel"), product.chunks(line.store, "rms")
        bad = bad_channels(rms, channel, step.channel_ratio)
        scale = labels("trace", np.where(np.isin(channel, bad) | (rms == 0), np.nan, 1).astype(np.float32))
        return {"spikes": int(product.chunks(line.store, "spikes").sum()), "bad": (bad + 1).tolist()}, axis.labels() | {
            "scale": scale
        }

    found = make(Making(product, job, 3e-8 * np.prod(arrays["traces"].chunks), summary, together=8))
    gathers, bad = Gathers(line.path, found.path, axis, axis), found.attrs["bad"]
    what = f"{counted(found.attrs['spikes'], 'sample')} replaced"
    if bad:
        what += f", and {counted(len(bad), 'channel')} dropped: {', '.join(map(str, bad[:12]))}"
    return done.did(step.step, what, gathers.then("scale", product=found.path) if bad else gathers, despiked=found.path)


def debubble(step: Debubble, done: Progress, make: Make) -> Progress:
    step, line, step_s = derived(step, done.described), done.line, done.gathers.axis.step_s
    # A gain keeps the bubble from being taken for the sea floor.
    probe = sea_floor(SeaFloor(threshold=0.5), replace(done, gathers=done.gathers.then("gain", power=1.5)), make)
    done, length_s, hz = (
        replace(done, products=probe.products, measured_water_m_s=done.measured_water_m_s or probe.measured_water_m_s),
        step.length_s,
        step.ricker_hz or 0,
    )
    if probe.floor:
        near_s = np.nanmin(line["nearest_m"]) / done.water_m_s
        length_s = min(length_s, np.hypot(floor_of(line, probe.floor).min(), near_s) - near_s - 2 * line.period_s)
    if length_s < 3 * line.period_s:
        return done.skips(step.step, "the sea floor follows the direct wave too soon to leave it whole")
    before, after = round(2 * line.period_s / step_s), round(length_s / step_s)
    direct, why = taken_wavelet(WaveletTaking(done.gathers, "", done.water_m_s, before, after, is_geometric=True), make)
    if why:
        return done.keeps(direct.path).skips(step.step, why)
    wavelet, period = direct["wavelet"][0], 1 / hz / step_s

    def find() -> tuple[dict[str, Any], Filled]:
        wanted = shaping.ricker(step_s * np.arange(-after, after + 1), hz)
        found = shaping.shaping_filter(
            wavelet / np.abs(wavelet).max(), wanted, round(_LEAD * period), after, step.noise
        )
        ratios = [shaping.primary_over_bubble(one, period) for one in (wavelet, np.convolve(wavelet, found))]
        return {"ratios": ratios}, {"filter": (whole(("one", "lag"), found[None]), found[None])}

    found = noted(line.store, product_path("noted", direct.path, hz, step.noise), find)
    what = "the direct wave's {:.2g} s to a Ricker of {:g} Hz; primary over bubble goes from {:.1f} to {:.1f}"
    gathers = done.gathers.then("filter", product=found.path)
    return done.keeps(direct.path, found.path).did(
        step.step, what.format(length_s, hz, *found.attrs["ratios"]), gathers
    )
