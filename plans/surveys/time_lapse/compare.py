"""The steps that match the monitor's image to the baseline's, and measure the change."""

from typing import Any

import numpy as np

from ....config.errors import SettingsError
from ....config.surveys.time_lapse import Compare, Match
from ....science.reflection.smoothing import keeping_slope
from ....science.reflection.time_lapse.shifts import uplift_m
from ....storage.layout import Array, Filled, labels
from ....storage.outputs import Output
from ....storage.surveys.products import Product, noted, product_path
from ....storage.surveys.velocities import floor_of
from ....tasks.surveys.time_lapse.units import Comparing, Matching
from ..derived import derived
from ..horizons import along_the_line
from ..progress import Make, Making, Progress

_NO_IMAGE = "there is no stack or time image to compare"
_MEASURES = ("shift_m", "error_m", "gain", "delay_s", "phase_degrees", "nrms_before", "nrms_after")
_SECTIONS = {
    "difference": {"long_name": "matched monitor less baseline"},
    "time_shift_s": {"long_name": "how much later the monitor is", "units": "s"},
    "time_error_s": {"long_name": "standard error of the time shift", "units": "s"},
    "time_cc": {"long_name": "correlation after the shift"},
    "time_nrms_percent": {"long_name": "NRMS", "units": "percent"},
}
_ALONG = ("horizon_shift_s", "horizon_error_s", "horizon_cc", "horizon_nrms_percent")
_LEAST_CC, _LEAST_CMPS, _MOST_LAGS = 0.7, 8, 200


def _images(done: Progress) -> tuple[str, str] | None:
    assert done.monitor
    name = next((name for name in ("time_image", "stack") if name in done.named and name in done.monitor.named), None)
    return (done.named[name], done.monitor.named[name]) if name else None


def _zone(done: Progress) -> tuple[int, int] | None:
    if not (given := done.survey.unchanged_cmps):
        return None
    cmps = done.line["cmp"]
    first, stop = np.searchsorted(cmps, [given[0], given[1] + 1]).tolist()
    if np.count_nonzero(done.line["fold"][first:stop]) < _LEAST_CMPS:
        raise SettingsError(
            f"survey.unchanged_cmps: {given[0]} to {given[1]} must hold {_LEAST_CMPS} or more of the CMPs that the "
            f"surveys share, which are {cmps[0]} to {cmps[-1]}."
        )
    return first, stop


def match(step: Match, done: Progress, make: Make) -> Progress:
    if not (images := _images(done)):
        return done.skips(step.step, _NO_IMAGE)
    line, axis, zone = done.line, done.gathers.axis, _zone(done)
    if step.window_s and min(step.window_s[1], axis.end_s) - max(step.window_s[0], axis.start_s) < 2 * line.period_s:
        raise SettingsError(
            f"survey.steps.match.window_s must hold two periods of the images' {axis.start_s:g} to {axis.end_s:g} s."
        )
    job = Matching(*images, zone, step, line.facts["bin_m"], line.period_s, axis.count)
    arrays = dict.fromkeys(_MEASURES, Array(("one",), (1,), (1,), "float64"))
    arrays["filter"] = Array(("one", "lag"), (1, 2 * job.reach + 1), (1, 2 * job.reach + 1), "float64")
    found = make(Making(Product(product_path("match", job), arrays), job, 2.0, lambda: ({"bin_m": job.bin_m}, {})))
    shift_m, error_m, gain, delay_s, phase, before, after = (float(found[name][0]) for name in _MEASURES)
    if not zone:
        done = done.warns(
            "With no survey.unchanged_cmps, no shift in time or along the line is taken out. The change then "
            "includes any difference in tide, water speed, recording delay or navigation."
        )
        return done.did(step.step, f"the amplitude spectrum only, with a gain of {gain:.3g}", match=found.path)
    if np.isnan(error_m) and step.max_shift_m:
        done = done.tells(
            "The unchanged zone does not tell a shift along the line, as flat layers or a plane slope cannot."
        )
    if abs(shift_m) > 4 * job.bin_m:
        done = done.warns(
            f"The monitor's navigation is {shift_m:+,.0f} m out along the line. Its image is moved back, but it was "
            f"migrated with the velocities of the wrong place. Add {-shift_m:.0f} to shift_m in the step regularise."
        )
    if after > 80:
        done = done.warns(
            f"After matching, the NRMS in the unchanged zone is still {after:.0f}%. The surveys hardly repeat there."
        )
    what = (
        f"the monitor was {1000 * delay_s:+.1f} ms late, {shift_m:+.1f} m along, {gain:.3g} times as strong and "
        f"turned by {phase:.0f}°; the zone's NRMS goes from {before:.0f} to {after:.0f}%"
    )
    return done.did(step.step, what, match=found.path)


def _horizon(step: Compare, done: Progress) -> np.ndarray:
    cmps, axis = done.line["cmp"], done.gathers.axis
    if step.horizon_s is None:
        return floor_of(done.line, done.floor) if done.floor else np.full(len(cmps), np.nan)
    times = along_the_line(step.horizon_s, done.line)
    if times.min() > axis.end_s or times.max() < axis.start_s:
        raise SettingsError(
            f"survey.steps.compare.horizon_s lies outside the images' {axis.start_s:g} to {axis.end_s:g} s."
        )
    return times


