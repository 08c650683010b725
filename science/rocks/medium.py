"""The effective medium of marine sediment, after Dvorkin et al. (1999), Helgerud et al. (1999) and Ecker et al. (2000).

A pack of spheres at the critical porosity is blended with the solid below that porosity, and with empty space above it.
Gassmann's equation then fills the pores. Saturations are shares of the pore space, and all units are SI.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

GRAVITY = 9.81
Fill = Literal["pore_filling", "load_bearing", "uniform_gas", "patchy_gas"]


class Phase(NamedTuple):
    bulk_pa: float
    shear_pa: float
    density_kg_m3: float


MINERALS = {
    "clay": Phase(20.9e9, 6.85e9, 2580),
    "quartz": Phase(36e9, 45e9, 2650),
    "feldspar": Phase(37.5e9, 15e9, 2620),
    "calcite": Phase(76.8e9, 32e9, 2710),
}


@dataclass(frozen=True)
class Sediment:
    """`minerals` are phases with their shares of the solid. The defaults are the mud of the Kumano Basin."""

    minerals: tuple[tuple[Phase, float], ...] = tuple(zip(MINERALS.values(), (0.48, 0.28, 0.18, 0.06), strict=True))
    brine: Phase = Phase(2.5e9, 0, 1032)  # noqa: RUF009
    hydrate: Phase = Phase(5.6e9, 2.4e9, 900)  # noqa: RUF009
    gas: Phase = Phase(0.1e9, 0, 235)  # noqa: RUF009
    critical_porosity: float = 0.36
    contacts: float = 8.5

    def __post_init__(self) -> None:
        shares = [share for _, share in self.minerals]
        if not shares or min(shares) < 0 or abs(sum(shares) - 1) > 1e-3:
            raise ValueError(f"The minerals' shares must add up to 1, and not to {sum(shares):g}.")

    @property
    def solid(self) -> Phase:
        return Phase(*map(float, _hill(self.minerals)))

    def porosity(self, density_kg_m3: ArrayLike) -> np.ndarray:
        """If brine fills it."""
        solid = self.solid.density_kg_m3
        return (solid - np.asarray(density_kg_m3, float)) / (solid - self.brine.density_kg_m3)


class Elastic(NamedTuple):
    vp_m_s: np.ndarray
    vs_m_s: np.ndarray
    density_kg_m3: np.ndarray


def _hill(parts: Iterable[tuple[Phase, np.ndarray | float]]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    parts = list(parts)
    bulk, shear = (
        (sum(share * phase[at] for phase, share in parts) + 1 / sum(share / phase[at] for phase, share in parts)) / 2
        for at in (0, 1)
    )
    return np.asarray(bulk), np.asarray(shear), np.asarray(sum(share * phase.density_kg_m3 for phase, share in parts))


def effective_pressure_pa(porosity: np.ndarray, depth_m: np.ndarray, sediment: Sediment) -> np.ndarray:
    return (1 - porosity) * (sediment.solid.density_kg_m3 - sediment.brine.density_kg_m3) * GRAVITY * depth_m


def _frame(
    bulk: np.ndarray, shear: np.ndarray, porosity: np.ndarray, pressure_pa: np.ndarray, sediment: Sediment
) -> tuple[np.ndarray, np.ndarray]:
    """The dry moduli."""
    poisson, critical = (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear), sediment.critical_porosity
    load = np.maximum(pressure_pa, 1) * (sediment.contacts * (1 - critical) * shear / (np.pi * (1 - poisson))) ** 2
    pack_bulk, pack_shear = np.cbrt(load / 18), (5 - 4 * poisson) / (5 * (2 - poisson)) * np.cbrt(1.5 * load)
    y, z = 4 * pack_shear / 3, pack_shear * (9 * pack_bulk + 8 * pack_shear) / (6 * (pack_bulk + 2 * pack_shear))
    is_dense = porosity < critical
    share = np.where(is_dense, porosity / critical, (1 - porosity) / (1 - critical))
    return (
        1 / (share / (pack_bulk + y) + (1 - share) / (bulk * is_dense + y)) - y,
        1 / (share / (pack_shear + z) + (1 - share) / (shear * is_dense + z)) - z,
    )


def velocities(
    porosity: ArrayLike,
    depth_m: ArrayLike,
    saturation: ArrayLike = 0.0,
    fill: Fill = "pore_filling",
    sediment: Sediment | None = None,
) -> Elastic:
    """Of sediment at a depth below the sea floor. They are NaN where an input is NaN or cannot be."""
    if fill not in get_args(Fill):
        raise ValueError(f"fill must be one of {', '.join(get_args(Fill))}.")
    sediment = sediment or Sediment()
    pores, depth, share = np.broadcast_arrays(*(np.asarray(one, float) for one in (porosity, depth_m, saturation)))
    pores = np.where((pores > 0) & (pores < 1) & (depth >= 0) & (share >= 0) & (share <= 1), pores, np.nan)
    brine, other = sediment.brine, sediment.gas if fill.endswith("gas") else sediment.hydrate
    density = (1 - pores) * sediment.solid.density_kg_m3 + pores * (
        share * other.density_kg_m3 + (1 - share) * brine.density_kg_m3
    )
    pressure_pa, (bulk, shear, _) = effective_pressure_pa(pores, depth, sediment), _hill(sediment.minerals)
    if fill == "load_bearing":
        part, pores = pores * share / (1 - pores * (1 - share)), np.maximum(pores * (1 - share), 1e-9)
        bulk, shear, _ = _hill([*((phase, own * (1 - part)) for phase, own in sediment.minerals), (other, part)])
    dry, rigidity = _frame(bulk, shear, pores, pressure_pa, sediment)

    def modulus(fluid_pa: np.ndarray | float) -> np.ndarray:
        return dry + (1 - dry / bulk) ** 2 / (pores / fluid_pa + (1 - pores) / bulk - dry / bulk**2) + 4 * rigidity / 3

    if fill == "patchy_gas":
        found = 1 / (share / modulus(other.bulk_pa) + (1 - share) / modulus(brine.bulk_pa))
    else:
        found = modulus(
            brine.bulk_pa if fill == "load_bearing" else 1 / (share / other.bulk_pa + (1 - share) / brine.bulk_pa)
        )
    return Elastic(np.sqrt(found / density), np.sqrt(rigidity.clip(0) / density), density)
