"""Focusing a chirp: its wavelet is shaped to its own main lobe."""

import numpy as np
from scipy import fft
from scipy.signal import chirp, correlate
from scipy.signal.windows import hann

from ..gathers import unmuted
from ..shaping import shape

# The band ends where the spectrum has fallen to this share of its peak.
_EDGE = 0.1
LEAST_NOISE = 1e-4
_DAMPINGS = (LEAST_NOISE, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2)


def sweep_wavelet(band_hz: tuple[float, float], length_s: float, step_s: float, is_tapered: bool = False) -> np.ndarray:
    """The autocorrelation of a linear sweep, with a peak of 1 at its middle sample."""
    time_s = step_s * np.arange(round(length_s / step_s) + 1)
    sweep = chirp(time_s, band_hz[0], length_s, band_hz[1]) * (hann(len(time_s)) if is_tapered else 1)
    return correlate(sweep, sweep) / (sweep @ sweep)


def bandwidth_hz(wavelet: np.ndarray, step_s: float) -> float:
    length = max(4096, 4 * len(wavelet))
    sizes = np.abs(fft.rfft(wavelet, length))
    return float(np.count_nonzero(sizes > _EDGE * sizes.max()) / (length * step_s))


def main_lobe(wavelet: np.ndarray, step_s: float, bandwidth_hz: float) -> np.ndarray:
    """Times a centred Hann window that is 2/bandwidth long."""
    share = np.abs(np.arange(len(wavelet)) - len(wavelet) // 2) * step_s * bandwidth_hz
    return wavelet * np.cos(np.pi / 2 * share.clip(0, 1)) ** 2


def bearable_noise(wavelet: np.ndarray, wanted: np.ndarray, quiet: np.ndarray) -> float:
    """The least damping at which the filter at most doubles the noise of `quiet[trace, time]`, against the
    wavelet's peak.
    """
    quiet, peak = unmuted(quiet) * hann(quiet.shape[1]), np.abs(wavelet).max()
    for noise in _DAMPINGS[:-1]:
        shaped = np.abs(shape(wavelet[None], wavelet, wanted, noise)).max() / peak
        if np.linalg.norm(shape(quiet, wavelet, wanted, noise)) <= 2 * shaped * np.linalg.norm(quiet):
            return noise
    return _DAMPINGS[-1]
