"""The steps that measure the sea's sound speed, and compare it with casts."""

from typing import Any

import numpy as np

from ...config.errors import SettingsError
from ...config.phrases import counted
from ...config.surveys.rocks import DirectWave, SoundSpeed
from ...science.reflection.binning import analysis_places, supergather_width
from ...sources.casts import Cast, read_cast
from ...sources.places import Unusable
from ...sources.stations.coordinates import to_grid
from ...storage.layout import Array, Filled, labels
from ...storage.outputs import Output
from ...storage.surveys.gathers import Gathers
from ...storage.surveys.products import Product, noted, product_path, rows_of
from ...tasks.surveys.units import MOST_EVENTS, DirectRemoving, WaterFitting, WaterScanning
from .derived import derived
from .inputs import token_of
from .progress import Make, Making, Progress
from .velocity import FIELD

_OCEAN = {
    "sound_speed_m_s": "m/s",
    "sound_speed_m_s_error": "m/s",
    "depth_m": "m",
    "temperature_c": "degree_Celsius",
    "temperature_c_error": "K",
}


def direct_wave(step: DirectWave, done: Progress, make: Make) -> Progress:
    step, line, axis = derived(step, done.described), done.line, done.gathers.axis
    if line.facts["shots"] < 3:
        return done.skips(step.step, "there are under three shots")
    job = DirectRemoving(done.gathers, done.water_m_s, step.shots, step.length_s or 0)
    product = Product(product_path("direct_wave", job), {"traces": line.trace_array(axis)})
    found = make(Making(product, job, 0.3, lambda: ({}, axis.labels()), together=4))
    what = f"the median of {step.shots} shots taken out, for {job.length_s:.2g} s after it"
    return done.did(step.step, what, Gathers(line.path, found.path, axis, axis))


def sound_speed(step: SoundSpeed, done: Progress, make: Make) -> Progress:
    line, axis = done.line, done.gathers.axis
    index, offset_m = line.columns("cmp_index", "offset_m")
    if not line.facts["has_moveout"] or len(np.unique(offset_m[is_near := offset_m <= step.max_offset_m].round())) < 6:
        return done.skips(
            step.step, f"there are under six offsets within its max_offset_m of {step.max_offset_m:g}", "ocean"
        )
    # Above this, the farthest trace's reflection is too close behind its direct wave.
    step = step.model_copy(update={"window_s": step.window_s or (round(4e-4 * offset_m[is_near].max(), 2), 2.0)})
    spans = np.full((2, len(line)), np.nan)
    np.fmin.at(spans[0], index[is_near], offset_m[is_near])
    np.fmax.at(spans[1], index[is_near], offset_m[is_near])
    fold = np.bincount(index[is_near], minlength=len(line))
    places = analysis_places(
        fold, spans[0], spans[1], width := supergather_width(fold, spans[0], spans[1]), step.every_cmps
    )
    scanning = WaterScanning(
        done.gathers, step.model_copy(update={"smooth_cmps": 1, "salinity": 0}), width, tuple(places.tolist())
    )
    events = Array(("place", "event"), (len(places), MOST_EVENTS), (min(8, len(places)), MOST_EVENTS), "float64")
    product = Product(product_path("water_picks", scanning), dict.fromkeys(("time_s", "rms_m_s", "error_m_s"), events))
    picks = make(Making(product, scanning, 1.0, lambda: ({}, {"place": labels("place", places)})))
    if not (count := int(np.isfinite(picks["time_s"]).sum())):
        return done.keeps(picks.path).skips(
            step.step, f"no reflection in the water has a semblance over {step.threshold:g}", "ocean"
        )
    job = WaterFitting(line.path, picks.path, axis, step)
    arrays = {name: line.section(axis, dtype, **attrs) for name, (dtype, attrs) in FIELD.items()}
    arrays |= {name: line.section(axis, units=unit) for name, unit in _OCEAN.items()} | {
        "supported_s": line.by_cmp(axis)
    }
    facts = {
        "supported": 1.0,
        "bounded": 0.0,
        "slowest_m_s": step.range_m_s[0],
        "deepest_m": axis.end_s * step.range_m_s[1] / 2,
    }
    found = make(
        Making(
            Product(product_path("sound_speed", job), arrays), job, 0.5, lambda: (facts, line.labels() | axis.labels())
        )
    )
    span_s = np.median(found["supported_s"])
    what = f"{counted(count, 'pick')} in {counted(len(places), 'gather')}, which span about {span_s:.2g} s"
    done = done.tells(f"Temperatures take the salinity to be {step.salinity:g}.").keeps(picks.path)
    done = done.did(step.step, what, velocity=found.path, ocean=found.path)
    return _with_casts(done, step, found) if done.survey.casts and done.survey.path != done.survey.monitor else done


