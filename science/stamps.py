"""What the time stamps of records and files say of the true times of their samples.

A stamp's lateness is its time less the time that the nominal rate gives its sample. Lateness that grows steadily
is a drifting oscillator or a rounded rate, a step in it is a time tear, and scatter is the stamps' own fault.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# Fewer intervals than these cannot tell a drift, or jitter, from tears.
_FEWEST_FOR_DRIFT, _FEWEST_FOR_JITTER = 3, 16
# A regular misfit beyond these is a regular gap. Whole files are given no more than a poor oscillator's error.
_MOST_RECORD_DRIFT, _MOST_FILE_DRIFT = 1e-2, 1e-4
_MOST_JITTER_S = 0.1


@dataclass(frozen=True)
class Intervals:
    """From each stamp to the next: the nominal time, and how much longer it really took."""

    length_s: np.ndarray
    excess_s: np.ndarray

    def __getitem__(self, which: np.ndarray) -> "Intervals":
        return Intervals(self.length_s[which], self.excess_s[which])

    def __len__(self) -> int:
        return len(self.length_s)

    @property
    def drift(self) -> float:
        return float(np.median(self.excess_s / self.length_s)) if len(self) >= _FEWEST_FOR_DRIFT else 0.0

    def jitter(self) -> tuple[float, float]:
        """A stamp's standard error, and the most that it makes of an interval. Errors that add up are not jitter."""
        if len(self) < _FEWEST_FOR_JITTER:
            return 0.0, 0.0
        errors = self.excess_s - self.drift * self.length_s
        most = 3 * float(np.quantile(np.abs(errors), 0.95, method="lower"))
        kept = self[np.abs(errors) <= most]
        errors = kept.excess_s - kept.length_s * kept.excess_s.sum() / kept.length_s.sum()
        lag = min(16, len(errors) // 4)
        near, far = errors.var(), sliding_window_view(errors, lag).sum(axis=1).var()
        return (math.sqrt(max(near, far) / 2), most) if far < math.sqrt(lag) * near else (0.0, 0.0)


def unbroken(steps: Intervals, is_seam: np.ndarray, of_records: bool, step_s: float) -> tuple[np.ndarray, float]:
    """At which seams between traces no sample is lost or repeated; and the drift, where all agree on one.

    `steps` are in time order. Unless they are `of_records`, each trace has no stamp but its start.
    """
    reach_s = _MOST_FILE_DRIFT * steps.length_s
    if of_records:
        reach_s = _MOST_RECORD_DRIFT * steps.length_s + max(_MOST_JITTER_S, step_s / 2)
    is_near = np.abs(steps.excess_s) <= reach_s
    known, seams, near = steps[is_near], steps[is_seam], is_near[is_seam]
    if not len(known):
        return near, 0.0
    drift = known.drift

    def fits(some: Intervals) -> np.ndarray:
        return np.abs(some.excess_s - drift * some.length_s) <= 0.002 + 0.1 * abs(drift) * some.length_s

    # Whole samples that are missing or doubled at every seam come from how the files were cut.
    rounding_s = 1.5e-4 if of_records or round(step_s * 1000, 6).is_integer() else 1e-3
    off_grid_s = np.abs(known.excess_s - np.round(known.excess_s / step_s) * step_s)
    is_cut = np.median(np.abs(known.excess_s)) > step_s / 2 and np.median(off_grid_s) <= rounding_s
    is_steady = len(known) >= _FEWEST_FOR_DRIFT and fits(known).mean() >= 0.75 and not is_cut
    joined = near & fits(seams) & is_steady
    if of_records:
        joined |= near & (np.abs(seams.excess_s - drift * seams.length_s) < known.jitter()[1])
        joined |= np.abs(seams.excess_s) < step_s / 2
    return joined, drift if is_steady else 0.0


def fitted(time_s: np.ndarray, late_s: np.ndarray, end_s: float, drift: float, tolerance_s: float) -> list[np.ndarray]:
    """For each stretch between tears, knots [nominal time, lateness] with straight lines between them.

    `time_s` holds the stamps' nominal times, and `end_s` the end of the last record. `drift` stands in where the
    stamps are too few to give their own.
    """
    steps = Intervals(np.diff(time_s), np.diff(late_s))
    error_s, most_s = steps.jitter()
    slopes = np.full(len(time_s), steps.drift if error_s else drift)
    if len(steps) >= _FEWEST_FOR_DRIFT and not error_s:
        around = sliding_window_view(np.pad(steps.excess_s / steps.length_s, (3, 4), "reflect"), 7)
        slopes = np.median(around, axis=1)
    jumps, least_s = steps.excess_s - slopes[:-1] * steps.length_s, max(tolerance_s, most_s)
    torn = np.abs(jumps) > least_s
    # One stamp that leaves the line, when the next is back on it, is only a bad stamp.
    stray = np.flatnonzero(torn[:-1] & torn[1:] & (np.abs(jumps[:-1] + jumps[1:]) <= least_s))
    stray = stray[np.diff(stray, prepend=-2) > 1]
    late_s = late_s.copy()
    late_s[stray + 1] -= jumps[stray]
    torn[stray] = torn[stray + 1] = False

    stretches, ends_s = [], np.append(time_s, end_s)
    for first, stop in pairwise([0, *(np.flatnonzero(torn) + 1).tolist(), len(time_s)]):
        time, late = time_s[first:stop], late_s[first:stop]
        slope = float(slopes[stop - 1])
        is_long = len(time) > _FEWEST_FOR_DRIFT or abs(slope) * (ends_s[stop] - time[0]) <= tolerance_s
        if is_long and _is_level(time, late, error_s, tolerance_s):
            level = late[0] if abs(late.mean() - late[0]) <= tolerance_s else late.mean()
            stretches.append(np.array([[time[0], level], [ends_s[stop], level]]))
        else:
            knots = _lines(time, late, error_s, tolerance_s)
            if len(knots) > 1 and error_s:
                slope = (knots[-1][1] - knots[0][1]) / (knots[-1][0] - knots[0][0])
            stretches.append(np.array([*knots, (ends_s[stop], knots[-1][1] + slope * (ends_s[stop] - time[-1]))]))
    return stretches


def _lines(time: np.ndarray, late: np.ndarray, error_s: float, tolerance_s: float) -> list[tuple[float, float]]:
    """The ends of least-squares lines, halved until they fit."""
    if len(time) == 1:
        return [(time[0], late[0])]
    centred = time - time.mean()
    line = late.mean() + centred * (centred @ late) / (centred @ centred)
    if len(time) == 2 or _is_noise(late - line, error_s, tolerance_s):
        return [(time[0], line[0]), (time[-1], line[-1])]
    halves = slice(len(time) // 2), slice(len(time) // 2, None)
    return [knot for half in halves for knot in _lines(time[half], late[half], error_s, tolerance_s)]


def _is_level(time: np.ndarray, late: np.ndarray, error_s: float, tolerance_s: float) -> bool:
    one_line = _lines(time, late, math.inf, tolerance_s)
    rise_s = abs(one_line[-1][1] - one_line[0][1])
    return rise_s <= tolerance_s + 4 * error_s * math.sqrt(12 / len(time)) and _is_noise(
        late - late.mean(), error_s, tolerance_s
    )


def _is_noise(misfit_s: np.ndarray, error_s: float, tolerance_s: float) -> bool:
    """Whether its means, over few stamps and over many, stay within what jitter and the tolerance allow."""
    sums, count = np.append(0, np.cumsum(misfit_s)), 1
    while count <= len(misfit_s):
        if np.abs(sums[count:] - sums[:-count]).max() / count > tolerance_s / 2 + 5 * error_s / math.sqrt(count):
            return False
        count *= 4
    return True
