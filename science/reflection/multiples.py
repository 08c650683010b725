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
_STEEPEST = np.radians(30)


def ceiling(
    time_s: np.ndarray, rms_m_s: np.ndarray, bounce_s: float, layer_m_s: ArrayLike, dip: float = 0.0
) -> np.ndarray:
    """The RMS velocity at each time if the last `bounce_s` were spent at `layer_m_s`. Each bounce adds the floor's `dip`."""
    earlier = np.maximum(time_s - bounce_s, 0)
    moment = earlier * np.interp(earlier, time_s, rms_m_s) ** 2 + bounce_s * np.square(layer_m_s)
    tilt = np.cos(np.minimum(abs(dip) * time_s / bounce_s, _STEEPEST))
    return _MARGIN * np.sqrt(moment / np.maximum(time_s, bounce_s)) / tilt


def slowest_rock(time_s: np.ndarray, rms_m_s: np.ndarray, floor_s: float, water: float) -> np.ndarray:
    """What a primary's last bounce of time can have been spent at: compacted sediment, and no slower than all above."""
    compacted = water * (1 + np.clip(_COMPACTION * (time_s - 1.5 * floor_s), 0, _COMPACTION))
    return np.maximum(compacted, np.interp(time_s - floor_s, time_s, rms_m_s))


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
