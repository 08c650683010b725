"""From a section's interval velocities to saturations, pore pressure and classes, with the velocity's error
carried through.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from . import pressure
from .archie import WaterCurve, archie
from .medium import Elastic, Fill, Sediment, velocities
from .saturation import SATURATIONS, Estimate, saturation
from .sites import KUMANO
from .trends import Trend

# A class other than brine needs so many errors.
SIGNIFICANT = 2.0
# No pressure makes mud slower than this. Gas does.
_SLOWEST_MUD_M_S = 1450.0


@dataclass(frozen=True)
class Calibration:
    """What the ground is like with brine alone and at normal pressure, by depth below the sea floor.

    `bias_m_s` is how far the model then misses Vp. `log_ratio` is ln Vp/Vs by compaction, and `gas_free` a polynomial
    for Vp in Vs.
    Those and the last three come from a well, or a preset.
    """

    porosity: Trend
    bias_m_s: float = 0.0
    log_ratio: Trend | None = None
    gas_free: tuple[float, ...] = ()
    brine_ohm_m: Trend | None = None
    water_curve: WaterCurve | None = None
    classes: tuple[float, float] | None = None


class Cells(NamedTuple):
    """Each `[position, time]`.

    `middle_m` is the depth of the middle of a cell's layer, which is what its velocity stands for.
    """

    vp_m_s: np.ndarray
    vp_error_m_s: np.ndarray
    depth_m: np.ndarray
    middle_m: np.ndarray
    may_have_hydrate: np.ndarray
    may_have_gas: np.ndarray


def _porosity(cells: Cells, known: Calibration) -> tuple[np.ndarray, np.ndarray]:
    """NaN where the trend has left what sediment can have."""
    pores = known.porosity(cells.middle_m)
    return np.where((pores > 0.05) & (pores < 0.9), pores, np.nan), known.porosity.error(cells.middle_m)


def _once(cells: Cells, known: Calibration, fill: Fill, where: np.ndarray, sediment: Sediment) -> Estimate:
    """A layer's cells are all alike, so each is solved once."""
    where = where & np.isfinite(cells.vp_m_s)
    _, first, index = np.unique((cells.vp_m_s + 1j * cells.middle_m)[where], return_index=True, return_inverse=True)
    own = Cells(*(field[where][first] for field in cells))
    pores, pores_error = _porosity(own, known)
    found = saturation(
        own.vp_m_s, pores, own.middle_m, fill, np.hypot(own.vp_error_m_s, known.bias_m_s), pores_error, sediment
    )
    filled = np.full((len(found), *where.shape), np.nan)
    filled[:, where] = np.array(found)[:, index]
    return Estimate(*filled)


def elastic(cells: Cells, known: Calibration, sediment: Sediment) -> Elastic:
    """The section's Vp, with the Vs and density that the model has for it."""
    pores = _porosity(cells, known)[0]
    hydrate = np.nan_to_num(_once(cells, known, "load_bearing", cells.may_have_hydrate, sediment).value)
    gas = np.nan_to_num(_once(cells, known, "uniform_gas", cells.may_have_gas, sediment).value)
    stiff, light = (
        velocities(pores, cells.middle_m, hydrate, "load_bearing", sediment),
        velocities(pores, cells.middle_m, gas, "uniform_gas", sediment),
    )
    return Elastic(cells.vp_m_s, *(np.where(gas > 0, b, a) for a, b in zip(stiff[1:], light[1:], strict=True)))


