"""Overburden, Eaton's pore pressure, and four classes of sediment."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid

from .medium import GRAVITY

SEA_KG_M3, GRAIN_KG_M3 = 1024.0, 2650.0
_SOFT_M = 20.0
CLASSES = ("brine", "hydrate", "gas", "overpressure")


def compacted_kg_m3(depth_m: ArrayLike, deficit_kg_m3: float = 900.0, decay: float = 0.00036) -> np.ndarray:
    """The density where there is no log. At the sea floor it is `deficit_kg_m3` below the grains'."""
    return GRAIN_KG_M3 - deficit_kg_m3 * np.exp(-decay * np.asarray(depth_m, float))


def hydrostatic_mpa(depth_m: ArrayLike, water_depth_m: ArrayLike) -> np.ndarray:
    return 1e-6 * SEA_KG_M3 * GRAVITY * (np.asarray(water_depth_m, float) + np.asarray(depth_m, float))


def overburden_mpa(depth_m: ArrayLike, density_kg_m3: ArrayLike, water_depth_m: ArrayLike) -> np.ndarray:
    """Depths below the sea floor rise along the last axis. The first density stands for all above it."""
    depth, density = np.broadcast_arrays(np.asarray(depth_m, float), np.asarray(density_kg_m3, float))
    if not depth.ndim or (np.diff(depth) < 0).any():
        raise ValueError("depth_m must rise along its last axis.")
    rock = depth[..., :1] * density[..., :1] + cumulative_trapezoid(density, depth, initial=0)
    return hydrostatic_mpa(0, water_depth_m) + 1e-6 * GRAVITY * rock


def eaton_mpa(
    overburden_mpa: ArrayLike,
    hydrostatic_mpa: ArrayLike,
    ratio: ArrayLike,
    exponent: float,
    relative_error: ArrayLike = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """The pore pressure and its error, where the effective stress is `ratio` to this power of the normal one.

    The ratio is the normal Vp/Vs over the measured, with an exponent of 2; or the measured Vp over the normal, with 3.
    """
    effective = (np.asarray(overburden_mpa, float) - hydrostatic_mpa) * np.asarray(ratio, float) ** exponent
    return overburden_mpa - effective, effective * exponent * relative_error


def classify(
    vp_m_s: ArrayLike, vp_over_vs: ArrayLike, usual_m_s: ArrayLike = 1750.0, usual_ratio: ArrayLike = 2.2
) -> np.ndarray:
    """An index into `CLASSES`, or -1 where a value is NaN. The defaults are the Kumano Basin's."""
    faster, softer = np.subtract(vp_m_s, usual_m_s), np.subtract(vp_over_vs, usual_ratio)
    found = np.where(faster >= 0, np.where(softer >= 0, 0, 1), np.where(softer >= 0, 3, 2))
    return np.where(np.isfinite(faster + softer), found, -1).astype(np.int8)


def compaction(depth_m: ArrayLike) -> np.ndarray:
    """What ln Vp/Vs is straight against.

    It falls fastest near the sea floor, so a line in depth invents overpressure below.
    """
    return np.log(np.asarray(depth_m, float) + _SOFT_M)
