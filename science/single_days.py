"""The stretch of each day by itself, which is far noisier than that of a current window."""

import numpy as np

from .numerics.compiled import compiled
from .numerics.small import median
from .trust.noise import SURE


@compiled(error_model="numpy")
def single_days(
    curves: np.ndarray,
    trials: np.ndarray,
    peak: np.ndarray,
    score: np.ndarray,
    weights: np.ndarray,
    windows: np.ndarray,
    has_coda: np.ndarray,
) -> np.ndarray:
    """Each day's E, or NaN. `curves[day, trial]` have their `peak` at a C that lies `score` deviations above chance.

    `windows` is the E of each current window, and `has_coda` whether it shows one.
    """
    days, length, step = len(weights), len(weights) - len(windows) + 1, trials[1] - trials[0]
    out, scores, live = np.empty(days), np.empty(days), 0
    centres, bend, total, last_seen = np.empty(days, np.int64), 0.0, 0.0, -length
    for day in range(days):
        # A noisy day's best peak may be a chance one, far away. Its slope, at the stretch of the days before it,
        # is noisy too, but never wild.
        near, own = windows[max(day - length, 0)], min(day, len(windows) - 1)
        near = 0.0 if np.isnan(near) else near
        # After a large step those days mislead, and the window that starts on this day is the nearer.
        if has_coda[own] and abs(windows[own] - near) > step:
            before, after = _nearest(trials, near, 0), _nearest(trials, windows[own], 0)
            near = windows[own] if curves[day, after] > curves[day, before] else near
        centres[day] = at = _nearest(trials, near, 1)
        last_seen = own if has_coda[own] else last_seen
        if weights[day] > 0 and day - last_seen < length:
            bend += weights[day] * (2 * curves[day, at] - curves[day, at - 1] - curves[day, at + 1])
            total, scores[live], live = total + weights[day], score[day], live + 1
    usual = median(scores[:live]) if live else 0.0
    for day in range(days):
        at = centres[day]
        slope = (curves[day, at + 1] - curves[day, at - 1]) / 2
        out[day] = trials[at] + step * slope * total / bend if bend > 0 else np.nan
        if score[day] >= SURE and not np.isnan(peak[day]):
            out[day] = peak[day]
        # Where most days show their coda clearly, one that shows none has none.
        if not (live and weights[day] > 0) or (usual > SURE and score[day] < min(SURE, 0.4 * usual)):
            out[day] = np.nan
    return out


@compiled(error_model="numpy", inline="always")
def _nearest(trials: np.ndarray, stretch: float, margin: int) -> int:
    return min(max(int(np.rint((stretch - trials[0]) / (trials[1] - trials[0]))), margin), len(trials) - 1 - margin)
