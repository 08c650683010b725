"""The cheapest path through a scan (after Fomel 2009, by dynamic programming)."""

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.compiled import compiled
from .gathers import each

STIFFNESS = 8.0
_LARGEST_STEP = 3


def pick(
    scan: ArrayLike, velocities_m_s: ArrayLike, surface_m_s: float | None = None, stiffness: float = STIFFNESS
) -> np.ndarray:
    """A velocity for each time of `scan[velocity, time]`, along the path that minimises ∫ exp(-S) √(λ² + (dv/dt)²) dt.

    λ is `stiffness`, in cells of the scan. The path starts at `surface_m_s`, or anywhere.
    """
    values = np.asarray(scan, np.float32)
    if values.ndim != 2 or not values.size or not np.isfinite(values).all():
        raise ValueError("scan must be finite, and [velocity, time].")
    speeds = each("velocities_m_s", velocities_m_s, len(values), positive=True)
    first = -1 if surface_m_s is None else int(np.abs(speeds - surface_m_s).argmin())
    return speeds[cheapest_path(values, first, stiffness)]


def cheapest_path(scan: np.ndarray, first: int, stiffness: float) -> np.ndarray:
    """Its cell at each time. `first` is where it starts, or -1 for anywhere."""
    lengths = np.hypot(stiffness, np.arange(-_LARGEST_STEP, _LARGEST_STEP + 1)) / 2
    return _path(np.exp(-np.ascontiguousarray(scan.T, np.float32)), first, lengths)


@compiled()
def _path(cost: np.ndarray, first: int, lengths: np.ndarray) -> np.ndarray:
    times, cells = cost.shape
    came = np.zeros((times, cells), np.int8)
    before, here = np.full(cells + 2 * _LARGEST_STEP, np.inf), np.empty(cells)
    cost_before = np.zeros(cells + 2 * _LARGEST_STEP, np.float32)
    for cell in range(cells):
        before[_LARGEST_STEP + cell] = 0.0 if first < 0 or cell == first else np.inf
    for time in range(1, times):
        own, came_here = cost[time], came[time]
        for cell in range(cells):
            cost_before[_LARGEST_STEP + cell] = cost[time - 1, cell]
        for cell in range(cells):
            least, chosen = np.inf, _LARGEST_STEP
            for step in range(2 * _LARGEST_STEP + 1):
                total = before[cell + step] + lengths[step] * (cost_before[cell + step] + own[cell])
                chosen = step if total < least else chosen
                least = total if total < least else least
            here[cell], came_here[cell] = least, chosen - _LARGEST_STEP
        for cell in range(cells):
            before[_LARGEST_STEP + cell] = here[cell]
    path = np.empty(times, np.int64)
    path[-1] = np.argmin(before) - _LARGEST_STEP
    for time in range(times - 1, 0, -1):
        path[time - 1] = path[time] + came[time, path[time]]
    return path
