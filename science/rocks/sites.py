"""What was fitted at one place, and holds only there."""

from dataclasses import dataclass

from .archie import WaterCurve
from .trends import Trend


@dataclass(frozen=True)
class Site:
    """`brine_ohm_m` and `temperature_c` are by depth below the sea floor. `gas_free` is a polynomial for Vp in Vs.

    `normal_ratio` is Vp/Vs by Vs, as published. It meets `gas_free` only at 785 m/s, so nothing here uses it.
    `classes` are the Vp and the Vp/Vs that part the four classes.
    """

    water_depth_m: float
    brine_ohm_m: Trend
    temperature_c: Trend
    hydrate_zone: WaterCurve
    brine_zone: WaterCurve
    gas_free: tuple[float, ...]
    normal_ratio: Trend
    classes: tuple[float, float]


# Chhun, Kioka, Jia and Tsuji (2018) and Chhun (2019), at IODP Sites C0002 and C0009.
KUMANO = Site(
    1936.0,
    Trend(0.9592, 5.1285e-4),
    Trend(2.0, 0.04),
    WaterCurve(0.32810, 0.53, 0.00331, 1700.0),
    WaterCurve(0.45067, 0.63, 0.00349, 1483.0),
    (0.0004, 0.4295, 1446.0),
    Trend(2.9, -0.0004),
    (1750.0, 2.2),
)
SITES = {"kumano": KUMANO}
