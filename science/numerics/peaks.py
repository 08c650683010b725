"""The best and second-best peaks of many C(E) curves at once."""

import numpy as np

from .compiled import compiled
from .vectors import LANES, highest, larger, load, padded, smaller, store, vector, where

# The peak is refined on the polynomial through this many points of the curve.
STENCIL = 7
_TO_POLYNOMIAL = np.linalg.inv(np.vander(np.arange(STENCIL) - STENCIL // 2, increasing=True).astype(float))
_NONE = np.float32(-1e30)


@compiled(error_model="numpy")
def find_peaks(curves: np.ndarray, trials: np.ndarray, weights: np.ndarray, energy: np.ndarray) -> np.ndarray:
    """`[best trial or height or highest rival, window, trace]`, of each curve once it is divided by its trace's size.

    `curves[window, day, trial]` are padded to whole vectors. A trace's curve is the weighted sum of a run of days', and
    `energy[window, trace]` says how many traces there are. All three are NaN where that is zero.
    """
    windows, days, width = curves.shape
    traces, count = energy.shape[1], len(trials)
    found = np.empty((3, windows, traces))
    curve, stencils = np.zeros(width + 2 * LANES, np.float32), np.empty((STENCIL, traces))
    numbers, factors = np.arange(len(curve)).astype(np.float32), weights.astype(np.float32)
    centres, starts = np.empty(traces), np.empty(traces)
    for window in range(windows):
        position, height, rival = found[0, window], found[1, window], found[2, window]
        for trace in range(traces):
            for first in range(0, width, 2 * LANES):
                # Two sums at a time hide each other's delay.
                second, one, other = min(first + LANES, width - LANES), vector(0), vector(0)
                for day in range(trace, trace + days - traces + 1):
                    at, factor = (window * days + day) * width, factors[np.uint64(day)]
                    one, other = one + load(curves, at + first) * factor, other + load(curves, at + second) * factor
                store(curve, first, one)
                store(curve, second, other)
            top, rival[trace] = _two_highest(curve, count, numbers)
            centre = min(max(top, STENCIL // 2), count - 1 - STENCIL // 2)
            for point in range(STENCIL):
                stencils[point, trace] = curve[np.uint64(centre - STENCIL // 2 + point)]
            centres[trace], starts[trace] = centre, top - centre
        _refine(stencils, starts, position, height)
        for trace in range(traces):
            size, top = np.sqrt(energy[window, trace]), int(centres[trace] + starts[trace])
            position[trace] = trials[0] + (centres[trace] + position[trace]) * (trials[1] - trials[0])
            if not 0 < top < count - 1:
                position[trace], height[trace] = np.nan, stencils[STENCIL - 1 if top else 0, trace]
            height[trace] = min(height[trace] / size, 1.0)
            rival[trace] = rival[trace] / size if rival[trace] > _NONE else np.nan
            if not size > 0:
                position[trace] = height[trace] = rival[trace] = np.nan
    return found


@compiled(inline="always")
def _two_highest(curve: np.ndarray, count: int, numbers: np.ndarray) -> tuple[int, float]:
    """The trial of the curve's maximum, and the height of its highest other interior peak."""
    tops, seconds, places = vector(_NONE), vector(_NONE), vector(0)
    for first in range(1, count - 1, LANES):
        here, number = load(curve, first), load(numbers, first)
        peaks = where((load(curve, first + 1) <= here) & (number <= count - 2), here, _NONE)
        peaks = where(here <= load(curve, first - 1), _NONE, peaks)
        places, seconds = where(peaks <= tops, places, number), larger(smaller(peaks, tops), seconds)
        tops = larger(peaks, tops)
    top, start, end = highest(tops), curve[0], curve[np.uint64(count - 1)]
    if start >= top or end > top:
        return 0 if start >= end else count - 1, top
    place = -highest(where(top <= tops, 0 - places, _NONE))
    return min(max(int(place), 0), count - 1), highest(where((places <= place) & (place <= places), seconds, tops))


@compiled(fastmath={"contract"}, error_model="numpy")
def _refine(stencils: np.ndarray, starts: np.ndarray, places: np.ndarray, heights: np.ndarray) -> None:
    """Newton's method on the polynomial through each column's points."""
    terms = np.zeros(stencils.shape)
    for power in range(STENCIL):
        for point in range(STENCIL):
            term, values, weight = terms[power], stencils[point], _TO_POLYNOMIAL[power, point]
            for i in range(len(term)):
                term[i] += weight * values[i]
    c0, c1, c2, c3, c4, c5, c6 = terms[0], terms[1], terms[2], terms[3], terms[4], terms[5], terms[6]
    for i in range(len(starts)):
        places[i] = starts[i]
    for _ in range(3):
        for i in range(len(starts)):
            x, start = places[i], starts[i]
            slope = c1[i] + x * (2 * c2[i] + x * (3 * c3[i] + x * (4 * c4[i] + x * (5 * c5[i] + x * 6 * c6[i]))))
            bend = 2 * c2[i] + x * (6 * c3[i] + x * (12 * c4[i] + x * (20 * c5[i] + x * 30 * c6[i])))
            places[i] = min(max(x - slope / bend, start - 1), start + 1) if bend < 0 else x
    for i in range(len(starts)):
        x = places[i]
        heights[i] = c0[i] + x * (c1[i] + x * (c2[i] + x * (c3[i] + x * (c4[i] + x * (c5[i] + x * c6[i])))))


def best(curves: np.ndarray, trials: np.ndarray, energy: np.ndarray) -> np.ndarray:
    """The best trial and its C, from products `[day, trial]` with references of unit energy, and the days' energies."""
    whole = np.zeros((1, len(curves), padded(len(trials))), np.float32)
    whole[0, :, : len(trials)] = curves
    return find_peaks(whole, trials, np.ones(len(curves)), energy)[:2, 0]
