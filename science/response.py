"""An instrument's response, as a table that is cheap to store and to apply."""

from dataclasses import dataclass

import numpy as np

# Frequencies where the instrument is this much weaker than its best in the band are not raised further.
WATER_LEVEL = 1e-4


@dataclass(frozen=True)
class Response:
    """Counts per m/s at rising frequencies: the natural log of the gain, and the unwrapped phase in radians."""

    frequency_hz: np.ndarray
    log_gain: np.ndarray
    phase: np.ndarray

    @classmethod
    def from_values(cls, frequency_hz: np.ndarray, values: np.ndarray) -> "Response":
        gain = np.abs(values)
        if not np.isfinite(gain).all() or not gain.any():
            raise ValueError("the response is zero or not finite")
        return cls(frequency_hz, np.log(np.maximum(gain, gain.max() * 1e-20)), np.unwrap(np.angle(values)))

    def inverse(self, frequency_hz: np.ndarray) -> np.ndarray:
        """What turns counts into m/s at these frequencies, as complex64."""
        at, known = np.log(frequency_hz), np.log(self.frequency_hz)
        log_gain = np.interp(at, known, self.log_gain)
        log_gain = np.maximum(log_gain, log_gain.max() + np.log(WATER_LEVEL))
        return polar(np.exp(-log_gain.astype(np.float32)), -np.interp(at, known, self.phase))


def polar(amplitude: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """amplitude * exp(i phase) as complex64, several times faster than the complex exponential."""
    phase = phase.astype(np.float32)
    out = np.empty(len(phase), np.complex64)
    out.real, out.imag = amplitude * np.cos(phase), amplitude * np.sin(phase)
    return out


def table_frequencies(rate_hz: float) -> np.ndarray:
    """Where to sample a response: six decades below Nyquist, and densely where anti-alias filters act."""
    nyquist = rate_hz / 2
    return np.concatenate([np.geomspace(1e-6, 0.5, 300, endpoint=False), np.linspace(0.5, 1, 64)]) * nyquist
