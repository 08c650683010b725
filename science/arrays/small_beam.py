"""The beam of an array with few sensors, which has to get more out of each trace.

A large array's beam leaves the gather's common phase free, and so forgives a source whose clock or sensor differs.
A few traces cannot spare that phase: it holds the travel time from the source.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..numerics.taper import ramp
from .beam import Beam

MOST_SENSORS = 20
# Lags count in full for so many periods after the slowest arrival, and fade out over as many again.
_PERIODS = 2.0
_BACKGROUNDS = (0.5, 0.8)
_SHUFFLES = 100


@dataclass(frozen=True)
class SmallBeam(Beam):
    """Its gather holds each pair once."""

    # Its peaks are broad, and its evidence already allows for the choice among sectors.
    step: ClassVar[float] = 0.01
    climb: ClassVar[int] = 6
    chance: ClassVar[float] = 3.0
    run_surplus: ClassVar[float] = 15.0

    @property
    def longest_m(self) -> float:
        return 2 * float(self.gather.offset_m.max())

    @cached_property
    def shares(self) -> np.ndarray:
        """Each sector also stands on a background from all sides, which so few traces do not average away."""
        plain = self._sectors()
        return np.vstack([*((1 - share) * plain[:-1:3] + share * plain[-1] for share in _BACKGROUNDS), plain])

    def _window_at(self, frequency_hz: float) -> np.ndarray:
        fade_s = _PERIODS / frequency_hz
        return ramp(np.abs(self.gather.lag_s) - self.gather.offset_m[:, None] / self.slowest_m_s, 2 * fade_s, fade_s)

    @property
    def resolution_hz(self) -> np.ndarray:
        step_s = self.gather.lag_s[1] - self.gather.lag_s[0]
        return np.array([1 / (self._window_at(f).sum(axis=1).mean() * step_s) for f in self.frequency_hz])

    @cached_property
    def _spectra(self) -> np.ndarray:
        traces, lag_s = self.gather.traces, self.gather.lag_s
        spectra = [(traces * self._window_at(f)) @ np.exp(-2j * np.pi * f * lag_s) for f in self.frequency_hz]
        return self._evened(np.array(spectra, np.complex64).T)

    def _waves(self, wavenumber: float) -> tuple[np.ndarray, np.ndarray]:
        return self._plane_waves(wavenumber, np.arange(self.traces)), self._spectra

    @property
    def traces(self) -> int:
        return len(self.gather.offset_m)

    def match(self, wavenumber: float, frequencies: np.ndarray) -> np.ndarray:
        return self._explained(wavenumber, self._spectra[:, frequencies].T)

    def _explained(self, wavenumber: float, spectra: np.ndarray) -> np.ndarray:
        """`[row, sector]`, from `spectra[row, trace]`."""
        models = self.shares @ self._waves(wavenumber)[0].view(np.float32)
        sizes = np.outer(np.linalg.norm(spectra, axis=1), np.linalg.norm(models, axis=1))
        return (
            np.maximum(np.ascontiguousarray(spectra).view(np.float32) @ models.T, 0) / np.maximum(sizes, 1e-20)
        ) ** 2

    @cached_property
    def _shuffles(self) -> tuple[np.ndarray, np.ndarray]:
        """`[shuffle, trace]`: whose trace it gets when the sensors swap places, and whether that runs the other way."""
        (first, second), rng = self.gather.sensors.T, np.random.default_rng(0)
        count = self.gather.sensors.max() + 1
        row = np.full((count, count), -1)
        row[second, first] = row[first, second] = np.arange(self.traces)
        # Sources swap among themselves, so a lone one stays where it is.
        with_all = np.bincount(self.gather.sensors.ravel()) == count - 1
        places = np.tile(np.arange(count), (_SHUFFLES, 1))
        for kind in (with_all, ~with_all):
            places[:, kind] = rng.permuted(places[:, kind], axis=1)
        rows = row[places[:, first], places[:, second]]
        rows = np.where(rows < 0, rng.integers(self.traces, size=rows.shape), rows)
        return rows, first[rows] != places[:, first]

    def evidence(self, wavenumber: float, frequency: int, match: float) -> float:
        """Chance is the same traces with the sensors' places shuffled, and the best sector of each is compared.

        Random phases would be too easy to beat: long waves make all traces alike, and pairs share their sensors.
        """
        rows, turned = self._shuffles
        own = self._spectra[:, frequency]
        spectra = np.vstack([np.where(turned, own[rows].conj(), own[rows]), own])
        scores = -np.log(np.maximum(1 - self._explained(wavenumber, spectra).max(axis=1), 1e-3))
        # The best of many sectors follows Gumbel's distribution.
        scale = max(scores[:-1].std(), 1e-3) * np.sqrt(6) / np.pi
        return float((scores[-1] - scores[:-1].mean()) / scale + np.euler_gamma)
