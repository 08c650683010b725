"""Anti-alias filtering and decimation in one pass: the only work done at the full rate."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from .numerics.compiled import compiled
from .numerics.vectors import LANES, aligned_zeros, load, padded, store_sums, vector
from .traces import Trace

_REJECTION_DB = 100.0
# So many outputs are made from one block of samples, which stays in the cache.
_BLOCK = 192


def decimate(trace: Trace, least_rate_hz: float, top_hz: float) -> Trace:
    """A float32 trace at the lowest whole fraction of the rate that is at least `least_rate_hz`.

    Frequencies up to `top_hz` pass unchanged and undelayed. A constant is removed before the samples become
    float32, so that a large offset costs no precision.
    """
    factor = _factor(trace.rate_hz, least_rate_hz)
    probe = trace.samples[:: max(1, len(trace.samples) // 101)]
    offset = np.sort(probe)[len(probe) // 2]
    if factor == 1:
        return Trace(trace.start_s, trace.rate_hz, (trace.samples - np.float64(offset)).astype(np.float32))
    taps, centre = _low_pass(factor, top_hz / trace.rate_hz)
    return Trace(trace.start_s, trace.rate_hz / factor, _filter(trace.samples, offset, taps, centre, factor))


def _factor(rate_hz: float, least_rate_hz: float) -> int:
    """The largest factor, but one that divides a whole rate if that costs little: round rates suit the FFT."""
    largest = max(1, math.floor(rate_hz / least_rate_hz + 1e-9))
    dividing = (q for q in range(largest, largest // 2, -1) if (rate_hz * 100 / q).is_integer())
    return next(dividing, largest)


@lru_cache(maxsize=32)
def _low_pass(factor: int, top: float) -> tuple[np.ndarray, int]:
    """Kaiser-windowed sinc taps, and the centre's index. Only what would fold below `top` must be stopped.

    The taps have a row for each of four outputs in turn, moved along to where its samples lie.
    """
    transition = 1 / factor - 2 * top
    half = math.ceil((_REJECTION_DB - 7.95) / (2.285 * 2 * math.pi * transition) / 2)
    taps = np.sinc(np.arange(-half, half + 1) / factor) * np.kaiser(2 * half + 1, 0.1102 * (_REJECTION_DB - 8.7))
    rows = aligned_zeros(4, padded(len(taps) + 3 * factor))
    for number, row in enumerate(rows):
        row[number * factor :][: len(taps)] = taps / taps.sum()
    return rows, half


@compiled(fastmath=True)
def _filter(samples: np.ndarray, offset: Any, taps: np.ndarray, centre: int, factor: int) -> np.ndarray:
    count, size = len(samples), taps.shape[1]
    wanted = (count + factor - 1) // factor
    out = np.empty(wanted + _BLOCK, np.float32)
    block = np.empty(_BLOCK * factor + size, np.float32)
    for first in range(0, wanted, _BLOCK):
        origin = first * factor - centre
        if origin >= 0 and origin + len(block) <= count:
            source = samples[origin : origin + len(block)]
            for i in range(len(block)):
                block[i] = samples.dtype.type(source[i] - offset)
        else:
            for i in range(len(block)):
                block[i] = samples.dtype.type(samples[min(max(origin + i, 0), count - 1)] - offset)
        # Twelve outputs at a time fill the registers, and need seven loads for their twelve products.
        for k in range(0, _BLOCK, 12):
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = c0 = c1 = c2 = c3 = vector(0)
            for j in range(0, size, LANES):
                at = k * factor + j
                a, b, c = load(block, at), load(block, at + 4 * factor), load(block, at + 8 * factor)
                tap = load(taps, j)
                a0, b0, c0 = a0 + a * tap, b0 + b * tap, c0 + c * tap
                tap = load(taps, j + size)
                a1, b1, c1 = a1 + a * tap, b1 + b * tap, c1 + c * tap
                tap = load(taps, j + 2 * size)
                a2, b2, c2 = a2 + a * tap, b2 + b * tap, c2 + c * tap
                tap = load(taps, j + 3 * size)
                a3, b3, c3 = a3 + a * tap, b3 + b * tap, c3 + c * tap
            store_sums(out, first + k, a0, a1, a2, a3)
            store_sums(out, first + k + 4, b0, b1, b2, b3)
            store_sums(out, first + k + 8, c0, c1, c2, c3)
    return out[:wanted]
