"""A dense array's recordings: a dispersive surface wave from one side, bursts from the other, and local noise."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..arrays.spread import east_north
from ..numerics.taper import ramp
from ..response import polar

_WAVES_A_FREQUENCY = 2
_BURST_S = 8.0


@dataclass(frozen=True)
class Field:
    """Sources lie evenly within `half_width_deg` of `from_deg`, seen from the origin.

    Amplitudes are in units of the wave's RMS.
    """

    band_hz: tuple[float, float] = (1.0, 30.0)
    from_deg: float = 240.0
    half_width_deg: float = 20.0
    distance_m: float = 3000.0
    local_noise: float = 1.0
    burst_size: float = 300.0
    burst_every_s: float = 150.0

    @staticmethod
    def velocity_m_s(frequency_hz: np.ndarray) -> np.ndarray:
        """The phase velocity of soft sediment over rock."""
        return 250 + 450 * np.exp(-frequency_hz / 7)

    def record(self, rng: np.random.Generator, xy_m: np.ndarray, rate_hz: float, seconds: float) -> np.ndarray:
        """`[receiver, sample]` as float32. The same seed gives the same ground motion to receivers anywhere."""
        count = round(seconds * rate_hz)
        bins, frequency, amplitude = self._spectrum(count, rate_hz)
        # Each frequency has sources of its own, so that together they fill the sector.
        shape = (_WAVES_A_FREQUENCY, len(frequency))
        azimuths = self.from_deg + self.half_width_deg * rng.uniform(-1, 1, shape)
        places = [east_north(np.full(len(row), self.distance_m), row) for row in azimuths]
        strengths = (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)).astype(np.complex64) * amplitude
        strengths *= count / np.sqrt(2 * np.sum(np.abs(strengths) ** 2))
        starts = rng.uniform(0, max(seconds - _BURST_S, 0), round(seconds / self.burst_every_s))
        bursts = east_north(
            np.full(len(starts), self.distance_m / 4), self.from_deg + rng.uniform(150, 210, len(starts))
        )
        out, spectrum = np.empty((len(xy_m), count), np.float32), np.zeros(count // 2 + 1, np.complex64)
        for trace, at in zip(out, xy_m, strict=True):
            waves = (self._travelled(frequency, np.hypot(*(place - at).T) - self.distance_m) for place in places)
            spectrum[bins] = sum(strength * wave for strength, wave in zip(strengths, waves, strict=True))
            trace[:] = fft.irfft(spectrum, count) + self.local_noise * rng.standard_normal(count, np.float32)
            for start_s, place in zip(starts, bursts, strict=True):
                part = trace[round(start_s * rate_hz) :][: round(_BURST_S * rate_hz)]
                part += self._burst(float(np.hypot(*(place - at))), rate_hz)[: len(part)]
        return out

    def _spectrum(self, count: int, rate_hz: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        (low, high), frequency = self.band_hz, fft.rfftfreq(count, 1 / rate_hz)
        bins = np.flatnonzero((frequency > 0.7 * low) & (frequency < 1.2 * high))
        shape = ramp(frequency[bins], 0.7 * low, low) * ramp(frequency[bins], 1.2 * high, high)
        return bins, frequency[bins], (shape / np.sqrt(frequency[bins])).astype(np.float32)

    def _travelled(self, frequency_hz: np.ndarray, distance_m: np.ndarray | float) -> np.ndarray:
        return polar(np.ones(1, np.float32), -2 * np.pi * frequency_hz * distance_m / self.velocity_m_s(frequency_hz))

    def _burst(self, distance_m: float, rate_hz: float) -> np.ndarray:
        count = round(_BURST_S * rate_hz)
        bins, frequency, amplitude = self._spectrum(count, rate_hz)
        spectrum = np.zeros(count // 2 + 1, np.complex64)
        spectrum[bins] = amplitude * self._travelled(frequency, distance_m)
        burst = fft.irfft(spectrum, count)
        return self.burst_size / np.abs(burst).max() * burst