def compare(step: Compare, done: Progress, make: Make) -> Progress:
    if not (images := _images(done)):
        return done.warns(f'Nothing is compared: {_NO_IMAGE}. Migrated sections need "stack" in survey.images.').skips(
            step.step, _NO_IMAGE, "change"
        )
    step, line, axis = derived(step, [done.line.facts]), done.line, done.gathers.axis
    if (step.max_shift_s or 0) > _MOST_LAGS * axis.step_s:
        raise SettingsError(
            f"survey.steps.compare.max_shift_s may be {_MOST_LAGS} samples, which is {_MOST_LAGS * axis.step_s:g} s."
        )
    times, matched = _horizon(step, done), done.named.get("match", "")
    if not matched:
        done = done.warns(
            "With no step match, the change includes any difference in gain, wavelet, timing and navigation."
        )
    path = product_path("noted", line.path, step.horizon_s, done.floor)
    horizon = noted(line.store, path, lambda: ({}, {"time_s": labels("cmp", times)}))
    job = Comparing(*images, matched, horizon.path, line.period_s, step.max_shift_s or 0, step.window_s or 0)
    arrays = {name: line.section(axis, **attrs) for name, attrs in _SECTIONS.items()} | dict.fromkeys(
        _ALONG, line.by_cmp(axis)
    )
    product = Product(product_path("change", job, done.water_m_s, step.water_error_m_s, _zone(done)), arrays)

    def summary() -> tuple[dict[str, Any], Filled]:
        return {}, line.labels() | axis.labels() | _along(
            done, step, times, *(product.chunks(line.store, name) for name in _ALONG)
        )

    found = make(Making(product, job, 5e-4 * axis.count, summary))
    done = done.keeps(horizon.path).naming(compared=images[0])
    return _told(done, step, found).naming(change=found.path)


def _slopes(done: Progress, times_s: np.ndarray) -> np.ndarray:
    """In seconds a metre."""
    return (
        np.abs(np.gradient(keeping_slope(times_s, min(8, len(times_s) - 1)), done.line["distance_m"]))
        if len(times_s) > 1
        else 0 * times_s
    )


def _along(
    done: Progress,
    step: Compare,
    times_s: np.ndarray,
    shift_s: np.ndarray,
    own_s: np.ndarray,
    cc: np.ndarray,
    nrms: np.ndarray,
) -> Filled:
    """The error has the correlation's own, what the unchanged zone scatters by beyond that, position and water
    speed.
    """
    line, water, zone = done.line, done.water_m_s, _zone(done) if "match" in done.named else None
    trusted = (cc >= _LEAST_CC) & np.isfinite(shift_s) & (line["fold"] >= line["fold"].max() / 2)
    position_m = float(Output(line.store, done.named["match"])["error_m"][0]) if zone else np.nan
    error_s = np.hypot(
        own_s, _slopes(done, times_s) * (line.facts["bin_m"] / 2 if np.isnan(position_m) else position_m)
    )
    reference_s = 0.0
    if zone and len(inside := zone[0] + np.flatnonzero(trusted[slice(*zone)])) >= _LEAST_CMPS:
        excess = np.mean(shift_s[inside] ** 2) - np.mean(error_s[inside] ** 2)
        error_s, reference_s = np.sqrt(error_s**2 + max(excess, 0)), float(times_s[inside].mean())
    # Matching has taken out what the water did to the zone's own depth.
    error_s = np.hypot(error_s, (times_s - reference_s) * step.water_error_m_s / water)
    return {
        "horizon_s": labels("cmp", times_s, units="s", long_name="two-way time at which the change is measured"),
        "shift_s": labels("cmp", shift_s, units="s", long_name="how much later the monitor is"),
        "shift_error_s": labels("cmp", error_s, units="s"),
        "uplift_m": labels("cmp", uplift_m(shift_s, water), units="m"),
        "uplift_error_m": labels("cmp", water * error_s / 2, units="m"),
        "nrms_percent": labels("cmp", nrms, units="percent"),
        "cc": labels("cmp", cc, long_name="correlation after the shift"),
        "trusted": labels(
            "cmp", trusted.astype(np.uint8), long_name="1 where the surveys are alike and the fold is good"
        ),
    }


def _told(done: Progress, step: Compare, found: Output) -> Progress:
    times, water, trusted = found["horizon_s"], done.water_m_s, found["trusted"] > 0
    if np.isnan(times).all():
        done = done.warns(
            "There is no sea floor to measure the change at. The sections have it everywhere; for a table, set "
            "horizon_s in the step compare."
        )
        return done.did(step.step, "the sections only")
    where = "the sea floor" if step.horizon_s is None else "the horizon"
    if step.horizon_s is None:
        done = done.tells(
            f"On this line, 1 m/s of water speed mimics up to {times.max() / 2:,.2f} m of uplift, and 50 m of "
            f"position up to {25 * water * np.percentile(_slopes(done, times), 99):,.1f} m."
        )
    else:
        done = done.tells(
            "Below the sea floor a shift is mostly a change of velocity above it, and uplift_m is then no uplift."
        )
    if trusted.mean() < 0.5:
        done = done.warns(
            f"The change at {where} is trusted at only {trusted.mean():.0%} of the CMPs. See cc and fold, and "
            "max_shift_s."
        )
    if not trusted.any():
        return done.did(step.step, f"nothing to trust at {where}")
    shift, uplift, error = (found[name][trusted] for name in ("shift_s", "uplift_m", "uplift_error_m"))
    what = (
        f"at {where}, shifts of {1000 * shift.min():+.1f} to {1000 * shift.max():+.1f} ms"
        + f", or uplift of {uplift.min():+.1f} to {uplift.max():+.1f} m with errors of {np.median(error):.2g} m"
        * (step.horizon_s is None)
        + f"; {np.mean(np.abs(uplift) > 3 * error):.0%} of the trusted CMPs are beyond three errors"
    )
    return done.did(step.step, what)
