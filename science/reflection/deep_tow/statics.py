"""Static shifts: to a datum, onto the sea floor's hyperbola, and onto the stack. A positive shift delays."""

import numpy as np
from scipy import fft
from scipy.ndimage import median_filter

from ..character import envelope
from ..conditioning import delayed
from ..gathers import unmuted
from ..moveout import nmo
from ..peaks import vertex, vertices
from ..sea_floor import aligning, around
from ..smoothing import keeping_slope

# Of the largest in the window. An untapered sweep's side lobes reach 0.22.
_THRESHOLD = 0.4
# A pick stands so far above the window's usual envelope.
_CLEAR = 3.0
_NEIGHBOURS = 5


def floating_datum_m(tow_m: np.ndarray, cmp_index: np.ndarray, cmps: int, radius: int) -> np.ndarray:
    """Each CMP's mean tow depth, smoothed."""
    fold = np.bincount(cmp_index, minlength=cmps)
    (held,) = np.nonzero(fold)
    return keeping_slope(np.interp(np.arange(cmps), held, np.bincount(cmp_index, tow_m)[held] / fold[held]), radius)


def floor_picks(
    samples: np.ndarray, time_s: np.ndarray, near_s: np.ndarray, reach_s: float, period_s: float
) -> np.ndarray:
    """Each trace's first strong peak within `reach_s` of its `near_s`, or NaN."""
    step = time_s[1] - time_s[0]
    reach, at = round((reach_s + 3 * period_s) / step), np.round((near_s - time_s[0]) / step)
    windows, found = around(samples, at, reach, reach), np.full(len(samples), np.nan)
    for row, size in enumerate(envelope(windows)):
        least = max(_THRESHOLD * size.max(), _CLEAR * np.percentile(size, 25))
        peaks = np.flatnonzero((size[1:-1] >= np.maximum(size[:-2], least)) & (size[1:-1] > size[2:]))
        if len(peaks):
            found[row] = peaks[0] + 1 + vertex(size[peaks[0] : peaks[0] + 3])
    if (picked := np.isfinite(found)).sum() > 2:
        found[picked] += aligning(windows[picked], found[picked], period_s / step)
    return time_s[0] + step * (at - reach + found)


def along_the_cable(shifts_s: np.ndarray, shot: np.ndarray, offset_m: np.ndarray, period_s: float) -> np.ndarray:
    """A cable bends smoothly, so a missing or stray shift takes its neighbours'. A shot with none stays NaN."""
    found, order = np.full(len(shot), np.nan), np.lexsort((offset_m, shot))
    for rows in np.split(order, np.flatnonzero(np.diff(shot[order])) + 1):
        good = rows[np.isfinite(shifts_s[rows])]
        if len(good) >= _NEIGHBOURS:
            tilt = np.median(np.diff(shifts_s[good]) / np.maximum(np.diff(offset_m[good]), 1e-3))
            rest = shifts_s[good] - tilt * offset_m[good]
            good = good[np.abs(rest - median_filter(rest, _NEIGHBOURS, mode="mirror")) < period_s]
        if len(good):
            found[rows] = np.interp(offset_m[rows], offset_m[good], shifts_s[good])
    return found


def trim_shifts(
    samples: np.ndarray, offset_m: np.ndarray, time_s: np.ndarray, rms_m_s: np.ndarray, most_s: float, passes: int
) -> np.ndarray:
    """Of one CMP. Each trace is compared with the stack of the others, since it would always fit its own share."""
    shifts = np.zeros(len(samples))
    if len(samples) < 3 or len(time_s) < 8 or not (scale := np.abs(unmuted(samples)).max()):
        return shifts
    step = time_s[1] - time_s[0]
    flat, most = unmuted(nmo(samples / scale, offset_m, time_s, rms_m_s)), int(np.ceil(most_s / step))
    length = fft.next_fast_len(len(time_s) + most + 2, real=True)
    for _ in range(passes):
        spectra = fft.rfft(unmuted(delayed(flat, shifts / step)) if shifts.any() else flat, length)
        likeness = fft.irfft((spectra.sum(axis=0) - spectra) * spectra.conj(), length)[
            :, np.arange(-most - 1, most + 2)
        ]
        best = 1 + likeness[:, 1:-1].argmax(axis=1)
        three = np.take_along_axis(likeness, best[:, None] + [-1, 0, 1], axis=1)
        if (live := three[:, 1] > 0).any():
            change = step * (best - most - 1 + vertices(three.T))[live]
            # All traces move at once, each towards the others, which would overshoot.
            shifts[live] += (change - change.mean()) * (1 - 1 / live.sum())
            shifts = shifts.clip(-most_s, most_s)
    return shifts
