"""Sinc interpolation: of many traces, each stretched and delayed by its own amount, or of one long recording."""

from functools import cache
from typing import Any

import numpy as np

from .compiled import compiled

_TAPS, _PHASES = 16, 2048
# A recording may hold signal up to nine tenths of its Nyquist frequency.
_LONG_TAPS = 64
_AT_ONCE = 1 << 16


def resampled(
    traces: np.ndarray, lag_s: np.ndarray, at_s: np.ndarray, stretches: np.ndarray, delays_s: np.ndarray | float = 0.0
) -> np.ndarray:
    """Each of `traces[row, lag]` at the times t (1 + E) + delay, which takes that stretch and delay out of it.

    The lag axis needs four samples to the shortest period. Beyond its ends the traces are zero.
    """
    return _apply(_VALUES, traces, lag_s, at_s, stretches, delays_s)


def slopes(traces: np.ndarray, lag_s: np.ndarray, at_s: np.ndarray, stretches: np.ndarray) -> np.ndarray:
    """t f'(t) of the same: how each changes for one more unit of stretch taken out."""
    return _apply(_SLOPES, traces, lag_s, at_s, stretches, 0.0) * (at_s / (lag_s[1] - lag_s[0])).astype(np.float32)


def _apply(
    table: np.ndarray,
    traces: np.ndarray,
    lag_s: np.ndarray,
    at_s: np.ndarray,
    stretches: np.ndarray,
    delays_s: np.ndarray | float,
) -> np.ndarray:
    rate = (len(lag_s) - 1) / (lag_s[-1] - lag_s[0])
    padded = np.zeros((len(traces), len(lag_s) + 2 * _TAPS), np.float32)
    padded[:, _TAPS:-_TAPS] = traces
    zeros = np.zeros(len(traces)) + (delays_s - lag_s[0]) * rate + _TAPS // 2 + 1
    return _convolve(padded, table, at_s * rate, zeros, 1 + np.asarray(stretches, float))


def _kernel(shift: float) -> np.ndarray:
    offset = np.arange(1 - _TAPS // 2, _TAPS // 2 + 1) - np.arange(_PHASES)[:, None] / _PHASES - shift
    return np.sinc(offset) * np.i0(9 * np.sqrt(np.maximum(1 - (2 * offset / _TAPS) ** 2, 0))) / np.i0(9)


_VALUES = _kernel(0).astype(np.float32)
_SLOPES = ((_kernel(1e-4) - _kernel(-1e-4)) / 2e-4).astype(np.float32)


@compiled(fastmath=True)
def _convolve(
    padded: np.ndarray, table: np.ndarray, at: np.ndarray, zeros: np.ndarray, factors: np.ndarray
) -> np.ndarray:
    out = np.empty((len(padded), len(at)), np.float32)
    last, taps = float(padded.shape[1] - _TAPS), table.ravel()
    for row in range(len(padded)):
        trace = padded[row]
        for column in range(len(at)):
            fine = np.uint64(min(max(zeros[row] + at[column] * factors[row], 0.0), last) * _PHASES + 0.5)
            first, phase = fine // np.uint64(_PHASES), fine % np.uint64(_PHASES) * np.uint64(_TAPS)
            total = np.float32(0)
            for tap in range(_TAPS):
                total += trace[first + np.uint64(tap)] * taps[phase + np.uint64(tap)]
            out[row, column] = total
    return out


def regridded(samples: np.ndarray, index: np.ndarray, at: np.ndarray, wanted: range) -> np.ndarray:
    """Samples at the `wanted` points of a grid, on which the samples numbered `index` lie `at` these points.

    Between those, they are evenly spaced. Beyond its ends the recording keeps its first and last value.
    """
    probe = samples[:: max(1, len(samples) // 101)]
    offset = np.sort(probe)[len(probe) // 2]
    # In float32, a large offset would cost precision.
    out = np.empty(len(wanted), np.float32 if samples.dtype.kind == "i" and abs(int(offset)) < 1 << 16 else np.float64)
    for first in range(0, len(wanted), _AT_ONCE):
        some = wanted[first : first + _AT_ONCE]
        positions = np.interp(np.arange(some.start, some.stop, dtype=float), at, index)
        _interpolate(samples, offset, _long_kernel(), positions, out[first : first + _AT_ONCE])
    return out


@cache
def _long_kernel() -> np.ndarray:
    offset = np.arange(1 - _LONG_TAPS // 2, _LONG_TAPS // 2 + 1) - np.arange(_PHASES)[:, None] / _PHASES
    taps = np.sinc(offset) * np.i0(8 * np.sqrt(np.maximum(1 - (2 * offset / _LONG_TAPS) ** 2, 0)))
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32).ravel()


@compiled(fastmath=True)
def _interpolate(samples: np.ndarray, offset: Any, taps: np.ndarray, positions: np.ndarray, out: np.ndarray) -> None:
    origin = int(np.floor(positions.min()))
    block = np.empty(int(positions.max()) - origin + _LONG_TAPS + 2, np.float32)
    for i in range(len(block)):
        block[i] = np.float64(samples[min(max(origin + i + 1 - _LONG_TAPS // 2, 0), len(samples) - 1)]) - offset
    for i in range(len(positions)):
        fine = np.uint64((positions[i] - origin) * _PHASES + 0.5)
        first, phase = fine // np.uint64(_PHASES), fine % np.uint64(_PHASES) * np.uint64(_LONG_TAPS)
        total = np.float32(0)
        for tap in range(_LONG_TAPS):
            total += block[first + np.uint64(tap)] * taps[phase + np.uint64(tap)]
        out[i] = np.float64(total) + offset
