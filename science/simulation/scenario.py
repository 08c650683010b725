"""The demo's network and its true velocity changes: a season, and an earthquake that heals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..maps.geometry import KM_PER_DEGREE, distance_km, select_pairs
from .network import Scattering, record_day


@dataclass(frozen=True)
class Scenario:
    """Stations on an uneven grid in central Kyushu, where the method was first used."""

    rows: int = 4
    columns: int = 4
    spacing_km: float = 20.0
    max_distance_km: float = 30.0
    days: int = 120
    rate_hz: float = 2.5
    earthquake_day: int = 62
    epicentre: tuple[float, float] = (32.75, 130.76)
    seed: int = 2016

    @cached_property
    def positions(self) -> np.ndarray:
        """`[station, (latitude, longitude)]`."""
        grid = np.indices((self.rows, self.columns)).reshape(2, -1).T.astype(float)
        grid += np.random.default_rng(self.seed).uniform(-0.18, 0.18, grid.shape)
        degrees = grid * self.spacing_km / KM_PER_DEGREE / np.array([1, np.cos(np.radians(32.7))])
        return np.round(np.array([32.45, 130.70]) + degrees, 4)

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        return select_pairs(self.positions[:, 0], self.positions[:, 1], self.max_distance_km, 2)

    @cached_property
    def pair_dvv(self) -> np.ndarray:
        """The true change as a fraction, `[pair, day]`: the mean of that at the pair's two ends."""
        day = np.arange(self.days)
        after = day - self.earthquake_day
        healing = np.where(after >= 0, 1 - 0.2 * np.log1p(np.maximum(after, 0) / 3), 0)
        reach = np.exp(-((distance_km(self.positions[:, 0], self.positions[:, 1], *self.epicentre) / 26) ** 2))
        at_station = 5e-4 * np.sin(2 * np.pi * (day - 25) / 365) - 3e-3 * reach[:, None] * healing
        return at_station[np.array(self.pairs)].mean(axis=1)

    @cached_property
    def _scattering(self) -> list[Scattering]:
        rng = np.random.default_rng([self.seed, 1])
        return [
            Scattering.random(rng, float(distance_km(*self.positions[a], *self.positions[b]))) for a, b in self.pairs
        ]

    def ground_motion(self, day: int) -> np.ndarray:
        changes = self.pair_dvv[:, day]
        paths = [(*pair, one, dvv) for pair, one, dvv in zip(self.pairs, self._scattering, changes, strict=True)]
        return record_day(np.random.default_rng([self.seed, 2, day]), len(self.positions), paths, self.rate_hz)

    def station_dvv_percent(self, baseline: range) -> np.ndarray:
        """What a perfect daily measurement would give, `[station, day]`: the mean over each station's pairs."""
        touches = np.array([[station in pair for pair in self.pairs] for station in range(len(self.positions))])
        series = 100 * (touches @ self.pair_dvv) / touches.sum(axis=1, keepdims=True)
        return series - series[:, baseline].mean(axis=1, keepdims=True)
