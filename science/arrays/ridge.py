"""The ridge of a beam's match: its path, its peak at each frequency, and how sure that is.

Columns are wavenumbers that rise by a constant factor, and places and errors are counted in columns.
"""

import math
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import maximum_filter1d

# Along a ridge, the phase velocity lies between these multiples of the group velocity.
_SLOPES = (0.6, 3.5)
# A ridge that changes its sector gives up this many frequencies' worth of match.
_CHANGE_COST = 0.5
# Amplitude, direction and width are fitted too, and each takes half of a complex value.
_FITTED = 1.5
_ONE_SIGMA = 0.683
# The likelihood is read so many times a column, for the sectors that come within so much of the best one's logarithm.
_FINER, _UNLIKELY = 10, 12


def strongest_path(match: np.ndarray, shift: float) -> tuple[np.ndarray, np.ndarray]:
    """The wavenumber and sector at each frequency, on the strongest path that one mode could take.

    An alias comes from another direction at every frequency, so the cost of a change keeps the path off it.
    `shift` is how many wavenumbers a constant velocity moves from one frequency to the next.
    """
    moves = range(math.floor(_SLOPES[0] * shift), math.ceil(_SLOPES[1] * shift) + 1)
    cost = _CHANGE_COST * float(np.percentile(match.max(axis=(1, 2)), 75))
    scores = match.copy()
    for before, after in pairwise(scores):
        kept = np.maximum(before, before.max(axis=1, keepdims=True) - cost)
        # The window of each column ends `moves.start` below it. A path may also start anywhere, having scored nothing.
        best = maximum_filter1d(kept, len(moves), axis=0, mode="constant", origin=(len(moves) - 1) // 2)
        after[moves.start :] += best[: max(0, len(best) - moves.start)]
    # Nor need it go on to the last frequency.
    last, column, sector = map(int, np.unravel_index(scores.argmax(), scores.shape))
    path = [(column, sector)] * (len(scores) - last)
    for before in scores[:last][::-1]:
        first = max(0, column - moves[-1])
        options = before[first : max(first + 1, column - moves.start + 1)]
        options = options - cost * (np.arange(options.shape[1]) != sector)
        at, sector = divmod(int(options.argmax()), options.shape[1])
        column = first + at
        path.append((column, sector))
    columns, sectors = np.array(path[::-1]).T
    return columns, sectors


def peak(row: np.ndarray, near: int, reach: int) -> float:
    """The top of the slope that a column is on, by a parabola. NaN if that is over `reach` columns away."""
    for _ in range(reach):
        first = max(0, near - 1)
        near = first + int(np.nan_to_num(row[first : near + 2]).argmax())
    before, height, after = row[near - 1 : near + 2] if 0 < near < len(row) - 1 else (math.nan,) * 3
    return near + (after - before) / (4 * height - 2 * before - 2 * after) if before <= height > after else math.nan


def error(match: np.ndarray, place: float, traces: int, reach: int) -> float:
    """How far from `place` one must go to take in 68% of the likelihood, from `match[column, sector]`.

    The misfit's own size stands for the noise's. All sectors count, since another direction may fit as well at
    another velocity: with few traces, that is most of the error.
    """
    columns = np.arange(max(0, round(place) - reach), min(len(match), round(place) + reach + 1))
    power = _FITTED - traces
    rough = power * np.log(np.maximum(1 - match[columns].max(axis=0), 1e-5))
    likely = rough >= min(rough.max() - _UNLIKELY, np.percentile(rough, 95))
    fine = np.linspace(columns[0], columns[-1], _FINER * (len(columns) - 1) + 1)
    logarithm = power * np.log(np.maximum(1 - CubicSpline(columns, match[columns][:, likely])(fine), 1e-5))
    order = np.argsort(np.abs(fine - place))
    weights = np.exp(logarithm - logarithm.max()).sum(axis=1)[order]
    return float(np.interp(_ONE_SIGMA * weights.sum(), np.cumsum(weights) - weights / 2, np.abs(fine - place)[order]))


def runs(surplus: np.ndarray, needed: float, start: int = 0) -> list[slice]:
    """The stretches whose surplus adds up to more than is needed. One bridges a dip that each of its sides pays for."""
    totals = np.append(0, np.cumsum(surplus))
    stop = int((totals - np.minimum.accumulate(totals)).argmax())
    first = stop - int(totals[stop::-1].argmin())
    if totals[stop] - totals[first] <= needed:
        return []
    before, after = runs(surplus[:first], needed, start), runs(surplus[stop:], needed, start + stop)
    return [*before, slice(start + first, start + stop), *after]
