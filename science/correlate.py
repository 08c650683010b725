"""One pair's correlation, from its two channels' weighted segment spectra."""

import numpy as np
from scipy import fft

from .numerics.compiled import compiled
from .numerics.taper import band_window
from .segment_stack import Stack
from .segments import Segments, lag_axis

_SAMPLES_AT_ONCE = 2_000_000


@compiled(fastmath=True)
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


def stacked(
    source: np.ndarray,
    receiver: np.ndarray,
    shared: np.ndarray,
    stack: Stack,
    segments: Segments,
    max_lag_s: float,
    lag_rate_hz: float,
) -> np.ndarray:
    """The shared segments' correlations, each made by itself and then stacked, as a non-linear stack needs them."""
    rows, step = np.flatnonzero(shared), max(1, round(_SAMPLES_AT_ONCE / (segments.padded_s * lag_rate_hz)))
    traces = []
    for some in np.split(rows, range(step, len(rows), step)):
        cross = (receiver[some, 0] + 1j * receiver[some, 1]) * (source[some, 0] - 1j * source[some, 1])
        traces.append(to_lags(cross, segments, max_lag_s, lag_rate_hz))
    return stack(np.concatenate(traces))
