"""The least-squares filter that turns one wavelet into another. A wavelet's middle sample is its time zero."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.linalg import solve_toeplitz
from scipy.signal import correlate
from scipy.signal.windows import tukey

from .gathers import filtered

NOISE = 0.01


def ricker(time_s: ArrayLike, peak_hz: float) -> np.ndarray:
    squared = (np.pi * peak_hz * np.asarray(time_s)) ** 2
    return (1 - 2 * squared) * np.exp(-squared)


def _spectrum(wavelet: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """At the frequencies of a real transform, which is at least as long as the wavelet."""
    length = round(1 / cycles[1])
    return fft.rfft(wavelet, length) * np.exp(2j * np.pi * cycles * (len(wavelet) // 2))


def shape(samples: ArrayLike, wavelet: ArrayLike, wanted: ArrayLike | None = None, noise: float = NOISE) -> np.ndarray:
    """`samples[trace, time]` filtered by D conj(W) / (|W|² + `noise` max|W|²).

    Both wavelets are sampled like the traces, with time zero at their middle sample. With none `wanted`, the result
    keeps its amplitude spectrum and becomes zero-phase. Either way a wavelet's peak keeps about its size.
    """
    values, have = np.asarray(samples, np.float32), np.asarray(wavelet, float)
    if have.ndim != 1 or not np.isfinite(have).all() or not have.any() or noise <= 0:
        raise ValueError("wavelet must be one finite trace that is not all zero, and noise above zero.")
    want = None if wanted is None else np.asarray(wanted, float)

    def response(cycles: np.ndarray) -> np.ndarray:
        given = _spectrum(have / np.abs(have).max(), cycles)
        target = np.abs(given) if want is None else _spectrum(want / np.abs(want).max(), cycles)
        return target * given.conj() / (np.abs(given) ** 2 + noise * np.abs(given).max() ** 2)

    return filtered(values, 1.0, response, 2 * max(len(have), 0 if want is None else len(want)))


def shaping_filter(wavelet: np.ndarray, wanted: np.ndarray, lead: int, lag: int, noise: float = NOISE) -> np.ndarray:
    """The same in time: from `lead` samples before its middle to `lag` after. The two wavelets have one length.

    It solves the Toeplitz system of the wavelet's autocorrelation, whose zero lag is raised by the share `noise`.
    """
    count, middle = lead + lag + 1, len(wavelet) - 1
    own = np.pad(correlate(wavelet, wavelet)[middle:], (0, count))[:count]
    own[0] *= 1 + noise
    cross = np.pad(correlate(wanted, wavelet), count)[count + middle - lead :][:count]
    return np.pad(solve_toeplitz(own, cross), (max(0, lag - lead), max(0, lead - lag)))


def primary_over_bubble(wavelet: np.ndarray, period: float) -> float:
    """The largest size, over the largest that comes more than one and a half periods later."""
    sizes = np.abs(wavelet)
    return float(sizes.max() / max(sizes[sizes.argmax() + round(1.5 * period) :].max(initial=0), 1e-3 * sizes.max()))


def convolved(samples: np.ndarray, wavelet: np.ndarray) -> np.ndarray:
    return filtered(samples, 1.0, lambda cycles: _spectrum(wavelet, cycles), len(wavelet))


def mean_wavelet(windows: np.ndarray, before: int) -> tuple[np.ndarray, float]:
    """Of aligned windows whose time zero is at `before`; and the share of their energy that it explains."""
    sizes = np.linalg.norm(windows.astype(float), axis=1)
    mean = (windows[sizes > 0] / sizes[sizes > 0, None]).sum(axis=0) / max(1, np.count_nonzero(sizes))
    after = len(mean) - 1 - before
    taper = np.concatenate([tukey(2 * before + 1)[:before], tukey(2 * after + 1, min(0.5, before / after))[after:]])
    return np.pad(mean * taper, (max(0, after - before), max(0, before - after))), float(mean @ mean)
