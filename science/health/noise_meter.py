"""Measuring a day's noise from what the band-pass has already computed."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from ..outliers import nanmedian
from ..response import Response, polar
from .power import PARTS, DayNoise, part_edges, power_edges, power_frequencies

# Levels are taken from so many short windows, spread over the day.
_WINDOWS, _FEWEST_WINDOWS = 48, 5
_CYCLES = 12
_NOTABLE_LEAK = 0.02


@dataclass(frozen=True)
class Ends:
    """A piece's two faded ends. Each is a smooth step, which a sensor's slow drift can make stronger than its noise."""

    rate_hz: float
    length: int
    faded: int
    first: float
    last: float

    @classmethod
    def of(cls, samples: np.ndarray, faded: int, rate_hz: float) -> "Ends":
        """Before so many samples are faded at each end."""
        return cls(rate_hz, len(samples), faded, float(samples[:faded].mean()), float(samples[-faded:].mean()))

    @property
    def seconds(self) -> float:
        """The piece's length, where each faded end counts for the three eighths of its energy that it keeps."""
        return (self.length - 1.25 * self.faded) / self.rate_hz

    def unit_step(self, frequency_hz: np.ndarray) -> np.ndarray:
        """The FFT of a step of one count about time zero, times i."""
        cycles = frequency_hz * self.faded / self.rate_hz
        return self.rate_hz * np.sinc(cycles - 0.5) / (4 * frequency_hz * (1 + 2 * cycles))

    def spectrum(self, frequency_hz: np.ndarray) -> np.ndarray:
        """What the two steps add to the piece's FFT."""
        step, turn = self.unit_step(frequency_hz), -2 * np.pi * frequency_hz / self.rate_hz
        up, down = (self.faded - 1) / 2, self.length - 1 - (self.faded - 1) / 2
        return -1j * (polar(self.first * step, turn * up) - polar(self.last * step, turn * down))


@lru_cache(maxsize=8)
def _window(band_hz: tuple[float, float], rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """A taper long enough to resolve the narrowest part, and the parts' edges in its spectrum."""
    edges = part_edges(band_hz)
    length = fft.next_fast_len(math.ceil(_CYCLES * rate_hz / (edges[1] - edges[0])), real=True)
    return np.hanning(length).astype(np.float32), np.rint(edges * length / rate_hz).astype(int)


def _summed_power(spectrum: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Between rising indices of the last axis."""
    parts = spectrum[..., edges[0] : edges[-1]].view(spectrum.real.dtype)
    return np.add.reduceat(parts * parts, 2 * (edges[:-1] - edges[0]), axis=-1)


class NoiseMeter:
    """Gathers the pieces of one day, which last `total_s` together. `reach_hz` is what the decimation leaves alone."""

    def __init__(self, band_hz: tuple[float, float], reach_hz: tuple[float, float], total_s: float) -> None:
        self._band_hz, self._every_s = band_hz, total_s / _WINDOWS
        self._edges_hz, self._frequency_hz = power_edges(*reach_hz), power_frequencies(reach_hz)
        self._energy, self._seconds = np.zeros((2, len(self._frequency_hz)))
        self._levels: list[np.ndarray] = []
        self._in_counts: bool | None = None

    def takes(self, response: Response | None) -> bool:
        """Counts and ground motion do not add, so the day's first piece decides which it is."""
        if self._in_counts is None:
            self._in_counts = response is None
        return self._in_counts == (response is None)

    def add_spectrum(self, spectrum: np.ndarray, step_hz: float, ends: Ends, response: Response | None) -> None:
        """The FFT of a piece of counts, from 0 Hz in steps of `step_hz`."""
        edges = np.ceil(self._edges_hz / step_hz).astype(int)
        edges = edges[edges <= len(spectrum)]
        if (count := len(edges) - 1) < 1:
            return
        power, frequency = _summed_power(spectrum, edges) / np.diff(edges), self._frequency_hz[:count]
        leak = (ends.first**2 + ends.last**2) * ends.unit_step(frequency) ** 2
        if len(leaky := np.flatnonzero(leak > _NOTABLE_LEAK * power)):
            low = edges[: leaky[-1] + 2]
            clean = spectrum[low[0] : low[-1]] - ends.spectrum(np.arange(low[0], low[-1]) * step_hz)
            power[: len(low) - 1] = _summed_power(clean, low - low[0]) / np.diff(low)
        energy = power * (2 / ends.rate_hz**2)
        if response is not None:
            log_gain = np.interp(np.log(frequency), np.log(response.frequency_hz), response.log_gain)
            energy *= (2 * np.pi * frequency * np.exp(-log_gain)) ** 2
        self._energy[:count] += energy
        self._seconds[:count] += ends.seconds

    def add_samples(self, filtered: np.ndarray, rate_hz: float) -> None:
        taper, edges = _window(self._band_hz, rate_hz)
        step = max(len(taper), int(self._every_s * rate_hz))
        if count := max(len(filtered) // step, int(len(filtered) >= len(taper))):
            windows = filtered[: count * step].reshape(count, -1)[:, -len(taper) :]
            self._levels.append(_summed_power(fft.rfft(windows * taper), edges))

    def result(self) -> DayNoise:
        enough = sum(map(len, self._levels)) >= _FEWEST_WINDOWS
        level = nanmedian(np.concatenate(self._levels).T)[:, 0] if enough else np.full(PARTS, np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):
            power_db, level_db = 10 * np.log10(self._energy / self._seconds), 10 * np.log10(level)
        return DayNoise(power_db, level_db, bool(self._in_counts))
