"""Clock errors. A clock that is ahead by c delays the correlation if it is the receiver's: shift = c_r - c_s."""

import math

import numpy as np

from .coda import Coda
from .outliers import nanmedian
from .peaks import STENCIL, find_peaks
from .stretch import Bank, energies

_ROUNDS = 4
# Between two trial shifts the shortest wave turns by this many radians.
_TURN = 0.9


def pair_shifts(
    bank: Bank, days: np.ndarray, stretch: np.ndarray, lag_s: np.ndarray, coda: Coda, limit_s: float, top_hz: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each day's shift in s against the reference, and C there, from correlations cut to the coda.

    Where one side is the stronger, a stretch looks partly like a shift, and a shift like a stretch. `stretch`
    is each day's apparent one, from which the two are told apart.
    """
    half = max(STENCIL, math.ceil(limit_s * 2 * math.pi * top_hz / _TURN))
    trials = np.linspace(-limit_s, limit_s, 2 * half + 1)
    shifted, whole = bank.shifted(trials), np.array([0, days.shape[1]])
    position, cc, _ = find_peaks(
        (shifted @ days.T)[None], energies(shifted, whole), energies(days, whole), np.array([[0, 1]])
    )
    apparent = trials[0] + position[0] * (trials[1] - trials[0])

    time, power = lag_s[coda.indices], (shifted[half + 1] - shifted[half - 1]) ** 2
    mean, square = (time**n @ power / max(power.sum(), 1e-30) for n in (1, 2))
    return (apparent - mean * stretch) / max(1 - mean**2 / max(square, 1e-30), 0.05), cc[0]


def station_clocks(shifts: np.ndarray, ends: np.ndarray, stations: int) -> np.ndarray:
    """`[station, day]` errors from `[pair, day]` shifts, taking the median station to be right.

    Each station in turn takes the median of what its pairs say of it, so a bad clock is not spread over its
    neighbours. `ends[pair]` holds the source's and the receiver's index.
    """
    between = np.flatnonzero(ends[:, 0] != ends[:, 1])
    order = np.argsort(ends[between].ravel(), kind="stable")
    bounds = np.searchsorted(ends[between].ravel()[order], np.arange(stations + 1))
    clocks, known = np.zeros((stations, shifts.shape[1]), np.float32), np.zeros((stations, shifts.shape[1]), bool)
    for _ in range(_ROUNDS if len(between) else 0):
        for station in np.flatnonzero(np.diff(bounds)):
            pairs, end = np.divmod(order[bounds[station] : bounds[station + 1]], 2)
            said = clocks[ends[between[pairs], 1 - end]] + (2 * end[:, None] - 1) * shifts[between[pairs]]
            middle = nanmedian(said.T)[:, 0]
            clocks[station], known[station] = np.nan_to_num(middle), ~np.isnan(middle)
    clocks[~known] = np.nan
    return clocks - nanmedian(clocks.T).T
