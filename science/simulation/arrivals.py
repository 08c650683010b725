"""Traces from the times and sizes of their arrivals."""

import numpy as np
from scipy import fft

_FINER = 4


def traces_of(arrival_s: np.ndarray, size: np.ndarray, time_s: np.ndarray, wavelet: np.ndarray) -> np.ndarray:
    """From `[trace, arrival]` to `[trace, time]`. The wavelet's middle sample is its time zero."""
    step, half = time_s[1] - time_s[0], len(wavelet) // 2
    length = fft.next_fast_len(len(time_s) + 2 * half + 2, real=True)
    at = _FINER * ((arrival_s - time_s[0]) / step + half)
    inside = (at >= 0) & (at < _FINER * (len(time_s) + 2 * half))
    rows, at, size = np.nonzero(inside)[0], at[inside], np.broadcast_to(size, at.shape)[inside]
    spikes, low = np.zeros((len(arrival_s), _FINER * length), np.float32), at.astype(int)
    np.add.at(spikes, (rows, low), size * (1 - at + low))
    np.add.at(spikes, (rows, low + 1), size * (at - low))
    cycles = fft.rfftfreq(length)
    spectra = fft.rfft(spikes)[:, : len(cycles)] * fft.rfft(wavelet, length) / np.sinc(cycles / _FINER) ** 2
    return fft.irfft(spectra, length)[:, 2 * half : 2 * half + len(time_s)].astype(np.float32)
