"""What the ground is like with brine alone: from the user's well, a preset, or the line's own layers."""

from dataclasses import replace
from typing import Any

import numpy as np

from ....config.errors import SettingsError
from ....science.rocks.ground import Calibration
from ....science.rocks.medium import Sediment, velocities
from ....science.rocks.saturation import brine_porosity
from ....science.rocks.sites import SITES
from ....science.rocks.trends import LEAST_SAMPLES, Trend, fit_trend
from ....science.rocks.well import Setting, Well
from ....sources.wells.logs import files_in, read_logs
from ....storage.layout import Filled, labels
from ....storage.outputs import Output
from ....storage.surveys.ground import plain, sediment_of
from ....storage.surveys.products import noted, product_path
from ..inputs import token_of
from ..progress import Progress
from .layers import hung_of

# Unless told, hydrate is taken to keep to this lower share of the depth of the BSR.
_HYDRATE_SHARE = 0.5
_MOST_PLACES = 500
_LEAST_ERROR, _LARGEST_BIAS = 0.01, 0.05


def minerals_of(done: Progress) -> tuple[tuple[str, float], ...]:
    return tuple(done.survey.ground.minerals.items())


def well_index(done: Progress) -> int:
    cmps, given = done.line["cmp"], done.survey.ground.well_cmp
    if given is None or not cmps[0] <= given <= cmps[-1]:
        raise SettingsError(f"survey.ground.well_cmp must say where the well is, from {cmps[0]} to {cmps[-1]}.")
    return int(given - cmps[0])


def calibrated(done: Progress) -> tuple[Progress, Output]:
    ground, store = done.survey.ground, done.line.store
    tokens = [token_of(done.survey, location, store) for given in ground.well for location in files_in(given)]
    path = product_path("noted", hung_of(done), ground.model_dump(exclude={"well"}), tokens, done.water_m_s)
    found = noted(store, path, lambda: _calibration(done))
    for warning in found.attrs["warnings"]:
        done = done.warns(warning)
    return replace(done.naming(calibration=path), notes=(*done.notes, *found.attrs["notes"])), found


