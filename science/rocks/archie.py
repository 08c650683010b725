"""Archie's law: hydrate from resistivity, and from Vp by way of the porosity that water fills."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from .saturation import Estimate
from .trends import LEAST_SAMPLES

SATURATION_EXPONENT, CEMENTATION = 1.9386, 2.4


def archie(
    resistivity_ohm_m: ArrayLike,
    brine_ohm_m: ArrayLike,
    relative_error: ArrayLike = 0.0,
    exponent: float = SATURATION_EXPONENT,
) -> Estimate:
    """1 - (R₀/Rt)^(1/n).

    `brine_ohm_m` is R₀, that of the sediment with brine alone, and the error is that of their ratio.
    """
    true, full = (np.where(np.asarray(one) > 0, one, np.nan) for one in (resistivity_ohm_m, brine_ohm_m))
    water = (full / true) ** (1 / exponent)
    return Estimate(
        (1 - water).clip(0), water * np.asarray(relative_error) / exponent, -(water > 1).astype(np.int8), 1 - water
    )


def water_ohm_m(temperature_c: ArrayLike) -> np.ndarray:
    """Of sea water."""
    return 1 / (2.8 + 0.1 * np.asarray(temperature_c, float))


def water_porosity(resistivity_ohm_m: ArrayLike, temperature_c: ArrayLike) -> np.ndarray:
    return (water_ohm_m(temperature_c) / np.asarray(resistivity_ohm_m, float)) ** (1 / CEMENTATION)


class WaterCurve(NamedTuple):
    """The porosity that water fills falls from `start` at `vp_m_s` towards `least`, by `decay` for each m/s."""

    least: float
    start: float
    decay: float
    vp_m_s: float

    def __call__(self, vp_m_s: ArrayLike) -> np.ndarray:
        return self.least + (self.start - self.least) * np.exp(-self.decay * (np.asarray(vp_m_s, float) - self.vp_m_s))

    def resistivity_ohm_m(self, vp_m_s: ArrayLike, temperature_c: ArrayLike) -> np.ndarray:
        """What a log would read, for `archie`."""
        return water_ohm_m(temperature_c) / self(vp_m_s) ** CEMENTATION

    @classmethod
    def fit(cls, vp_m_s: ArrayLike, resistivity_ohm_m: ArrayLike, temperature_c: ArrayLike) -> "WaterCurve":
        """To the logs of one zone of a well."""
        vp, pores = np.asarray(vp_m_s, float), water_porosity(resistivity_ohm_m, temperature_c)
        if (known := np.isfinite(vp + pores)).sum() < LEAST_SAMPLES:
            raise ValueError(f"A curve needs {LEAST_SAMPLES} or more depths with both logs.")
        vp, pores, slowest = vp[known], pores[known], float(np.percentile(vp[known], 5))
        guess, bounds = (0.7 * np.median(pores), np.median(pores), 0.003), ([0, 0, 1e-4], [1, 1, 0.02])
        found = least_squares(
            lambda p: cls(p[0], p[1], p[2], slowest)(vp) - pores,
            np.clip(guess, *bounds),
            bounds=bounds,
            loss="soft_l1",
            f_scale=0.01,
            x_scale="jac",
        ).x
        return cls(float(found[0]), float(found[1]), float(found[2]), slowest)
