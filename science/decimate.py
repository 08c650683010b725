"""Anti-alias filtering and decimation in one pass: the only work done at the full rate."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from .numerics.compiled import compiled
from .traces import Trace

_REJECTION_DB = 100.0
_BLOCK = 256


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
    """Kaiser-windowed sinc taps, and the centre's index. Only what would fold below `top` must be stopped."""
    transition = 1 / factor - 2 * top
    half = math.ceil((_REJECTION_DB - 7.95) / (2.285 * 2 * math.pi * transition) / 2)
    taps = np.sinc(np.arange(-half, half + 1) / factor) * np.kaiser(2 * half + 1, 0.1102 * (_REJECTION_DB - 8.7))
    # A whole number of SIMD registers spares the inner loop its scalar tail.
    return np.pad(taps / taps.sum(), (0, -len(taps) % 32)).astype(np.float32), half


@compiled(fastmath=True)
def _filter(samples: np.ndarray, offset: Any, taps: np.ndarray, centre: int, factor: int) -> np.ndarray:
    count, size = len(samples), len(taps)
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
        # Four outputs at a time share each load of the taps.
        for k in range(0, _BLOCK, 4):
            a, b = block[k * factor :], block[(k + 1) * factor :]
            c, d = block[(k + 2) * factor :], block[(k + 3) * factor :]
            sum_a = sum_b = sum_c = sum_d = np.float32(0)
            for j in range(size):
                sum_a += a[j] * taps[j]
                sum_b += b[j] * taps[j]
                sum_c += c[j] * taps[j]
                sum_d += d[j] * taps[j]
            out[first + k], out[first + k + 1], out[first + k + 2], out[first + k + 3] = sum_a, sum_b, sum_c, sum_d
    return out[:wanted]
