"""The step that turns receiver gathers into a virtual survey at the surface."""

from dataclasses import replace

import numpy as np

from ....config.errors import SettingsError
from ....config.phrases import counted
from ....config.surveys.ocean_bottom import Redatum
from ....science.reflection.binning import first_bin_m
from ....science.reflection.ocean_bottom.redatuming import transform_length
from ....storage.layout import Array, labels
from ....storage.outputs import Output
from ....storage.surveys.gathers import Gathers
from ....storage.surveys.line import Line, TimeAxis
from ....storage.surveys.products import Product, noted, product_path
from ....tasks.surveys.ocean_bottom.units import BEYOND_BAND, DirectWaves, Redatuming
from ..bins import Bins, Geometry, assembled
from ..derived import derived
from ..geometry import derived_line
from ..progress import Make, Making, Progress

LEAST_EXPLAINED = 0.5
_MOST_TRACES = 20_000_000
# A direct wave that comes earlier with offset by more than this has had a reduction velocity.
_REDUCED_S_M = 1 / 15_000


def redatum(step: Redatum, done: Progress, make: Make) -> Progress:
    step, recorded, axis = derived(step, done.described), done.line, done.gathers.axis
    done = _checked(done, direct_waves(done, make))
    bands = [given["band_hz"] for name, given in done.gathers.operations if name == "bandpass"]
    low, high = (bands or [recorded.facts["band_hz"]])[-1]
    every, max_offset_m = max(1, int(0.5 / (BEYOND_BAND * high) / axis.step_s)), step.max_offset_m or 0
    virtual = TimeAxis(
        0.0, round(every * axis.step_s, 9), int(min(step.length_s or 0, axis.end_s) / (every * axis.step_s)) + 1
    )
    floor_s = 2 * recorded["shot_water_m"] / done.water_m_s
    if virtual.end_s <= floor_s.min():
        raise SettingsError(
            f"The virtual traces would end at {virtual.end_s:.3g} s, before the sea floor at {floor_s.min():.3g} s. "
            f"The records, which end at {axis.end_s:.3g} s, must hold the first multiple. See also length_s in the "
            "step redatum."
        )
    # A gun and its ghost act as one source at the surface.
    facts = {"datum_m": 0.0, "size": 1.0, "has_moveout": True}
    line = derived_line(recorded, max_offset_m, virtual, lambda: _virtual(recorded, max_offset_m), **facts)
    job = Redatuming(done.gathers, line.path, step, (low, high), done.water_m_s)
    product = Product(product_path("redatum", job), {"traces": line.trace_array(virtual)})
    frequencies = transform_length(axis.count, virtual.count, every) * min(
        0.5 / every, BEYOND_BAND * high * axis.step_s
    )
    seconds = 0.2 + 1e-9 * frequencies * virtual.chunk_traces * (20 + len(recorded))
    found = make(Making(product, job, seconds, lambda: ({}, virtual.labels()), together=12))
    times = np.interp(line["distance_m"] + line.facts["first_m"], recorded["shot_m"], floor_s)
    filled = {"time_s": labels("cmp", times, units="s"), "pick_s": labels("cmp", times * np.nan, units="s")}
    floor = noted(line.store, product_path("noted", line.path, done.water_m_s), lambda: ({}, line.labels() | filled))
    what = (
        f"by {step.operator}, into {counted(line.facts['traces'], 'virtual trace')} of {virtual.end_s:.3g} s with "
        f"offsets to {max_offset_m:,.0f} m, in {line.size}"
    )
    done = replace(
        done.keeps(receiver_gathers=done.gathers.plain(), water_m_s=done.water_m_s).on_line(line),
        top_hz=min(high, done.top_hz),
    )
    return done.did(step.step, what, Gathers(line.path, found.path, virtual, virtual), sea_floor=floor.path)


