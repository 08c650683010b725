"""Wavelets from angle gathers, start models, and the tie to a well."""

import numpy as np
from scipy import fft
from scipy.signal import fftconvolve

from .avo import fatti_terms

# A start model keeps what is below the first, and nothing above the second.
START_HZ = (10.0, 15.0)


def low_passed(values: np.ndarray, step_s: float, band_hz: tuple[float, float] = START_HZ) -> np.ndarray:
    """Along the last axis, with its ends mirrored."""
    hz = np.arange(values.shape[-1]) / (2 * values.shape[-1] * step_s)
    return fft.idct(fft.dct(values) * np.cos(np.pi / 2 * np.interp(hz, band_hz, (0, 1))) ** 2)


def statistical_wavelet(traces: np.ndarray, half: int) -> np.ndarray:
    """Zero-phase, with a peak of 1 and the traces' smoothed amplitude spectrum, as if the ground's were white."""
    length = fft.next_fast_len(2 * traces.shape[-1] + 4 * half)
    power = (
        (np.abs(fft.rfft(np.nan_to_num(traces).astype(float), length)) ** 2).reshape(-1, length // 2 + 1).mean(axis=0)
    )
    lags = np.abs(fft.fftfreq(length, 1 / length))
    smooth = fft.rfft(fft.irfft(power, length) * np.cos(np.pi / 2 * (lags / (2 * half)).clip(0, 1)) ** 2).real
    wavelet = (
        fft.irfft(np.sqrt(smooth.clip(0)), length)[np.arange(-half, half + 1)] * np.hanning(2 * half + 3)[1:-1] ** 0.5
    )
    return wavelet / (wavelet[half] or 1)


def synthetic(logs: np.ndarray, degrees: np.ndarray, wavelets: np.ndarray) -> np.ndarray:
    """`[angle, time]`, from the logarithms `logs[3, time]` of Zp, Zs and density.

    Where those are NaN, nothing reflects.
    """
    steps, ratio = np.nan_to_num(np.diff(logs, prepend=logs[:, :1])), np.nan_to_num(np.exp(logs[1] - logs[0]))
    terms = fatti_terms(degrees[:, None], ratio)
    return fftconvolve(sum(term * step for term, step in zip(terms, steps, strict=True)), wavelets, "same", axes=1)


def best_shift(recorded: np.ndarray, modelled: np.ndarray, most: int) -> tuple[int, float]:
    """By how many samples the model must be delayed, and its correlation then. The model is NaN beyond the logs."""
    (known,) = np.nonzero(np.isfinite(modelled))
    longer, own = np.pad(np.nan_to_num(recorded), most), modelled[known]
    found = [
        own @ (part := longer[known + shift]) / (np.linalg.norm(own) * np.linalg.norm(part) + 1e-300)
        for shift in range(2 * most + 1)
    ]
    return int(np.argmax(found)) - most, float(np.max(found))
