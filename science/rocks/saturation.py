"""The effective medium turned round: saturation or porosity from Vp."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .medium import Fill, Sediment, velocities

# As they are named in tables.
SATURATIONS: dict[str, Fill] = {
    "hydrate_load_bearing": "load_bearing",
    "hydrate_pore_filling": "pore_filling",
    "gas": "uniform_gas",
    "gas_patchy": "patchy_gas",
}
_HALVINGS = 14
# Beyond these, Vp turns and rises again: with porosity as the sediment becomes a slurry, and with gas as it gets
# lighter.
_POROSITIES = np.linspace(0.02, 0.95, 32)
_SHARES = np.linspace(0, 1, 21)


class Estimate(NamedTuple):
    """`outside` is -1 or 1 where the model would need less or more than it can have. `value` is then held at that end.

    `unbounded` goes on below zero along the model's slope. Average that, or noise alone will add up to something.
    """

    value: np.ndarray
    error: np.ndarray
    outside: np.ndarray
    unbounded: np.ndarray


def _solved(
    model: Callable[[np.ndarray], np.ndarray], wanted: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Where a `model` that rises from `low` to `high` has the `wanted` value, and which end holds it."""
    ends = [model(low), model(high)]
    outside, is_known = (wanted > ends[1]).astype(np.int8) - (wanted < ends[0]), np.isfinite(wanted + ends[0])
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        value = model(middle)
        is_above = value > wanted
        low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
        ends = [np.where(is_above, ends[0], value), np.where(is_above, value, ends[1])]
    share = ((wanted - ends[0]) / np.maximum(ends[1] - ends[0], 1e-12)).clip(0, 1)
    return np.where(is_known, low + share * (high - low), np.nan), outside


def _turning(model: Callable[[np.ndarray], np.ndarray], trials: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The trial at which the model is greatest."""
    best, found = np.full(shape, -np.inf), np.full(shape, trials[0])
    for trial in trials:
        value = model(np.full(shape, trial))
        found, best = np.where(value > best, trial, found), np.fmax(best, value)
    return found


def saturation(
    vp_m_s: ArrayLike,
    porosity: ArrayLike,
    depth_m: ArrayLike,
    fill: Fill = "load_bearing",
    vp_error_m_s: ArrayLike = 0.0,
    porosity_error: ArrayLike = 0.0,
    sediment: Sediment | None = None,
) -> Estimate:
    """The share of the pores that gives this Vp. Of the two shares of uniform gas that do, it is the lower.

    The error is half the range between the answers for Vp less and plus all that is uncertain.
    """
    vp, pores, depth, vp_error, pores_error = np.broadcast_arrays(
        *(np.asarray(one, float) for one in (vp_m_s, porosity, depth_m, vp_error_m_s, porosity_error))
    )
    sign, none = -1 if fill.endswith("gas") else 1, np.zeros(vp.shape)

    def model(share: np.ndarray) -> np.ndarray:
        return sign * velocities(pores, depth, share, fill, sediment).vp_m_s

    most, brine = _turning(model, _SHARES, vp.shape) if sign < 0 else none + 1, model(none)
    slope = (model(none + 1e-4) - brine) / 1e-4

    def unbounded(wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found, outside = _solved(model, wanted, none, most)
        return np.where(outside < 0, (wanted - brine) / slope, found), outside

    found, outside = unbounded(sign * vp)
    error = 0 * found
    if vp_error.any() or pores_error.any():
        less, more = (
            velocities((pores + side * pores_error).clip(0.01, 0.99), depth, found.clip(0), fill, sediment).vp_m_s
            for side in (-1, 1)
        )
        doubt = np.hypot(vp_error, (less - more) / 2)
        error = (unbounded(sign * vp + doubt)[0] - unbounded(sign * vp - doubt)[0]) / 2
    return Estimate(found.clip(0), error, outside, found)


def brine_porosity(vp_m_s: ArrayLike, depth_m: ArrayLike, sediment: Sediment | None = None) -> np.ndarray:
    """The porosity that gives this Vp with nothing but brine in it. NaN where none does."""
    vp, depth = np.broadcast_arrays(np.asarray(vp_m_s, float), np.asarray(depth_m, float))

    def model(pores: np.ndarray) -> np.ndarray:
        return -velocities(pores, depth, sediment=sediment).vp_m_s

    found, outside = _solved(model, -vp, np.full(vp.shape, _POROSITIES[0]), _turning(model, _POROSITIES, vp.shape))
    return np.where(outside == 0, found, np.nan)
