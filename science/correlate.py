"""Cross-coherence of two channels' segment spectra."""

import numpy as np
from numba import njit
from scipy import fft

from .half import bits_of, widen
from .segments import Segments, lag_axis
from .taper import band_window


def widened(spectra: np.ndarray) -> np.ndarray:
    """Stored spectra as float32, with their amplitudes."""
    out = np.empty(spectra.shape, np.float32)
    widen(bits_of(spectra).ravel(), out.ravel())
    return out


def whiten(spectra: np.ndarray) -> np.ndarray:
    """F / |F| as float32, from `spectra[segment, part, frequency]` at float16 precision. Zero stays zero."""
    return _whiten(bits_of(spectra))


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _whiten(bits: np.ndarray) -> np.ndarray:
    out = np.empty(bits.shape, np.float32)
    for segment in range(len(bits)):
        real, imag = out[segment, 0], out[segment, 1]
        widen(bits[segment, 0], real)
        widen(bits[segment, 1], imag)
        for f in range(len(real)):
            scale = np.float32(1) / np.sqrt(real[f] * real[f] + imag[f] * imag[f] + np.float32(1e-30))
            real[f] *= scale
            imag[f] *= scale
    return out


@njit(cache=True, nogil=True, fastmath=True)
def cross_spectrum(source: np.ndarray, receiver: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """The mean of F_receiver conj(F_source) over the segments marked in `shared`, as complex64."""
    real = np.zeros(source.shape[2], np.float32)
    imag = np.zeros(source.shape[2], np.float32)
    for segment in np.flatnonzero(shared):
        a, b, c, d = receiver[segment, 0], receiver[segment, 1], source[segment, 0], source[segment, 1]
        for f in range(len(real)):
            real[f] += a[f] * c[f] + b[f] * d[f]
            imag[f] += b[f] * c[f] - a[f] * d[f]
    scale = np.float32(1 / max(1, shared.sum()))
    out = np.empty(len(real), np.complex64)
    for f in range(len(real)):
        out[f] = complex(real[f] * scale, imag[f] * scale)
    return out


def to_lags(cross: np.ndarray, segments: Segments, max_lag_s: float, lag_rate_hz: float) -> np.ndarray:
    """Correlations `[pair, lag]` from cross-spectra `[pair, frequency]`.

    Positive lag is travel from source to receiver. Identical recordings give 1 at zero lag.
    """
    length = round(segments.padded_s * lag_rate_hz)
    window = band_window(segments.frequency_hz, segments.band_hz)
    full = np.zeros((len(cross), length // 2 + 1), np.complex64)
    full[:, segments.bins.start : segments.bins.stop] = cross * (window * (length / 2 / window.sum()))
    half = len(lag_axis(max_lag_s, lag_rate_hz)) // 2
    circular = fft.irfft(full, length)
    return np.concatenate([circular[:, -half:], circular[:, : half + 1]], axis=1)
