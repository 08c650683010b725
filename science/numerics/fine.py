"""One trace at many stretches and delays, by band-limited interpolation."""

import numpy as np

from .compiled import compiled
from .vectors import LANES, highest, larger, load, padded, picked, rounded, smaller, store, vector

_HALF_TAPS, _POWERS = 16, 6


def _sinc_polynomials() -> np.ndarray:
    """`[power, tap]`: a windowed sinc's weights, as polynomials in the way from the nearest sample."""
    way = np.cos(np.linspace(0, np.pi, 64)) / 2
    offset = np.arange(-_HALF_TAPS, _HALF_TAPS + 1) - way[:, None]
    window = np.i0(10 * np.sqrt(np.maximum(1 - (offset / _HALF_TAPS) ** 2, 0))) / np.i0(10)
    return np.polynomial.polynomial.polyfit(way, np.sinc(offset) * window, _POWERS - 1).astype(np.float32)


_POLYNOMIALS = _sinc_polynomials()


class Fine:
    """A trace between its samples, scaled to a peak near 1."""

    def __init__(self, trace: np.ndarray, lag_s: np.ndarray) -> None:
        self._pieces, self._last = _pieces(np.asarray(trace, float), _POLYNOMIALS), len(lag_s) - 1
        self._first_s, self._rate = lag_s[0], self._last / (lag_s[-1] - lag_s[0])

    def at(self, at_s: np.ndarray, stretches: np.ndarray, delays_s: np.ndarray) -> np.ndarray:
        """`[row, time]`, with a row for each stretch and its delay."""
        moves = np.pad([stretches, delays_s], ((0, 0), (0, padded(len(stretches)) - len(stretches))), "edge")
        return np.ascontiguousarray(self.columns(at_s, *moves)[:, : len(stretches)].T)

    def columns(self, at_s: np.ndarray, stretches: np.ndarray, delays_s: np.ndarray) -> np.ndarray:
        """The same as `[time, column]`, for a whole number of vectors of them. Neighbours that are alike are fast."""
        rate = self._rate
        return _sample(self._pieces, self._last, at_s * rate, -self._first_s * rate, stretches, delays_s * rate)


@compiled(fastmath=True)
def _pieces(trace: np.ndarray, polynomials: np.ndarray) -> np.ndarray:
    """`[power, sample]` of a trace that is turned about each of its ends to go on."""
    last, peak, size = len(trace) - 1, 0.0, (len(trace) // LANES + 2) * LANES
    for value in trace:
        peak = max(peak, abs(value))
    longer, scale = np.empty(size + 2 * _HALF_TAPS, np.float32), 1 / peak if peak else 1.0
    for i in range(len(longer)):
        end = min(max(i - _HALF_TAPS, 0), last)
        longer[i] = (2 * trace[end] - trace[min(max(2 * end - i + _HALF_TAPS, 0), last)]) * scale
    out = np.empty((_POWERS, size), np.float32)
    for first in range(0, size, LANES):
        a = b = c = d = e = f = vector(0)
        for tap in range(2 * _HALF_TAPS + 1):
            some, w = load(longer, first + tap), polynomials
            a, b, c = a + some * w[0, tap], b + some * w[1, tap], c + some * w[2, tap]
            d, e, f = d + some * w[3, tap], e + some * w[4, tap], f + some * w[5, tap]
        for power, values in enumerate((a, b, c, d, e, f)):
            store(out, power * size + first, values)
    return out


@compiled(error_model="numpy")
def _sample(
    pieces: np.ndarray, last: int, at: np.ndarray, zero: float, stretches: np.ndarray, delays: np.ndarray
) -> np.ndarray:
    width, size = len(stretches), pieces.shape[1]
    out, slopes, moves = (
        np.empty((len(at), width), np.float32),
        np.empty(width, np.float32),
        np.empty(width, np.float32),
    )
    for column in range(width):
        slopes[column], moves[column] = 1 / (1 + stretches[column]) - 1, -delays[column]
    for row in range(len(at)):
        # Positions count from a sample near by, since float32 would be too coarse far along the trace.
        base = min(max(int(zero + at[row]), 0), last)
        for first in range(0, width, LANES):
            position = load(slopes, first) * at[row] + (load(moves, first) + (zero + at[row] - base))
            position = smaller(larger(position, -base), last - base)
            nearest, here = rounded(position), row * width + first
            least, way = -highest(0 - nearest), position - nearest
            if highest(nearest) - least < LANES:
                value, lanes = vector(0), nearest - least
                for power in range(_POWERS - 1, -1, -1):
                    value = value * way + picked(load(pieces, power * size + base + int(least)), lanes)
                store(out, here, value)
                continue
            store(out, here, position)
            for column in range(first, first + LANES):
                sample, total = np.rint(out[row, column]), np.float32(0)
                for power in range(_POWERS - 1, -1, -1):
                    total = total * (out[row, column] - sample) + pieces[power, base + int(sample)]
                out[row, column] = total
    return out
