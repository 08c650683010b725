"""Semblance over trial velocities: plain, and AB (Fomel 2009, Geophysical Prospecting).

With a the N live corrected samples at one time, p their offsets less the mean, and Σw a sum over some times:

    plain = Σw (Σa)²/N / Σw Σa²            AB = Σw [(Σa)²/N + (Σap)²/Σp²] / Σw Σa²
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.compiled import compiled
from ..numerics.vectors import (
    LANES,
    aligned_zeros,
    cubic_after,
    is_number,
    larger,
    load,
    padded,
    root,
    store,
    vector,
    where,
)
from .gathers import each, traces, unmuted
from .interpolation import cubic_pieces
from .moveout import MAX_STRETCH

WINDOW = 5
LEAST_LIVE = 6
# So many traces' samples of one vector of times stay in the first cache while all velocities pass over them.
_TRACES_AT_ONCE = 40
# Against the gather's largest sample squared. Below it there is only the rounding of the interpolation.
_SILENCE = 1e-10


class Scan(NamedTuple):
    """All are `[velocity, time]`. `power` is the numerator, in an arbitrary unit, and `live` is N."""

    semblance: np.ndarray
    power: np.ndarray
    live: np.ndarray


def semblance(
    samples: ArrayLike,
    offset_m: ArrayLike,
    time_s: ArrayLike,
    velocities_m_s: ArrayLike,
    kind: str = "plain",
    window: int = WINDOW,
    max_stretch: float = MAX_STRETCH,
) -> np.ndarray:
    """`[velocity, time]`, from 0 to 1, of a gather `samples[trace, time]`. It is 0 where under six traces are live.

    The `kind` "ab" lets amplitude follow a line in offset, so it survives a reversal of polarity, at half the
    resolution of "plain". `window` is an odd number of samples.
    """
    return scan(samples, offset_m, time_s, velocities_m_s, kind, window, max_stretch).semblance


def scan(
    samples: ArrayLike,
    offset_m: ArrayLike,
    time_s: ArrayLike,
    velocities_m_s: ArrayLike,
    kind: str = "plain",
    window: int = WINDOW,
    max_stretch: float = MAX_STRETCH,
) -> Scan:
    values, times, step = traces(samples, time_s)
    if kind not in ("plain", "ab") or window < 1 or window % 2 == 0:
        raise ValueError('kind must be "plain" or "ab", and window an odd number of samples.')
    speeds = each("velocities_m_s", velocities_m_s, np.size(velocities_m_s), positive=True)
    offsets = np.abs(each("offset_m", offset_m, len(values)))
    order = np.argsort(offsets, kind="stable")
    offsets, values = offsets[order], values[order]
    values /= np.abs(unmuted(values)).max(initial=0) or 1
    pieces = cubic_pieces(values)
    lever = (offsets - offsets[:1]) / (np.ptp(offsets) or 1) if len(offsets) else offsets
    zero_offset = (times[0] / step + np.arange(padded(len(times)))).astype(np.float32)
    share, power, live = (aligned_zeros(len(speeds), len(zero_offset)) for _ in range(3))
    squares = (offsets**2).astype(np.float32), (1 / (speeds * step) ** 2).astype(np.float32)
    sums = aligned_zeros(len(speeds), 6, LANES)
    _sum(
        pieces,
        *squares,
        lever.astype(np.float32),
        zero_offset,
        min(max_stretch, 1e6),
        kind == "ab",
        sums,
        power,
        share,
        live,
    )
    _window(power, share, live, len(times), window // 2)
    return Scan(share[:, : len(times)], power[:, : len(times)], live[:, : len(times)])


@compiled(error_model="numpy")
def _sum(
    pieces: np.ndarray,
    offsets2: np.ndarray,
    slownesses2: np.ndarray,
    lever: np.ndarray,
    zero_offset: np.ndarray,
    max_stretch: float,
    with_slope: bool,
    sums: np.ndarray,
    explained: np.ndarray,
    energy: np.ndarray,
    live: np.ndarray,
) -> None:
    """Times are in samples, and the traces in order of offset."""
    count = len(pieces)
    moveouts2 = (slownesses2.reshape(-1, 1) * offsets2).ravel()
    # Where each look-up starts, as a piece and as a time, is found first: its loads need not wait for the square roots.
    starts, starts_at = np.empty(len(moveouts2), np.int32), np.empty(len(moveouts2), np.float32)
    origin, last, unmuted_traces = (
        zero_offset[0] - np.float32(1),
        np.float32(pieces.shape[2] - LANES),
        np.zeros(len(slownesses2), np.intp),
    )
    for first in range(0, len(zero_offset), LANES):
        t0 = load(zero_offset, first)
        t02, latest = larger(t0, 0) * t0, t0 * max_stretch
        earliest2 = max(zero_offset[first], np.float32(0)) ** 2
        most = (max_stretch**2 - 1) * max(zero_offset[first + LANES - 1], 0) ** 2 * 1.0001
        for trial in range(len(slownesses2)):
            while unmuted_traces[trial] < count and moveouts2[trial * count + unmuted_traces[trial]] <= most:
                unmuted_traces[trial] += 1
        for pair in range(len(moveouts2)):
            position = np.sqrt(earliest2 + moveouts2[pair]) - origin
            piece = np.rint(position if position < last else last)
            starts[pair], starts_at[pair] = piece, piece + origin
        sums[:] = 0
        for block in range(0, count, _TRACES_AT_ONCE):
            for trial in range(len(slownesses2)):
                at = trial * 6 * LANES
                n, x, xx = load(sums, at), load(sums, at + LANES), load(sums, at + 2 * LANES)
                a, ax, aa = load(sums, at + 3 * LANES), load(sums, at + 4 * LANES), load(sums, at + 5 * LANES)
                for trace in range(block, min(block + _TRACES_AT_ONCE, unmuted_traces[trial])):
                    both = np.uintp(trial * count + trace)
                    t = root(t02 + moveouts2[both])
                    value = cubic_after(pieces, trace, starts[both], t - starts_at[both])
                    is_live = is_number(value) & (t <= latest)
                    value = where(is_live, value, 0)
                    n = where(is_live, n + 1, n)
                    a += value
                    aa += value * value
                    if with_slope:
                        arm = where(is_live, lever[np.uintp(trace)], 0)
                        x += arm
                        xx += arm * arm
                        ax += arm * value
                for row, total in enumerate((n, x, xx, a, ax, aa)):
                    store(sums, at + row * LANES, total)
        for trial in range(len(slownesses2)):
            at, out = trial * 6 * LANES, trial * len(zero_offset) + first
            n, x, xx = load(sums, at), load(sums, at + LANES), load(sums, at + 2 * LANES)
            a, ax, aa = load(sums, at + 3 * LANES), load(sums, at + 4 * LANES), load(sums, at + 5 * LANES)
            pp, ap = xx - x * x / n, ax - a * x / n
            slope = where(xx * 1e-4 + 1e-12 <= pp, ap * ap / pp, 0)
            store(explained, out, where(vector(1) <= n, a * a / n + slope, 0))
            store(energy, out, aa)
            store(live, out, n)


@compiled(error_model="numpy")
def _window(explained: np.ndarray, energy: np.ndarray, live: np.ndarray, count: int, half: int) -> None:
    """In place: `explained` is summed over the window, and `energy` becomes the semblance."""
    length = explained.shape[1]
    above, below = np.zeros(length + 2 * half, np.float32), np.zeros(length + 2 * half, np.float32)
    for trial in range(len(explained)):
        for time in range(count):
            above[half + time], below[half + time] = explained[trial, time], energy[trial, time]
        for first in range(0, length, LANES):
            top, bottom, at = vector(0), vector(0), trial * length + first
            for shift in range(2 * half + 1):
                top += load(above, first + shift)
                bottom += load(below, first + shift)
            n = load(live, at)
            counts = (vector(LEAST_LIVE) <= n) & (n * _SILENCE <= bottom)
            store(explained, at, where(counts, top, 0))
            store(energy, at, where(counts, where(top <= bottom, top / bottom, 1), 0))
