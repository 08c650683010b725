"""Synthetic codas and recordings with a known velocity change.

The model is statistical. Each pair shares a noise source, which reaches the receiver through that pair's
scattering response, so the pair's correlation tends to that response, stretched by the velocity of the day.
It shares no code with the measurement.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

_FINE = 64


@dataclass(frozen=True)
class Scattering:
    """A pair's true correlation, sampled so finely that linear interpolation is exact enough."""

    lag_s: np.ndarray
    values: np.ndarray

    @classmethod
    def random(
        cls,
        rng: np.random.Generator,
        distance_km: float,
        band_hz: tuple[float, float] = (0.1, 0.9),
        max_lag_s: float = 200.0,
        decay_s: float = 70.0,
    ) -> "Scattering":
        """A direct wave at 2.5 km/s on each side, and a random coda that decays after it."""
        rate = _FINE * 2 * band_hz[1]
        half = round(1.1 * max_lag_s * rate)
        lag = np.arange(-half, half + 1) / rate
        frequency = fft.rfftfreq(len(lag), 1 / rate)
        inside = (frequency > band_hz[0]) & (frequency < band_hz[1])
        waves = fft.irfft(inside * _complex_noise(rng, len(frequency)), len(lag))
        after = np.abs(lag) - distance_km / 2.5
        period = 2 / sum(band_hz)
        envelope = np.exp(-np.maximum(after, 0) / decay_s) * (1 + np.tanh(after / period)) / 2
        envelope += 2.5 * np.exp(-((after / (1.5 * period)) ** 2))
        values = waves * envelope * np.clip((lag[-1] - np.abs(lag)) / (0.05 * max_lag_s), 0, 1)
        return cls(lag, values / np.sqrt(np.mean(values**2)))

    def at(self, lag_s: np.ndarray, dvv: float | np.ndarray) -> np.ndarray:
        """The correlation when the velocity has changed by the fraction `dvv`; one row for each if several."""
        return np.interp(lag_s / (1 - np.asarray(dvv)[..., None]), self.lag_s, self.values, 0, 0)


def record_day(
    rng: np.random.Generator,
    stations: int,
    paths: Sequence[tuple[int, int, Scattering, float]],
    rate_hz: float,
    local_noise: float = 1.0,
    duration_s: float = 86_400.0,
) -> np.ndarray:
    """Ground motion `[station, sample]` of unit RMS, from paths of (source, receiver, scattering, dv/v)."""
    length = round(duration_s * rate_hz)
    bins = length // 2 + 1
    spectra = np.stack([np.float32(local_noise) * _complex_noise(rng, bins) for _ in range(stations)])
    for source, receiver, scattering, dvv in paths:
        half = int(scattering.lag_s[-1] * rate_hz)
        shifts = np.arange(-half, half + 1)
        response = np.zeros(length, np.float32)
        response[shifts] = scattering.at(shifts / rate_hz, dvv)
        noise = _complex_noise(rng, bins)
        spectra[source] += noise
        spectra[receiver] += noise * fft.rfft(response / np.linalg.norm(response))
    motion = fft.irfft(spectra, length)
    return motion / motion.std(axis=1, keepdims=True)


def _complex_noise(rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.standard_normal(2 * count, np.float32).view(np.complex64)
