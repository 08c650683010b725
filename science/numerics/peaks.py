"""The best and second-best peaks of many C(E) curves at once."""

import numpy as np

from .compiled import compiled

# The peak is refined on the polynomial through this many points of the curve.
STENCIL = 7
_TO_POLYNOMIAL = np.linalg.inv(np.vander(np.arange(STENCIL) - STENCIL // 2, increasing=True).astype(float))
_NONE = np.float32(-1e30)


@compiled(error_model="numpy")
def find_peaks(
    products: np.ndarray, bank_energy: np.ndarray, trace_energy: np.ndarray, windows: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each curve's peak position (in trials), height and highest rival, as `[window, trace]`.

    `products[piece, trial, trace]`, `bank_energy[piece, trial]` and `trace_energy[piece, trace]` are summed
    over each window's pieces. Traces are the innermost loop throughout, so that it runs on SIMD registers.
    """
    _, trials, traces = products.shape
    position = np.full((len(windows), traces), np.nan)
    height = np.full((len(windows), traces), np.nan)
    rival = np.full((len(windows), traces), np.nan)
    curves = np.empty((trials, traces), np.float32)
    for window in range(len(windows)):
        first, stop = windows[window]
        if first == stop or bank_energy[first:stop].sum() == 0:
            continue
        _sum_pieces(products, bank_energy, first, stop, curves)
        best, second = _two_highest(curves)
        for trace in range(traces):
            energy = 0.0
            for piece in range(first, stop):
                energy += trace_energy[piece, trace]
            norm = np.sqrt(energy)
            if not norm > 0:
                continue
            top = float(curves[best[trace], trace])
            if 0 < best[trace] < trials - 1:
                position[window, trace], top = _refine(curves, best[trace], trace)
            height[window, trace] = min(top / norm, 1.0)
            if second[trace] > _NONE:
                rival[window, trace] = second[trace] / norm
    return position, height, rival


@compiled(fastmath=True, error_model="numpy")
def _sum_pieces(products: np.ndarray, energy: np.ndarray, first: int, stop: int, curves: np.ndarray) -> None:
    for trial in range(len(curves)):
        curve = curves[trial]
        scale = np.float32(1 / np.sqrt(energy[first:stop, trial].sum() + 1e-30))
        curve[:] = 0
        for piece in range(first, stop):
            row = products[piece, trial]
            for trace in range(len(curve)):
                curve[trace] += scale * row[trace]


@compiled(fastmath=True)
def _two_highest(curves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The trial of each curve's maximum, and the height of its highest other interior peak."""
    trials, traces = curves.shape
    best = np.zeros(traces, np.int32)
    top = curves[0].copy()
    for trial in range(1, trials):
        row = curves[trial]
        for trace in range(traces):
            best[trace] = np.int32(trial) if row[trace] > top[trace] else best[trace]
            top[trace] = max(row[trace], top[trace])
    second = np.full(traces, _NONE)
    for trial in range(1, trials - 1):
        before, row, after = curves[trial - 1], curves[trial], curves[trial + 1]
        for trace in range(traces):
            peak = (row[trace] > before[trace]) & (row[trace] >= after[trace]) & (best[trace] != np.int32(trial))
            second[trace] = max(second[trace], row[trace] if peak else _NONE)
    return best, second


@compiled(fastmath=True, error_model="numpy", inline="always")
def _refine(curves: np.ndarray, best: int, trace: int) -> tuple[float, float]:
    """Newton's method on the polynomial through the points around the best."""
    centre = min(max(best, STENCIL // 2), len(curves) - 1 - STENCIL // 2)
    c0 = c1 = c2 = c3 = c4 = c5 = c6 = 0.0
    for point in range(STENCIL):
        y = np.float64(curves[centre - STENCIL // 2 + point, trace])
        c0 += _TO_POLYNOMIAL[0, point] * y
        c1 += _TO_POLYNOMIAL[1, point] * y
        c2 += _TO_POLYNOMIAL[2, point] * y
        c3 += _TO_POLYNOMIAL[3, point] * y
        c4 += _TO_POLYNOMIAL[4, point] * y
        c5 += _TO_POLYNOMIAL[5, point] * y
        c6 += _TO_POLYNOMIAL[6, point] * y
    start = x = float(best - centre)
    for _ in range(3):
        slope = c1 + x * (2 * c2 + x * (3 * c3 + x * (4 * c4 + x * (5 * c5 + x * 6 * c6))))
        bend = 2 * c2 + x * (6 * c3 + x * (12 * c4 + x * (20 * c5 + x * 30 * c6)))
        if bend < 0:
            x = min(max(x - slope / bend, start - 1), start + 1)
    return centre + x, c0 + x * (c1 + x * (c2 + x * (c3 + x * (c4 + x * (c5 + x * c6)))))


def best(curves: np.ndarray, trials: np.ndarray, energy: np.ndarray) -> np.ndarray:
    """The best trial and its C, from products `[day, trial]` with references of unit energy, and the days' energies."""
    rows, whole = np.ascontiguousarray(curves.T)[None], np.array([[0, 1]])
    position, cc, _ = find_peaks(rows, np.ones((1, len(trials))), energy, whole)
    return np.array([trials[0] + position[0] * (trials[1] - trials[0]), cc[0]])