def direct_waves(done: Progress, make: Make) -> Output:
    count, half = len(done.line), round(3 * done.line.period_s / done.gathers.axis.step_s)
    job = DirectWaves(done.gathers, done.water_m_s, half)
    arrays = dict.fromkeys(("explained", "late_s", "slowness_s_m", "size"), Array(("cmp",), (count,), (1,), "float64"))
    arrays["wavelet"] = Array(("cmp", "lag"), (count, 2 * half + 1), (1, 2 * half + 1), "float64")
    return make(Making(Product(product_path("direct_waves", job), arrays), job, 0.1, lambda: ({}, {})))


def _checked(done: Progress, direct: Output) -> Progress:
    """The direct wave bears out the shots' times, the clocks and the positions, or does not."""
    names, is_clear = np.array(done.line.facts["instruments"]), direct["explained"] >= LEAST_EXPLAINED
    done, late_s, slowness = (
        done.naming(direct_waves=direct.path),
        direct["late_s"][is_clear],
        direct["slowness_s_m"][is_clear],
    )
    if not is_clear.all():
        done = done.warns(
            f"No direct wave is where the geometry puts it on {counted(int((~is_clear).sum()), 'instrument')}: "
            f"{', '.join(names[~is_clear][:8])}. Look at `export receiver-gather`, and check the shots' times and "
            "places."
        )
    if not is_clear.any():
        return done
    if np.isfinite(slowness).any() and abs(usual := float(np.nanmedian(slowness))) > _REDUCED_S_M:
        was = f"as if reduced at {-1 / usual:,.0f} m/s" if usual < 0 else "as if too much reduction had been undone"
        done = done.warns(f"The direct wave's time changes with offset {was}. See survey.reduction_m_s.")
    worst = int(np.abs(late_s - np.median(late_s)).argmax())
    if abs(apart_s := late_s[worst] - np.median(late_s)) > done.line.period_s:
        done = done.warns(
            f"The direct wave on instrument {names[is_clear][worst]} is {1000 * apart_s:+.0f} ms from the others'. Its "
            "clock or its depth is wrong. Redatuming needs neither, but its primaries need the depth."
        )
    return done.tells(
        f"The direct waves come {1000 * late_s.min():+.0f} to {1000 * late_s.max():+.0f} ms after their geometric "
        "times."
    )


def _virtual(recorded: Line, max_offset_m: float) -> Geometry:
    """Every shot is a source, and a receiver for those within `max_offset_m`. A trace's channel is that shot."""
    shot_m, bin_m = recorded["shot_m"], recorded.facts["bin_m"] / 2
    firsts, stops = (
        np.searchsorted(shot_m, shot_m - max_offset_m - 0.01),
        np.searchsorted(shot_m, shot_m + max_offset_m + 0.01),
    )
    if not 2 * len(shot_m) <= (count := int((stops - firsts).sum())) <= _MOST_TRACES:
        raise SettingsError(
            f"survey.steps.redatum.max_offset_m of {max_offset_m:g} gives {count:,} virtual traces from shots that are "
            f"{2 * bin_m:.4g} m apart. It must reach a neighbour, and give at most {_MOST_TRACES:,}."
        )
    source = np.repeat(np.arange(len(shot_m)), stops - firsts)
    receiver = np.concatenate([np.arange(first, stop) for first, stop in zip(firsts, stops, strict=True)])
    midpoint_m = (shot_m[source] + shot_m[receiver]) / 2
    first_m = first_bin_m(midpoint_m, bin_m)
    index = np.floor((midpoint_m - first_m) / bin_m + 0.5).astype(np.int64).clip(0)
    distance = bin_m * np.arange(index.max() + 1)
    places = np.stack(
        [np.interp(first_m + distance, shot_m, recorded[f"shot_{axis}ing_m"]) for axis in ("east", "north")], 1
    )
    bins = Bins(
        bin_m, places, distance, index, shot_m[source] - first_m, shot_m[receiver] - first_m, source, 0 * midpoint_m
    )
    depth_m = np.zeros(count)
    columns = {"channel": receiver, "source_depth_m": depth_m, "receiver_depth_m": depth_m}
    geometry = assembled(bins, np.abs(shot_m[source] - shot_m[receiver]), columns, 1)
    return replace(geometry, facts=geometry.facts | {"first_m": first_m})