def interpret(
    cells: Cells,
    known: Calibration,
    sediment: Sediment,
    water_m: np.ndarray,
    vs_m_s: np.ndarray | None,
    vs_error: np.ndarray | None,
) -> dict[str, np.ndarray]:
    """`vs_error` is relative. Each saturation comes with its `_error`, `_outside` and `_unbounded`."""
    pores, pores_error = _porosity(cells, known)
    estimates = {
        name: _once(cells, known, fill, cells.may_have_gas if "gas" in name else cells.may_have_hydrate, sediment)
        for name, fill in SATURATIONS.items()
    }
    if known.water_curve and known.brine_ohm_m:
        vp, degrees = np.where(cells.may_have_hydrate, cells.vp_m_s, np.nan), KUMANO.temperature_c(cells.middle_m)
        less, middle, more = (
            known.water_curve.resistivity_ohm_m(vp + side * cells.vp_error_m_s, degrees) for side in (-1, 0, 1)
        )
        full = known.brine_ohm_m(cells.middle_m)
        estimates["hydrate_archie"] = archie(
            middle,
            full,
            np.hypot(np.log(more / less) / 2, np.hypot(0.1, known.brine_ohm_m.error(cells.middle_m) / full)),
        )
    found = {"porosity": pores, "porosity_error": pores_error}
    for name, one in estimates.items():
        found |= {
            name: one.value,
            f"{name}_error": one.error,
            f"{name}_outside": one.outside + 0 * one.value,
            f"{name}_unbounded": one.unbounded,
        }
    has_hydrate, has_gas = (
        estimates[name].value > SIGNIFICANT * estimates[name].error for name in ("hydrate_load_bearing", "gas")
    )
    has_gas |= cells.vp_m_s + SIGNIFICANT * cells.vp_error_m_s < _SLOWEST_MUD_M_S
    normal, tighter, looser = (
        velocities(pores + side * pores_error, cells.middle_m, sediment=sediment) for side in (0, -1, 1)
    )
    normal_m_s = normal.vp_m_s + known.bias_m_s
    vp_error = np.hypot(cells.vp_error_m_s, (tighter.vp_m_s - looser.vp_m_s) / 2) / normal_m_s
    load = pressure.overburden_mpa(
        np.maximum.accumulate(np.nan_to_num(cells.depth_m), axis=1),
        np.nan_to_num(normal.density_kg_m3),
        water_m[:, None],
    )
    still = pressure.hydrostatic_mpa(cells.depth_m, water_m[:, None])
    if vs_m_s is not None and vs_error is not None and known.log_ratio:
        ratio, trend = np.where(has_gas, np.polyval(known.gas_free, vs_m_s), cells.vp_m_s) / vs_m_s, known.log_ratio
        along = pressure.compaction(cells.middle_m)
        ratio_error = np.sqrt(trend.error(along) ** 2 + vs_error**2 + (cells.vp_error_m_s / cells.vp_m_s) ** 2)
        pore, error = pressure.eaton_mpa(load, still, np.exp(trend(along)) / ratio, 2, ratio_error)
    else:
        # With Vp alone, hydrate and gas leave nothing to tell the pressure by.
        trend, along = known.porosity, cells.middle_m
        is_ambiguous = (
            has_hydrate | (estimates["gas"].value > estimates["gas"].error) | (cells.vp_m_s < _SLOWEST_MUD_M_S)
        )
        pore, error = pressure.eaton_mpa(
            load, still, np.where(is_ambiguous, np.nan, cells.vp_m_s / normal_m_s), 3, vp_error
        )
    if known.classes and vs_m_s is not None:
        classes = pressure.classify(cells.vp_m_s, cells.vp_m_s / vs_m_s, *known.classes).astype(float)
    else:
        classes = np.select([has_hydrate, has_gas, pore - still > SIGNIFICANT * error], [1.0, 2.0, 3.0], 0.0)
    return found | {
        "overburden_mpa": load + 0 * still,
        "hydrostatic_mpa": still,
        "pore_pressure_mpa": pore,
        "pore_pressure_mpa_error": error,
        "pore_pressure_mpa_extrapolated": (trend.is_extrapolated(along) | has_hydrate) + 0 * pore,
        "class": np.where(classes >= 0, classes, np.nan) + 0 * cells.vp_m_s * pores,
    }
