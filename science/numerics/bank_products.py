"""The products of many traces with banks of references, summed over windows that overlap."""

import numpy as np

from .compiled import compiled
from .vectors import LANES, load, store, vector

# A bank's width is a multiple of this. With four traces at a time, twelve sums then fill the registers.
COLUMNS = 3 * LANES
_TRACES = 4


@compiled()
def piece_energies(bank: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """`[piece, column]` of `bank[sample, column]`."""
    width = bank.shape[1]
    out = np.empty((len(cuts) - 1, width), np.float32)
    for piece in range(len(out)):
        for first in range(0, width, LANES):
            total = vector(0)
            for sample in range(cuts[piece], cuts[piece + 1]):
                some = load(bank, sample * width + first)
                total += some * some
            store(out, piece * width + first, total)
    return out


@compiled()
def window_products(
    traces: np.ndarray,
    rows: np.ndarray,
    bank: np.ndarray,
    cuts: np.ndarray,
    windows: np.ndarray,
    scales: np.ndarray,
    out: np.ndarray,
    rest: np.ndarray,
) -> None:
    """For these `rows` of `traces[trace, sample]`, with `bank[sample, column]`, times `scales[window, column]`.

    The first columns go to `out[window, trace]`. The next go to `rest[trace]`, for the first window alone.
    Both are whole vectors wide.
    """
    width, pieces, own, more = bank.shape[1], len(cuts) - 1, out.shape[2], rest.shape[1]
    sums, flat = np.empty((_TRACES, pieces, width), np.float32), traces.ravel()
    for group in range(0, len(rows), _TRACES):
        last, length = len(rows) - 1, traces.shape[1]
        r0, r1 = rows[group] * length, rows[min(group + 1, last)] * length
        r2, r3 = rows[min(group + 2, last)] * length, rows[min(group + 3, last)] * length
        for piece in range(pieces):
            for first in range(0, width, COLUMNS):
                a0 = a1 = a2 = b0 = b1 = b2 = c0 = c1 = c2 = d0 = d1 = d2 = vector(0)
                for sample in range(cuts[piece], cuts[piece + 1]):
                    at = sample * width + first
                    x, y, z = load(bank, at), load(bank, at + LANES), load(bank, at + 2 * LANES)
                    value = flat[np.uint64(r0 + sample)]
                    a0, a1, a2 = a0 + x * value, a1 + y * value, a2 + z * value
                    value = flat[np.uint64(r1 + sample)]
                    b0, b1, b2 = b0 + x * value, b1 + y * value, b2 + z * value
                    value = flat[np.uint64(r2 + sample)]
                    c0, c1, c2 = c0 + x * value, c1 + y * value, c2 + z * value
                    value = flat[np.uint64(r3 + sample)]
                    d0, d1, d2 = d0 + x * value, d1 + y * value, d2 + z * value
                _store_three(sums, piece * width + first, a0, a1, a2)
                _store_three(sums, (pieces + piece) * width + first, b0, b1, b2)
                _store_three(sums, (2 * pieces + piece) * width + first, c0, c1, c2)
                _store_three(sums, (3 * pieces + piece) * width + first, d0, d1, d2)
        for member in range(min(_TRACES, len(rows) - group)):
            row = rows[group + member]
            for window in range(len(windows)):
                start, stop = windows[window, 0], windows[window, 1]
                for first in range(0, own if window else own + more, LANES):
                    total = vector(0)
                    for piece in range(start, stop):
                        total += load(sums, (member * pieces + piece) * width + first)
                    total = total * load(scales, window * width + first)
                    if first < own:
                        store(out, (window * len(traces) + row) * own + first, total)
                    else:
                        store(rest, row * more + first - own, total)


@compiled(inline="always")
def _store_three(array: np.ndarray, at: int, first: object, second: object, third: object) -> None:
    store(array, at, first)
    store(array, at + LANES, second)
    store(array, at + 2 * LANES, third)
