"""Band-limited interpolation, as a cubic around each sample.

Each cubic passes through the sinc interpolant at four points. It errs by 0.03% at 0.3 of Nyquist, and 0.4% at 0.6.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import fft

from ..numerics.compiled import compiled
from ..numerics.vectors import LANES, cubic_at, load, padded, store
from .gathers import unmuted

_NODES = 0.5 * np.cos(np.pi * (np.arange(4) + 0.5) / 4)
_AT_ONCE = 32


@lru_cache(maxsize=8)
def _responses(length: int) -> np.ndarray:
    advances = np.exp(2j * np.pi * _NODES[:, None] * fft.rfftfreq(length))
    return np.linalg.solve(np.vander(_NODES, increasing=True), advances).astype(np.complex64)


def cubic_pieces(
    samples: np.ndarray, response: Callable[[np.ndarray], np.ndarray] | None = None, margin: int = 0
) -> np.ndarray:
    """`[trace, power, 1 + time + LANES]`, which is NaN where a trace is muted and beyond its ends.

    A `response`, by cycles a sample, filters the traces first. Nothing is muted then, and they run on for `margin`
    samples at either end.
    """
    count = samples.shape[1] + 2 * margin
    length = fft.next_fast_len(count + 32, real=True)
    filters = _responses(length)
    if response:
        cycles = fft.rfftfreq(length)
        filters = (filters * response(cycles) * np.exp(-2j * np.pi * cycles * margin)).astype(np.complex64)
    pieces = np.empty((len(samples), 4, 1 + count + LANES), np.float32)
    pieces[:, :, 0] = pieces[:, :, 1 + count :] = np.nan
    for first in range(0, len(samples), _AT_ONCE):
        some, inside = samples[first : first + _AT_ONCE], pieces[first : first + _AT_ONCE, :, 1 : 1 + count]
        inside[:] = fft.irfft(fft.rfft(unmuted(some), length)[:, None] * filters, length)[..., :count]
        if not response:
            inside[:, 0][~np.isfinite(some)] = np.nan
    return pieces


def sampled_at(samples: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Each trace at its row of `positions`, in samples. NaN where that is muted, outside the trace, or NaN."""
    count = positions.shape[-1]
    found = np.empty((len(samples), padded(count)), np.float32)
    found[:, :count], found[:, count:] = positions, -1
    for first in range(0, len(samples), 4 * _AT_ONCE):
        some = slice(first, first + 4 * _AT_ONCE)
        _look_up(cubic_pieces(np.asarray(samples[some], np.float32)), found[some])
    return found[:, :count]


@compiled()
def _look_up(pieces: np.ndarray, positions: np.ndarray) -> None:
    for trace in range(len(positions)):
        for at in range(trace * positions.shape[1], (trace + 1) * positions.shape[1], LANES):
            store(positions, at, cubic_at(pieces, trace, load(positions, at)))