def _reference(done: Progress) -> tuple[np.ndarray, np.ndarray]:
    """The depth and the Vp of what is taken to hold brine alone, for each 20 ms."""
    hung, spans = hung_of(done), done.survey.ground.brine_m
    layered, below_s = hung.read(done.line), np.arange(0.01, hung.below.end_s, 0.02)
    places = layered.places[:: -(-len(layered.places) // _MOST_PLACES)]
    cells = layered.cells(places, below_s)
    bsr_m = np.array(
        [np.interp(layered.bsr_s[cmp], below_s, own) for cmp, own in zip(places, cells.depth_m, strict=True)]
    )
    if spans:
        where = np.any([(cells.middle_m >= top) & (cells.middle_m <= bottom) for top, bottom in spans], axis=0)
    else:
        where = ~cells.may_have_gas & ~(
            cells.may_have_hydrate & (cells.middle_m > (1 - _HYDRATE_SHARE) * bsr_m[:, None])
        )
    where &= np.isfinite(cells.vp_m_s)
    return cells.middle_m[where], cells.vp_m_s[where]


def _with_scatter(depth_m: np.ndarray, values: np.ndarray) -> Trend | None:
    """A layer's own departure from the trend is what a saturation cannot be told from."""
    if np.isfinite(values + depth_m).sum() < LEAST_SAMPLES or np.ptp(depth_m[np.isfinite(values)]) < 50:
        return None
    trend = fit_trend(depth_m, values)
    return replace(
        trend, scatter=max(trend.scatter, 1.4826 * float(np.nanmedian(np.abs(values - trend(depth_m)))), _LEAST_ERROR)
    )


def _calibration(done: Progress) -> tuple[dict[str, Any], Filled]:
    ground, sediment, notes, warnings = done.survey.ground, sediment_of(minerals_of(done)), list[str](), list[str]()
    (depth_m, vp), site = _reference(done), SITES.get(ground.preset or "")
    well = _well(done, sediment, notes, warnings) if ground.well else None
    trend = (
        _with_scatter(well.depth_m, well.columns["porosity"])
        if well and "density" in well.logs and "porosity" in well.columns
        else None
    )
    if (
        trend
        and len(vp)
        and not abs(np.median(velocities(trend(depth_m), depth_m, sediment=sediment).vp_m_s / vp) - 1) < _LARGEST_BIAS
    ):
        warnings.append(
            "The well's porosities do not give the line's velocities, and are not used. Are its depths right?"
        )
        trend = None
    source = "the well's densities" if trend else "the layers that are taken to hold brine alone at normal pressure"
    if not (trend := trend or _with_scatter(depth_m, brine_porosity(vp, depth_m, sediment))):
        return {"known": None, "notes": notes, "warnings": warnings}, {}
    misfit = vp - velocities(trend(depth_m), depth_m, sediment=sediment).vp_m_s
    known = Calibration(trend, float(np.nanmedian(misfit)) if np.isfinite(misfit).any() else 0.0)
    notes.append(
        f"Porosity is taken to be {trend.intercept:.2f} {1000 * trend.slope:+.2f} a kilometre, within "
        f"{trend.scatter:.3f}, from {source}. The model of uncemented mud then misses their Vp by "
        f"{known.bias_m_s:+.0f} m/s, which is in the errors."
    )
    if not ground.brine_m and not well:
        notes.append(
            "Hydrate or overpressure that is spread evenly through those layers is not seen. survey.ground.brine_m "
            "names others."
        )
    if well:
        known = replace(
            known,
            brine_ohm_m=well.brine_ohm_m,
            water_curve=well.water_curve,
            log_ratio=well.log_ratio,
            gas_free=well.gas_free,
        )
    if site:
        known = replace(
            known,
            brine_ohm_m=site.brine_ohm_m,
            water_curve=site.hydrate_zone,
            gas_free=site.gas_free,
            classes=site.classes,
        )
    logs = (
        {"depth_m": well.depth_m, **{name: well.logs[name] for name in ("vp", "vs", "density") if name in well.logs}}
        if well
        else {}
    )
    return {"known": plain(known), "notes": notes, "warnings": warnings}, {
        name: labels("depth", values) for name, values in logs.items()
    }


def _well(done: Progress, sediment: Sediment, notes: list[str], warnings: list[str]) -> Well:
    ground, hung, cmp = done.survey.ground, hung_of(done), well_index(done)
    layered, own = hung.read(done.line), list[str]()
    try:
        files = [file for location in ground.well for file in files_in(location)]
        depth_m, logs, is_below_floor = read_logs(
            files,
            {str(log): name for log, name in ground.well_logs.items()},
            lambda text: notes.append(f"The well: {text}"),
            own.append,
        )
    except SettingsError as error:
        raise SettingsError(
            " ".join(["survey.ground.well:", *own, str(error), "survey.ground.well_logs stands for --log."])
        ) from None
    if not is_below_floor and not ground.well_sea_floor_m:
        warnings.append(
            "The well's depths are taken to be below the sea floor. If they are not, set "
            "survey.ground.well_sea_floor_m."
        )
    if (inside := depth_m >= ground.well_sea_floor_m).sum() < 2:
        raise SettingsError(f"survey.ground.well_sea_floor_m is below the logs, which end at {depth_m[-1]:g} m.")
    bsr_m = float(layered.cells(range(cmp, cmp + 1), layered.bsr_s[[cmp]]).depth_m[0, 0])
    setting = Setting(
        bsr_m if np.isfinite(bsr_m) else None, layered.floor_s[cmp] * done.water_m_s / 2, ground.brine_m, None, sediment
    )
    well = Well(
        depth_m[inside] - ground.well_sea_floor_m,
        {name: values[inside] for name, values in logs.items() if np.isfinite(values[inside]).any()},
        setting,
    )
    warnings += [f"The well: {text}" for text in (*own, *well.warnings) if "--" not in text and "caliper" not in text]
    return well
