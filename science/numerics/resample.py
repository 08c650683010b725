"""Sinc interpolation: of many traces, each stretched and delayed by its own amount, or of one long recording."""

from functools import cache
from typing import Any

import numpy as np

from .compiled import compiled
from .vectors import LANES, load, store_sums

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
    zeros = np.zeros(len(traces)) + ((delays_s - lag_s[0]) * rate + _TAPS // 2 + 1)
    return _convolve(np.ascontiguousarray(traces, np.float32), table, at_s * rate, zeros, np.asarray(stretches, float))


def _kernel(shift: float) -> np.ndarray:
    offset = np.arange(1 - _TAPS // 2, _TAPS // 2 + 1) - np.arange(_PHASES)[:, None] / _PHASES - shift
    return np.sinc(offset) * np.i0(9 * np.sqrt(np.maximum(1 - (2 * offset / _TAPS) ** 2, 0))) / np.i0(9)


_VALUES = _kernel(0).astype(np.float32)
_SLOPES = ((_kernel(1e-4) - _kernel(-1e-4)) / 2e-4).astype(np.float32)


@compiled(fastmath=True)
def _convolve(
    traces: np.ndarray, table: np.ndarray, at: np.ndarray, zeros: np.ndarray, stretches: np.ndarray
) -> np.ndarray:
    count, length = len(at), traces.shape[1]
    # Outputs come four at a time, and the spare ones are overwritten by the next row's.
    out, fine = np.empty(len(traces) * count + 4, np.float32), np.zeros(count + 4, np.int64)
    padded, last = np.zeros(length + 2 * _TAPS, np.float32), (length + _TAPS) * _PHASES
    for row in range(len(traces)):
        source, target, zero, factor = traces[row], padded[_TAPS:], zeros[row], 1 + stretches[row]
        for i in range(length):
            target[i] = source[i]
        for i in range(count):
            fine[i] = min(max(int((zero + at[i] * factor) * _PHASES + 0.5), 0), last)
        for i in range(0, count, 4):
            a, b = _weighed(padded, table, fine[np.uint64(i)]), _weighed(padded, table, fine[np.uint64(i + 1)])
            c, d = _weighed(padded, table, fine[np.uint64(i + 2)]), _weighed(padded, table, fine[np.uint64(i + 3)])
            store_sums(out, row * count + i, a, b, c, d)
    return out[: len(traces) * count].reshape(len(traces), count)


@compiled(inline="always")
def _weighed(trace: np.ndarray, table: np.ndarray, fine: int) -> Any:
    """The samples about a point times their taps, as a vector that is yet to be summed."""
    first, phase = np.int64(np.uint64(fine) // np.uint64(_PHASES)), (fine & _PHASES - 1) * _TAPS
    total = load(trace, first) * load(table, phase)
    for tap in range(LANES, _TAPS, LANES):
        total += load(trace, first + tap) * load(table, phase + tap)
    return total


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
