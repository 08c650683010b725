"""A velocity field from the picks of many places along a line, and its conversions between time and depth."""

from typing import NamedTuple

import numpy as np

from .intervals import Fit, Picks, rms_of

# A velocity is supported if its standard error is under this share of it.
SUPPORTED = 0.025
# Picks up to so many radii away count a little, so that a stretch with none of its own takes theirs.
REACH = 4
_FAR_WEIGHT = 0.003
# Neighbours share their errors, so all of them together count as this many.
_INDEPENDENT = 2


class Field(NamedTuple):
    """Each `[position, time]`."""

    rms_m_s: np.ndarray
    interval_m_s: np.ndarray
    rms_error_m_s: np.ndarray
    supported: np.ndarray
    bounded: np.ndarray


def pooled(picks: list[Picks], radii: np.ndarray) -> Picks:
    """Of places that are so many radii away, weighted by a triangle."""
    weights = np.maximum(1 - np.abs(radii), _FAR_WEIGHT) * (np.abs(radii) <= REACH)
    weights /= max(1, weights.sum() / _INDEPENDENT)
    near = [one._replace(weight=one.weight * weight) for one, weight in zip(picks, weights, strict=True) if weight]
    return Picks(*map(np.concatenate, zip(*near, strict=True))) if near else Picks(*np.zeros((4, 0)))


def between(rows: np.ndarray, known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """`rows[known]` at other positions: linear between them, and level beyond."""
    at = np.interp(wanted, known, np.arange(len(known)))
    low = at.astype(int)
    share = (at - low).reshape(-1, *[1] * (rows.ndim - 1))
    return (1 - share) * rows[low] + share * rows[np.minimum(low + 1, len(known) - 1)]


def field_of(
    fits: list[Fit],
    fitted: np.ndarray,
    wanted: np.ndarray,
    floor_s: np.ndarray,
    time_s: np.ndarray,
    water: float,
    radius: float,
) -> Field:
    """The fits hang from the sea floor of each wanted position. Away from any fit, the error grows by 1% a radius."""
    columns = np.array([(fit.interval_m_s**2, fit.error, fit.is_bounded) for fit in fits])
    squares, error, bounded = np.empty((3, len(wanted), len(time_s)))
    middle_s = time_s - (time_s[1] - time_s[0]) / 2
    for row, (own, floor) in enumerate(zip(between(columns, fitted, wanted), floor_s, strict=True)):
        squares[row] = np.interp(middle_s - floor, fits[0].below_s, own[0], left=water**2 if floor else None)
        error[row], bounded[row] = (np.interp(time_s - floor, fits[0].below_s, part, left=0) for part in own[1:])
    rms = rms_of(time_s, np.sqrt(squares))
    away = np.abs(wanted[:, None] - fitted).min(axis=1, keepdims=True) / radius * (time_s > floor_s[:, None])
    # With no sea floor, nothing is known at time zero either.
    times = np.maximum(time_s, time_s[1] - time_s[0])
    error = np.hypot(error / (2 * times * rms), rms * (0.01 * away + (time_s <= 0) * (floor_s[:, None] == 0) * 0.5))
    return Field(rms, np.sqrt(squares), error, (error < SUPPORTED * rms) & (bounded < 0.5), bounded >= 0.5)


def field_of_picks(rms_m_s: np.ndarray, time_s: np.ndarray, bounds_m_s: tuple[float, float]) -> Field:
    """Of a user's RMS velocities, which are kept as they are. Only their interval velocities are bounded."""
    squares = np.gradient(time_s * rms_m_s**2, time_s, axis=1)
    inside = np.clip(squares, bounds_m_s[0] ** 2, bounds_m_s[1] ** 2)
    return Field(rms_m_s, np.sqrt(inside), np.full(rms_m_s.shape, np.nan), inside == squares, inside != squares)


def in_depth(interval_m_s: np.ndarray, time_s: np.ndarray, depth_m: np.ndarray, datum_m: float) -> np.ndarray:
    """From `[position, time]` to `[position, depth]`. Time zero is at the depth `datum_m`."""
    depths = datum_m + np.cumsum(interval_m_s * np.diff(time_s, prepend=0) / 2, axis=1)
    return np.array([np.interp(depth_m, own, speeds) for own, speeds in zip(depths, interval_m_s, strict=True)])


def in_time(interval_m_s: np.ndarray, depth_m: np.ndarray, time_s: np.ndarray, datum_m: float) -> np.ndarray:
    """The inverse of `in_depth`."""
    times = np.cumsum(2 * np.diff(depth_m, prepend=0) / interval_m_s, axis=1) - 2 * datum_m / interval_m_s[:, :1]
    return np.array([np.interp(time_s, own, speeds) for own, speeds in zip(times, interval_m_s, strict=True)])