def _with_casts(done: Progress, step: SoundSpeed, field: Output) -> Progress:
    survey, store = done.survey, done.line.store
    path = product_path(
        "noted", field.path, [(survey.portable(one), token_of(survey, one, store)) for one in survey.casts]
    )
    found = noted(store, path, lambda: _compared(done, step, field))
    for warning in found.attrs["warnings"]:
        done = done.warns(warning)
    for note in found.attrs["notes"]:
        done = done.tells(note)
    return done.naming(casts=path) if found.attrs["names"] else done.keeps(path)


def _compared(done: Progress, step: SoundSpeed, field: Output) -> tuple[dict[str, Any], Filled]:
    names, notes, warnings, tables = list[str](), [], [], []
    for location in done.survey.casts:
        name = location.rpartition("/")[2]
        try:
            cast = read_cast(location, step.salinity, done.survey.anonymous)
        except (Unusable, SettingsError) as problem:
            warnings.append(f"survey.casts: {name} {problem}. It is left out.")
            continue
        index, where = _nearest(done, cast, field)
        depth_m, speed, error = (
            rows_of(field, one, range(index, index + 1))[0]
            for one in ("depth_m", "sound_speed_m_s", "sound_speed_m_s_error")
        )
        seismic = [np.interp(cast.depth_m, depth_m, values, np.nan, np.nan) for values in (speed, error)]
        apart = (seismic[0] - cast.sound_speed_m_s)[np.isfinite(seismic[0])]
        how = (
            f"differs by {apart.mean():+.1f} m/s on average, and {np.sqrt(np.mean(apart**2)):.1f} RMS"
            if len(apart)
            else "has no depth in common with it"
        )
        notes.append(
            f"The cast {name} {''.join(f'{note}; it ' for note in cast.notes)}reaches {cast.depth_m[-1]:.0f} m. CMP "
            f"{done.line['cmp'][index]}, {where}, {how}."
        )
        tables.append(np.array([np.full(len(cast.depth_m), len(names)), *cast[:4], *seismic]))
        names.append(name)
    columns = ("cast", "depth_m", "temperature_c", "salinity", "sound_speed_m_s", "seismic_m_s", "seismic_m_s_error")
    filled = (
        {name: labels("row", values) for name, values in zip(columns, np.hstack(tables), strict=True)} if tables else {}
    )
    return {"names": names, "notes": notes, "warnings": warnings}, filled


def _nearest(done: Progress, cast: Cast, field: Output) -> tuple[int, str]:
    line, system = done.line, done.line.facts["coordinate_system"]
    (good,) = np.nonzero(field["supported_s"] >= field["supported_s"].max() / 2)
    if not cast.position or system == "local":
        return int(good[len(good) // 2]), "in the middle, since the cast or the line has no place on the globe"
    east, north = to_grid(np.array(cast.position[:1]), np.array(cast.position[1:]), int(system.removeprefix("EPSG:")))
    apart_m = np.nan_to_num(np.hypot(line["easting_m"][good] - east, line["northing_m"][good] - north), posinf=2e7)
    return int(good[apart_m.argmin()]), f"which is {apart_m.min() / 1000:,.1f} km from it"
