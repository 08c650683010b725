"""Shots over a layered sea: faint reflections in the water, under a strong direct wave with its bubble."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..reflection.layers import rays
from ..reflection.shaping import ricker
from .arrivals import traces_of


@dataclass(frozen=True)
class Sea:
    """The speed runs straight between its depths. The noise is a share of the reflections, which are at `events_s`."""

    depth_m: tuple[float, ...] = (0.0, 230.0, 830.0, 1500.0)
    speed_m_s: tuple[float, ...] = (1530.0, 1525.0, 1480.0, 1484.0)
    events_s: tuple[float, ...] = (0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1)
    shots: int = 80
    noise: float = 0.1
    seed: int = 0

    @property
    def time_s(self) -> np.ndarray:
        return 0.004 * np.arange(500)

    @property
    def offset_m(self) -> np.ndarray:
        return 100 + 25.0 * np.arange(37)

    def speeds(self) -> np.ndarray:
        """At each of `time_s`."""
        depth_m = np.arange(0.0, 2000)
        own = np.interp(depth_m, self.depth_m, self.speed_m_s)
        return np.interp(self.time_s, np.cumsum(2 / own) - 2 / own[0], own)

    def rms_m_s(self) -> np.ndarray:
        return np.sqrt(np.cumsum(self.speeds() ** 2) / np.arange(1, len(self.time_s) + 1))

    @cached_property
    def _gather(self) -> np.ndarray:
        x, speeds, ends_s = self.offset_m, self.speeds(), (*self.events_s, 1.8)
        times = [rays(np.full(count := round(end_s / 0.004), 0.004), speeds[:count], x)[0] for end_s in ends_s]
        sizes = np.array([*((-1) ** np.arange(len(self.events_s))), 200]) * np.array(ends_s) / np.array(times).T
        lags = 0.004 * np.arange(-90, 91)
        wavelet = sum(size * ricker(lags - 0.13 * n, 35) for n, size in enumerate((1, 0.3, 0.09)))
        arrivals = np.column_stack([*times, x / speeds[0]]), np.column_stack([sizes, 1e4 / x])
        return traces_of(*arrivals, self.time_s, np.asarray(wavelet))

    def shot(self, number: int) -> np.ndarray:
        """`[channel, time]`, near channel first."""
        return self._gather + np.float32(self.noise) * np.random.default_rng([self.seed, number]).standard_normal(
            self._gather.shape, np.float32
        )
