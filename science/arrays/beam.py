"""How well a gather matches surface waves that arrive from a sector: by frequency, wavenumber and sector.

Noise of power S(a) from back azimuth a gives a pair the spectrum sum S(a) exp(i k offset cos(a - azimuth)). That is
one plane wave for a narrow sector, and J0(k offset) for noise from all sides. Stacking by offset alone assumes the
latter, and reads one-sided noise too fast.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..numerics.taper import ramp
from ..response import polar
from .gather import Gather

_DIRECTIONS = 180
FROM_DEG = np.arange(_DIRECTIONS) * 360 / _DIRECTIONS
# Each kind of sector: how far it is flat on either side of its centre, the standard deviation of its flanks, and
# how far apart its centres are tried, all in degrees.
_SHAPES = (
    (0, 0.1, 2),
    (0, 3, 4),
    (7, 3, 4),
    (13, 3, 4),
    (20, 3, 6),
    (28, 4, 6),
    (42, 5, 6),
    (58, 6, 10),
    (82, 8, 10),
    (0, 12, 6),
    (0, 20, 10),
    (0, 35, 10),
    (0, 70, 20),
)
# Each wavenumber is tried on at most so many traces, spread over so many wavelengths.
_MOST_TRACES, _WAVELENGTHS = 240, 15


@dataclass(frozen=True)
class Beam:
    """Wavenumbers are in radians a metre. Directions are back azimuths: where a wave comes from."""

    gather: Gather
    frequency_hz: np.ndarray
    slowest_m_s: float

    # Wavenumbers are tried at a constant factor, of this logarithm. A peak lies within `climb` of them from the ridge.
    step: ClassVar[float] = 0.005
    climb: ClassVar[int] = 1
    # A pick needs more `evidence` than `chance`, and a run of picks must together have `run_surplus` to spare.
    chance: ClassVar[float] = 5.0
    run_surplus: ClassVar[float] = 20.0

    @property
    def longest_m(self) -> float:
        """The longest wave that it resolves."""
        return self.gather.aperture_m / 2

    @property
    def traces(self) -> int:
        return min(len(self.gather.offset_m), _MOST_TRACES)

    @cached_property
    def from_deg(self) -> np.ndarray:
        return FROM_DEG + (self.gather.line_deg or 0) % FROM_DEG[1]

    @cached_property
    def shares(self) -> np.ndarray:
        """`[sector, direction]`: S(a) of each sector that is tried. The last is all sides; a line's lie along it."""
        return self._sectors()

    def _sectors(self) -> np.ndarray:
        found = []
        for flat, flank, step in _SHAPES:
            centres = (
                np.arange(0, 360, step) if self.gather.line_deg is None else self.gather.line_deg + np.array([0, 180])
            )
            beyond = np.maximum(np.abs((self.from_deg - centres[:, None] + 180) % 360 - 180) - flat, 0) / flank
            found.append(np.exp(-(beyond**2) / 2) * (beyond < 4))
        shares = np.vstack([*found, np.ones(_DIRECTIONS)])
        return (shares / shares.sum(axis=1, keepdims=True)).astype(np.float32)

    @cached_property
    def _window(self) -> np.ndarray:
        """`[receiver, lag]`: it fades out the lags that no wave reaches."""
        fade_s = 2 / self.frequency_hz[0]
        return ramp(np.abs(self.gather.lag_s) - self.gather.offset_m[:, None] / self.slowest_m_s, 2 * fade_s, fade_s)

    @property
    def resolution_hz(self) -> np.ndarray | float:
        """Frequencies closer than this hold the same noise."""
        return float(1 / (self._window.sum(axis=1).mean() * (self.gather.lag_s[1] - self.gather.lag_s[0])))

    @cached_property
    def _spectra(self) -> np.ndarray:
        """`[receiver, frequency]`"""
        reached = self._window.any(axis=0)
        turns = np.exp(-2j * np.pi * np.outer(self.gather.lag_s[reached], self.frequency_hz)).astype(np.complex64)
        return self._evened((self.gather.traces * self._window)[:, reached] @ turns)

    @staticmethod
    def _evened(spectra: np.ndarray) -> np.ndarray:
        """A few loud traces must not outvote the rest."""
        size = np.linalg.norm(spectra, axis=1, keepdims=True)
        return spectra / np.maximum(size, 3 * np.median(size) + 1e-30)

    @cached_property
    def _by_offset(self) -> np.ndarray:
        return np.argsort(self.gather.offset_m, kind="stable")

    def _waves(self, wavenumber: float) -> tuple[np.ndarray, np.ndarray]:
        """Plane waves `[direction, receiver]`, and the spectra of those receivers."""
        near = int(np.sum(self.gather.offset_m * wavenumber < 2 * np.pi * _WAVELENGTHS))
        rows = self._by_offset[np.linspace(0, max(near, self.traces) - 1, self.traces).round().astype(int)]
        return self._plane_waves(wavenumber, rows), self._spectra[rows]

    def _plane_waves(self, wavenumber: float, rows: np.ndarray) -> np.ndarray:
        turn = np.radians(self.from_deg[:, None] - self.gather.azimuth_deg[rows]).astype(np.float32)
        phase = np.cos(turn) * (wavenumber * self.gather.offset_m[rows]).astype(np.float32)
        return polar(np.ones(1, np.float32), phase.ravel()).reshape(phase.shape)

    def match(self, wavenumber: float, frequencies: np.ndarray) -> np.ndarray:
        """`[frequency, sector]`: the share of the gather's power that it explains, at some of the frequencies."""
        waves, spectra = self._waves(wavenumber)
        models, spectra = self.shares @ waves.view(np.float32), spectra[:, frequencies]
        sizes = np.outer(np.linalg.norm(spectra, axis=0), np.sqrt(np.einsum("sr,sr->s", models, models)))
        beams = self.shares @ (waves @ spectra.conj()).view(np.float32)
        return (np.abs(beams.view(np.complex64).T) / np.maximum(sizes, 1e-20)) ** 2

    def evidence(self, wavenumber: float, frequency: int, match: float) -> float:
        """Chance reaches this match with probability exp(-evidence). Here, chance is random phases."""
        return -(self.traces - 1) * math.log(max(1 - match, 1e-3))

    def by_direction(self, wavenumber: float, frequency: int) -> np.ndarray:
        """The power of plane waves, with no sector assumed."""
        waves, spectra = self._waves(wavenumber)
        return (np.abs(waves @ spectra[:, frequency].conj()) / max(np.linalg.norm(spectra[:, frequency]), 1e-20)) ** 2
