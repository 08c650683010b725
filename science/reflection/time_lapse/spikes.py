"""Spikes and bad channels."""

import numpy as np
from scipy.ndimage import median_filter

from ...numerics.compiled import compiled

# Of Gaussian noise, the standard deviation over the median size.
_ROBUST = 1.4826
_CHANNELS = 7


def despike(
    samples: np.ndarray, rows: np.ndarray, sides: np.ndarray, period: float, deviations: float
) -> tuple[np.ndarray, np.ndarray]:
    """Those `rows` of `samples[trace, time]`, and how many of each one's samples were replaced.

    A spike takes the median of itself and the two traces `sides[row]`. It is so many robust `deviations` from that, and
    twice as large as anything on those traces within half a `period`, which a steep event is not.
    """
    found, counts = samples[rows], np.zeros(len(rows), np.int32)
    _despike(samples, rows, sides, max(3, round(period)), np.float32(1 / (deviations * _ROBUST)), found, counts)
    return found, counts


@compiled()
def _despike(
    samples: np.ndarray,
    rows: np.ndarray,
    sides: np.ndarray,
    half: int,
    share: float,
    found: np.ndarray,
    counts: np.ndarray,
) -> None:
    count = samples.shape[1]
    medians, misfits = np.empty(count, np.float32), np.empty(count, np.float32)
    for trace in range(len(rows)):
        own, left, right = samples[rows[trace]], samples[sides[trace, 0]], samples[sides[trace, 1]]
        for at in range(count):
            low, high = min(left[at], right[at]), max(left[at], right[at])
            medians[at] = min(max(own[at], low), high)
            misfits[at] = abs(own[at] - medians[at])
        for at in range(count):
            if not abs(own[at]) > 2 * max(abs(left[at]), abs(right[at])):
                continue
            is_alone = True
            for other in range(max(0, at - half // 2), min(count, at + half // 2 + 1)):
                if not abs(own[at]) > 2 * abs(left[other]) or not abs(own[at]) > 2 * abs(right[other]):
                    is_alone = False
                    break
            if is_alone:
                around = misfits[max(0, at - half) : at + half + 1]
                if 2 * np.sum(around < share * misfits[at]) > len(around):
                    found[trace, at] = medians[at]
                    counts[trace] += 1


def bad_channels(rms: np.ndarray, channel: np.ndarray, ratio: float) -> np.ndarray:
    """Those whose usual RMS is `ratio` times their neighbours', or as far below."""
    order = np.argsort(channel, kind="stable")
    channels, firsts = np.unique(channel[order], return_index=True)
    usual = np.array([np.median(own) for own in np.split(rms[order], firsts[1:])])
    around = median_filter(usual, _CHANNELS, mode="mirror")
    return channels[(usual > ratio * around) | (usual < around / ratio)] if len(channels) >= _CHANNELS else channels[:0]
