"""Between RMS and interval velocities: v_int² = Δ(t v_rms²)/Δt (Dix), and z = ∫ v_int dt/2."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import lsq_linear

BOUNDS_M_S = (1000.0, 7000.0)
# How far the interval velocity is expected to wander in a second of two-way time, as a share of itself.
WANDER = 0.5
_MOST_KNOTS = 100
_ROUNDS = 5
# The share of that which may fall between reflections.
_ANYWHERE = 0.1
# A pick counts half once it is so many of its errors from the fit.
_OUTLIER = 2.5


def dix(time_s: ArrayLike, rms_m_s: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The interval velocity of the layer that ends at each time, and the depth of its base. Nothing is smoothed.

    Time is the last axis. Both are NaN from where the RMS velocity falls faster than any layer can explain.
    """
    times, speeds = np.asarray(time_s, float), np.asarray(rms_m_s, float)
    if times.ndim != 1 or times[0] < 0 or (np.diff(times) <= 0).any():
        raise ValueError("time_s must rise, from zero or more.")
    steps = np.diff(times, prepend=0)
    squares = np.where(steps > 0, np.diff(times * speeds**2, prepend=0) / np.where(steps > 0, steps, 1), speeds**2)
    interval = np.sqrt(np.where(squares > 0, squares, np.nan))
    return interval, np.cumsum(interval * steps / 2, axis=-1)


def rms_of(time_s: np.ndarray, interval_m_s: np.ndarray) -> np.ndarray:
    """The inverse of `dix`."""
    total = np.cumsum(interval_m_s.astype(float) ** 2 * np.diff(time_s, prepend=0), axis=-1)
    return np.where(time_s > 0, np.sqrt(total / np.where(time_s > 0, time_s, 1)), interval_m_s)


class Picks(NamedTuple):
    """Events below the sea floor. `below_s` is the time since it, and `moment` is t v² less the water's part.

    In these terms picks from places with different depths of water can be pooled. `error` is that of the moment.
    """

    below_s: np.ndarray
    moment: np.ndarray
    error: np.ndarray
    weight: np.ndarray

    @classmethod
    def of(
        cls, time_s: np.ndarray, rms_m_s: np.ndarray, error_m_s: np.ndarray, floor_s: ArrayLike, water: float
    ) -> "Picks":
        moment = time_s * rms_m_s**2 - np.asarray(floor_s) * water**2
        return cls(time_s - floor_s, moment, 2 * time_s * rms_m_s * error_m_s, np.ones(len(time_s)))


class Fit(NamedTuple):
    """By `below_s`: the interval velocity, the error of the moment, and whether a bound holds it. `kept` is by pick."""

    below_s: np.ndarray
    interval_m_s: np.ndarray
    moment: np.ndarray
    error: np.ndarray
    is_bounded: np.ndarray
    kept: np.ndarray


def knots(length_s: float, period_s: float) -> np.ndarray:
    return np.linspace(0, length_s, int(np.clip(length_s / period_s, 2, _MOST_KNOTS)) + 1)


def fit_intervals(
    picks: Picks, below_s: np.ndarray, water: float, bounds: tuple[float, float] = BOUNDS_M_S, wander: float = WANDER
) -> Fit:
    """A smooth, bounded v_int² that is linear between the evenly spaced `below_s`. Picks that do not fit lose weight.

    It starts near the water's velocity, changes mostly where there are reflections, and stays level below the last.
    Its error allows for change anywhere.
    """
    step, count, unit = below_s[1], len(below_s), water**2
    design, everywhere = _integrals(picks.below_s, below_s), _integrals(below_s, below_s)
    wanted, errors, changes = picks.moment / unit, picks.error / unit, np.eye(count) - np.eye(count, k=-1)
    low, high = (np.full(count, bound**2 / unit) for bound in bounds)
    squares, kept = np.ones(count), np.ones(len(wanted))

    def equations(seconds: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """Each change from knot to knot may be that of a random walk over so many seconds."""
        level = np.maximum((squares + np.append(squares[0], squares[:-1])) / 2, 1)
        allowed = np.append(1, (2 * wander * np.sqrt(seconds) * level)[1:])
        rows = design * (weights := np.sqrt(kept * picks.weight) / errors)[:, None]
        return rows.T @ rows + (changes.T / allowed**2) @ changes, rows.T @ (wanted * weights) + np.eye(count)[0]

    for _ in range(_ROUNDS):
        normal, side = equations(step)
        covariance = np.linalg.inv(normal)
        # A pick is judged by the fit of the others, or one that stands alone would always seem right.
        pull = np.minimum(np.einsum("ij,ij->i", design @ covariance, design) * kept * picks.weight / errors**2, 0.999)
        misfit = (design @ covariance @ side - wanted) / errors / np.sqrt(1 - pull)
        squares, kept = np.clip(covariance @ side, low, high), 1 / (1 + (misfit / _OUTLIER) ** 2)
    error = np.sqrt(np.einsum("ij,ij->i", everywhere @ covariance, everywhere).clip(0))
    normal, side = equations(step * _at_reflections(picks.below_s, kept * picks.weight, below_s))
    if ((squares := np.linalg.solve(normal, side)) < low).any() or (squares > high).any():
        triangle = np.linalg.cholesky(normal)
        squares = lsq_linear(triangle.T, np.linalg.solve(triangle, side), (low, high), "bvls").x
    is_bounded = (squares <= low * 1.0001) | (squares >= high * 0.9999)
    return Fit(below_s, np.sqrt(squares * unit), everywhere @ squares * unit, error * unit, is_bounded, kept)


def _at_reflections(pick_s: np.ndarray, weights: np.ndarray, knots_s: np.ndarray) -> np.ndarray:
    """How many knots' worth of change each is allowed, once all have handed most of theirs to the picks near them."""
    step, counted = knots_s[1], np.arange(len(knots_s))
    picked = weights @ np.maximum(1 - np.abs(pick_s[:, None] / step - (counted - 0.5)), 0) + 1e-9
    # The sea floor is a reflection too.
    picked[0] += picked.max()
    draw = picked**2 / (1 + np.abs(counted - counted[:, None])) ** 2
    return _ANYWHERE + (1 - _ANYWHERE) * (draw / draw.sum(axis=1, keepdims=True)).sum(axis=0)


def _integrals(until_s: np.ndarray, knots_s: np.ndarray) -> np.ndarray:
    """`[time, knot]`: the integral from zero of each knot's triangle."""

    def area(ends: np.ndarray) -> np.ndarray:
        share = np.clip((ends[:, None] - knots_s) / knots_s[1], -1, 1)
        return knots_s[1] * (share - share * np.abs(share) / 2)

    return area(until_s) - area(np.zeros(1))
