"""The steps that rest on the sea floor's reflection: picking it, and shaping the wavelet."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...config.errors import SettingsError
from ...config.surveys import steps
from ...science.reflection.sea_floor import USUAL_WATER_M_S, WATER_M_S, dips, is_continuous, is_water, without_outliers
from ...storage.layout import Array, Filled, labels
from ...storage.outputs import Output
from ...storage.surveys.products import Product, product_path
from ...storage.surveys.velocities import floor_of, has_near_trace
from ...tasks.surveys.units import FloorPicking, WaveletTaking
from .progress import Make, Making, Progress
from .traces import ENVELOPES

# A wavelet runs from so many periods before its peak to so many after.
_BEFORE, _AFTER = 2.0, 3.0
_LEAST_EXPLAINED = 0.5
# Beyond this sine of the angle, the sea floor may change a wavelet's phase.
_WIDEST = 0.65


def sea_floor(step: steps.SeaFloor, done: Progress, make: Make) -> Progress:
    line, axis, given = done.line, done.gathers.axis, done.survey.water_speed_m_s
    # A cable whose depth is in doubt cannot measure the water's speed.
    has_moveout = line.facts["has_moveout"] and "statics" not in done.named
    job = FloorPicking(done.gathers, step.threshold, step.depth_m is None, has_moveout)
    product = Product(
        product_path("sea_floor", job, step.depth_m, given),
        dict.fromkeys(("pick_s", "stacking_m_s"), line.by_cmp(axis)),
    )

    def summary() -> tuple[dict[str, Any], Filled]:
        picks, stacking = (product.chunks(line.store, name) for name in product.arrays)
        distance, travel = line["distance_m"], line["nearest_m"] * (not line.facts["nmo_applied"])
        share = float(np.isfinite(picks).sum() / max(1, has_near_trace(line).sum()))

        zero_s = np.sqrt((picks**2 - (travel / done.water_m_s) ** 2).clip(0))[np.isfinite(picks)]
        # Statics leave errors of a few periods, which the step receivers mends.
        share *= is_continuous(zero_s, line.period_s * (3 if "statics" in done.named else 1))
        # Up to three gathers of each chunk were asked whether the pick is a reflection at all.
        asked = np.minimum(3, np.add.reduceat(np.isfinite(picks), np.arange(0, len(line), axis.chunk_cmps), dtype=int))
        share *= bool((stacking == 0).sum() <= asked.sum() / 2)
        stacking = np.where(stacking > 0, stacking, np.nan)

        def floor_s(water: float) -> np.ndarray:
            if step.depth_m:
                return 2 * np.maximum(step.depth_m - done.datum_m, 0.1) / water
            (good,) = np.nonzero(picks > travel / water)
            if not len(good):
                return np.zeros(len(line))
            zero = without_outliers(np.sqrt(picks[good] ** 2 - (travel[good] / water) ** 2), line.period_s)
            return np.interp(distance, distance[good], zero)

        speeds = stacking * np.cos(dips(floor_s(USUAL_WATER_M_S), distance, USUAL_WATER_M_S))
        measured = round(float(np.nanmedian(speeds)), 1) if np.isfinite(speeds).any() else None
        water = given or (measured if measured and is_water(measured) else USUAL_WATER_M_S)
        time_s = labels("cmp", floor_s(water), units="s", long_name="two-way time of the sea floor")
        return {"share": share, "water_m_s": measured}, line.labels() | {"time_s": time_s}

    found = make(Making(product, job, 0.1 + 2e-9 * axis.chunk_cmps * axis.count * line["fold"].mean(), summary))
    done, times = replace(done, products=(*done.products, found.path)), found["time_s"]
    if not step.depth_m and (found.attrs["share"] < 0.5 or not times.all()):
        return done.skips(
            step.step,
            (
                "no reflection stands clear of the direct wave, as in shallow water or on land. Its depth_m "
                "stands in for the pick"
            ),
        )
    if (measured := found.attrs["water_m_s"]) and measured > max(WATER_M_S[1], 1.07 * (given or 0)):
        why = (
            f"the first clear reflection, at {np.median(times):.3g} s, has the moveout of {measured:.0f} m/s and "
            "not of water"
        )
        return done.skips(step.step, f"{why}. In shallow water, its depth_m stands in for the pick")
    if times.min() >= axis.end_s:
        raise SettingsError(
            f"survey.steps.sea_floor.depth_m is at {times.min():.3g} s, but the traces end at {axis.end_s:g} s."
        )
    how = "from depth_m" if step.depth_m else f"picked on {found.attrs['share']:.0%} of the near traces"
    done = replace(done, measured_water_m_s=measured if measured and is_water(measured) else None)
    return done.did(step.step, f"at {times.min():.4g} to {times.max():.4g} s, {how}", sea_floor=found.path)


def taken_wavelet(job: WaveletTaking, make: Make) -> tuple[Output, str]:
    """Also why it is of no use, if it is not."""
    count = 2 * job.after + 1
    arrays = {
        "wavelet": Array(("one", "lag"), (1, count), (1, count), "float64"),
        "explained": Array(("one",), (1,), (1,), "float64"),
    }
    lags = {"lag": labels("lag", job.gathers.axis.step_s * np.arange(-job.after, job.after + 1), units="s")}
    found = make(Making(Product(product_path("wavelet", job), arrays), job, 1.0, lambda: ({}, lags)))
    explained, source = float(found["explained"][0]), "sea floor's" if job.floor else "direct"
    why = f"the {source} wavelets are not alike: their mean explains {explained:.0%} of them"
    return found, why * (explained < _LEAST_EXPLAINED)


def shape(step: steps.Shape, done: Progress, make: Make) -> Progress:
    line, axis, on_floor = done.line, done.gathers.axis, step.wavelet == "sea_floor"
    near_m, floor_s = float(np.nanmin(line["nearest_m"])), float(np.median(floor_of(line, done.floor)))
    if line.facts["is_envelope"]:
        return done.skips(step.step, ENVELOPES)
    if on_floor and not done.floor:
        return done.skips(step.step, "there is no sea floor to take the wavelet from")
    if on_floor and near_m / np.hypot(near_m, floor_s * done.water_m_s) > _WIDEST:
        return done.skips(step.step, "the nearest traces meet the sea floor at too wide an angle to give the wavelet")
    before = max(2, round(_BEFORE * line.period_s / axis.step_s))
    after = max(before, round((step.length_s or _AFTER * line.period_s) / axis.step_s))
    job = WaveletTaking(done.gathers, done.floor * on_floor, done.water_m_s, before, after)
    (found, why), source = taken_wavelet(job, make), "sea floor's" if on_floor else "direct"
    done = done.keeps(found.path)
    if why:
        return done.skips(step.step, why)
    gathers = done.gathers.then("shape", wavelet=found.path, ricker_hz=step.ricker_hz, noise=step.noise)
    return done.did(
        step.step,
        f"the {source} wavelet to {f'a Ricker of {step.ricker_hz:g} Hz' if step.ricker_hz else 'zero phase'}",
        gathers,
    )
