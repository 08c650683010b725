"""The step that turns layers and impedances into saturations, pore pressure and classes."""

import numpy as np

from ....config.surveys.rocks import Rocks
from ....science.rocks.pressure import CLASSES
from ....science.rocks.saturation import SATURATIONS
from ....storage.outputs import Output
from ....storage.surveys.line import TimeAxis
from ....storage.surveys.products import Product, product_path
from ....storage.surveys.velocities import floor_of
from ....tasks.surveys.rocks.units import IMPEDANCES, Interpreting
from ..progress import Make, Making, Progress
from .calibration import calibrated, minerals_of
from .inversion import NO_TREND
from .layers import hung_of

_PLAIN = ("depth_m", "overburden_mpa", "hydrostatic_mpa", "pore_pressure_mpa_extrapolated")
_MAPS = (
    *("bsr_m", "hydrate_column_m", "hydrate_column_m_error", "gas_column_m", "gas_column_m_error", "horizon_vp_m_s"),
    *("horizon_hydrate_load_bearing", "horizon_hydrate_load_bearing_error", "horizon_gas", "horizon_gas_error"),
)


def rocks(step: Rocks, done: Progress, make: Make) -> Progress:
    if "layers" not in done.named:
        return done.skips(step.step, "there are no layers")
    (done, known), line, hung = calibrated(done), done.line, hung_of(done)
    if not known.attrs["known"]:
        return done.skips(step.step, NO_TREND)
    floor_s, own, inverted = floor_of(line, done.floor), done.gathers.axis, done.named.get("inverted", "")
    first, last = np.searchsorted(
        own.time_s, [floor_s.min() + hung.below.start_s, floor_s.max() + hung.below.end_s]
    ).tolist()
    axis = TimeAxis(round(float(own.time_s[first]), 9), own.step_s, last - first)
    job = Interpreting(hung, known.path, inverted, minerals_of(done), axis, done.water_m_s, step.map_m)
    saturations = (*SATURATIONS, *["hydrate_archie"] * bool(known.attrs["known"]["water_curve"]))
    measured = (*saturations, "pore_pressure_mpa", "vp_m_s", "porosity", *(*IMPEDANCES, "vs_m_s") * bool(inverted))
    names = (
        *(name for one in measured for name in (one, f"{one}_error")),
        *(f"{one}_outside" for one in saturations),
        *_PLAIN,
    )
    arrays = {name: line.section(axis) for name in names}
    arrays["class"] = line.section(axis, flag_values=list(range(len(CLASSES))), flag_meanings=" ".join(CLASSES))
    product = Product(product_path("rocks", job), arrays | dict.fromkeys(_MAPS, line.by_cmp(axis)))
    found = make(Making(product, job, 1.0, lambda: ({}, line.labels() | axis.labels())))
    if not known.attrs["known"]["log_ratio"] or not inverted:
        done = done.tells(
            "With no log of Vs, pore pressure is Eaton's on Vp. There is none where hydrate or gas may be."
        )
    if "bsr" in done.named and not np.isfinite(found["gas_column_m"]).any():
        done = done.warns(
            "No layer was measured below the BSR, so nothing is known of gas. See length_s in the step layers."
        )
    if known.attrs["known"]["classes"] and inverted:
        done = done.warns(
            "The classes are parted by the preset's Vp and Vp/Vs. Away from its site they may contradict the "
            "saturations."
        )
    return done.did(step.step, _in_place(done, found), rocks=found.path)


def _in_place(done: Progress, found: Output) -> str:
    bin_m, grid, is_known = (
        done.line.facts["bin_m"],
        done.line.facts.get("grid"),
        np.isfinite(found["hydrate_column_m"]),
    )
    has_gas = bool(np.isfinite(found["gas_column_m"]).any())
    area = bin_m * (grid["line_spacing_m"] if grid else 1)
    hydrate, gas = (
        " ± ".join(f"{area * np.nansum(found[f'{name}_column_m{part}']):,.0f}" for part in ("", "_error"))
        for name in ("hydrate", "gas")
    )
    where = (
        f"{is_known.sum() * area / 1e6:.3g} km²"
        if grid
        else f"{is_known.sum() * bin_m:,.0f} m of line, for each metre across it"
    )
    return f"{hydrate} m³ of hydrate" + f" and {gas} m³ of gas in place" * has_gas + f" under {where}"
