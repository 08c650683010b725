"""The imaginary part of the analytic signal."""

import numpy as np
from scipy import fft


def quadrature(traces: np.ndarray) -> np.ndarray:
    """Of `traces[trace, lag]`, padded so that one end does not wrap onto the other."""
    length = fft.next_fast_len(traces.shape[1] + 32, real=True)
    return fft.irfft(fft.rfft(traces, length) * np.complex64(-1j), length)[:, : traces.shape[1]]
