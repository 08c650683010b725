"""Where the sea floor's multiples lie in a scan.

One more bounce in water of two-way time T puts a primary of (t - T, v) at time t, with the RMS velocity of
((t - T) v² + T c²)/t. Every higher order is slower still, so that curve is a ceiling for them all.

Real multiples come out some percent faster, since floors are rough and their primaries are never all found. So where
anything coherent lies one bounce earlier, the ceiling is raised to the slowest primary that is plausible.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.compiled import compiled

_MARGIN = 1.02
# The least that sediment gains on water in its first second of two-way time, which is half of what is usual.
_COMPACTION = 0.15
_AS_FAST = 0.95
_STEEPEST = np.radians(30)


def ceiling(
    time_s: np.ndarray, rms_m_s: np.ndarray, bounce_s: float, layer_m_s: ArrayLike, dip: float = 0.0
) -> np.ndarray:
    """The RMS velocity if the last `bounce_s` were spent at `layer_m_s`. Each bounce adds the floor's `dip`."""
    earlier = np.maximum(time_s - bounce_s, 0)
    moment = earlier * np.interp(earlier, time_s, rms_m_s) ** 2 + bounce_s * np.square(layer_m_s)
    tilt = np.cos(np.minimum(abs(dip) * time_s / bounce_s, _STEEPEST))
    return _MARGIN * np.sqrt(moment / np.maximum(time_s, bounce_s)) / tilt


def slowest_rock(time_s: np.ndarray, rms_m_s: np.ndarray, floor_s: float, water: float) -> np.ndarray:
    """What a primary's last bounce of time can have been spent at: compacted, and about as fast as the rock above."""
    compacted = water * (1 + np.clip(_COMPACTION * (time_s - 1.5 * floor_s), 0, _COMPACTION))
    earlier = np.maximum(time_s - floor_s, 1.25 * floor_s + 1e-9)
    rock2 = (earlier * np.interp(earlier, time_s, rms_m_s) ** 2 - floor_s * water**2) / (earlier - floor_s)
    return np.maximum(compacted, _AS_FAST * np.sqrt(rock2.clip(0)))


def are_too_slow(time_s: np.ndarray, rms_m_s: np.ndarray, error_m_s: np.ndarray, slowest_m_s: ArrayLike) -> np.ndarray:
    """Which events no layer of `slowest_m_s` or more could lead to from an earlier one.

    Of two that cannot both be primaries, the later and slower is the multiple.
    """
    gained = (time_s * (rms_m_s + 2 * error_m_s) ** 2)[:, None] - time_s * (rms_m_s - 2 * error_m_s) ** 2
    since = time_s[:, None] - time_s
    return ((since > 0) & (gained < since * np.square(slowest_m_s)[..., None])).any(axis=1)


def are_peg_legs(
    time_s: np.ndarray, rms_m_s: np.ndarray, error_m_s: np.ndarray, floor_s: float, water: float, period_s: float
) -> np.ndarray:
    """Which events lie where an earlier one, or the sea floor, predicts a multiple, and are not clearly faster.

    With a short cable a multiple's peak is so broad that it can wander above the ceiling.
    """
    times, speeds = np.append(time_s, floor_s), np.append(rms_m_s, water)
    bounces = np.round((time_s[:, None] - times) / floor_s).clip(1)
    predicted = np.sqrt((times * speeds**2 + bounces * floor_s * water**2) / (times + bounces * floor_s))
    is_on_time = np.abs(time_s[:, None] - times - bounces * floor_s) < period_s
    return (is_on_time & ((rms_m_s - 3 * error_m_s)[:, None] < _MARGIN * predicted)).any(axis=1)


def without_multiples(scan: np.ndarray, velocities_m_s: np.ndarray, ceiling_m_s: np.ndarray) -> np.ndarray:
    """Zero up to the ceiling, and on down the flank of any peak under it, which would draw the picker as well."""
    cleared = np.array(scan.T, np.float32, order="C")
    _clear(cleared, np.searchsorted(velocities_m_s, ceiling_m_s))
    return cleared.T


@compiled()
def _clear(scan: np.ndarray, under: np.ndarray) -> None:
    for time in range(len(scan)):
        stop = under[time]
        while 0 < stop < scan.shape[1] and scan[time, stop] < scan[time, stop - 1]:
            stop += 1
        scan[time, :stop] = 0
