"""Clock errors. A clock that is ahead by c delays the correlation if it is the receiver's: shift = c_r - c_s."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..outliers import nanmedian

LEVEL_DAYS = 5
_MOST_ROUNDS = 40
# A station's neighbours are looked at again if it moves by this share of the largest shift at it, and by a millisecond.
_SETTLED = 0.1


def station_clocks(shifts: np.ndarray, ends: np.ndarray, stations: int) -> np.ndarray:
    """`[station, day]` errors from `[pair, day]` shifts. `ends[pair]` holds the source's and the receiver's index.

    Each station in turn takes the median of what its pairs say of it, so a bad clock is not spread over its
    neighbours. Only stations that are joined by pairs can be compared: on each day, the median station of each such
    group is taken to be right.
    """
    between = np.flatnonzero((ends[:, 0] != ends[:, 1]) & ~np.isnan(shifts).all(axis=1))
    if len(between) < len(ends):
        shifts, ends = shifts[between], ends[between]
    order = np.argsort(ends.ravel(), kind="stable")
    bounds = np.searchsorted(ends.ravel()[order], np.arange(stations + 1))
    clocks, known = np.zeros((stations, shifts.shape[1]), np.float32), np.zeros((stations, shifts.shape[1]), bool)
    waiting = np.diff(bounds) > 0
    best_first = np.argsort(-np.diff(bounds), kind="stable")
    for turn in range(_MOST_ROUNDS):
        for station in best_first[waiting[best_first]]:
            pairs, end = np.divmod(order[bounds[station] : bounds[station + 1]], 2)
            others = ends[pairs, 1 - end]
            said = clocks[others] + (2 * end[:, None] - 1) * shifts[pairs]
            if not turn:
                # At first a station has the casting vote: that it is right. A line would otherwise settle slowly.
                count = np.count_nonzero(~np.isnan(said), axis=0)
                said = np.vstack([said, np.where((count % 2 == 0) & (count > 0), 0, np.nan)])
            middle = nanmedian(said.T)[:, 0]
            known[station], middle = ~np.isnan(middle), np.nan_to_num(middle)
            moved = np.abs(middle - clocks[station]).max()
            clocks[station], waiting[station] = middle, not turn
            waiting[others] |= moved > max(_SETTLED * np.nanmax(np.abs(shifts[pairs])), 1e-3)
    clocks[~known] = np.nan

    patterns, which = np.unique(np.packbits(~np.isnan(shifts), axis=0), axis=1, return_inverse=True)
    for number, pattern in enumerate(patterns.T):
        joined, days = ends[np.unpackbits(pattern, count=len(ends)).astype(bool)], np.flatnonzero(which == number)
        links = coo_array((np.ones(len(joined)), joined.T), shape=(stations, stations))
        groups = connected_components(links, directed=False)[1]
        for group in np.unique(groups[joined[:, 0]]):
            members = np.ix_(groups == group, days)
            clocks[members] -= nanmedian(clocks[members].T).T
    return clocks


def is_off(clock: np.ndarray, least_s: float) -> np.ndarray:
    """Which of a station's known daily errors are at least so large, last, and stand above their scatter."""
    level = nanmedian(sliding_window_view(np.pad(clock, LEVEL_DAYS // 2, constant_values=np.nan), LEVEL_DAYS))[:, 0]
    scatter = 1.4826 * np.median(np.abs(np.diff(clock, 2))) / np.sqrt(6) if len(clock) > 2 else 0.0
    return (np.abs(level) >= max(least_s, 3.5 * scatter)) & (np.abs(clock - level) < np.abs(level) / 2)


def newest_error(clock: np.ndarray) -> float:
    """From a station's newest daily errors: their median, carried on to the last day if they drift steadily."""
    newest = clock[-LEVEL_DAYS:]
    steps = np.diff(newest)
    drift = np.median(steps) if len(steps) > 2 and abs(np.sign(steps).sum()) == len(steps) else 0.0
    return float(np.median(newest + drift * np.arange(len(newest))[::-1]))
