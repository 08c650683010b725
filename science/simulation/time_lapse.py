"""Two surveys of one line from travel-time formulas, with different cables and sources, and a step of uplift
between.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..reflection.shaping import ricker
from .arrivals import traces_of

WATER_M_S = 1480.0
# Two-way times below the sea floor, the velocities above them, and their coefficients.
_BELOW_S, _SPEEDS, _SIZES = np.array([[0, 0.2, 0.43, 0.7], [WATER_M_S, 1700, 1950, 2300], [0.3, 0.12, -0.1, 0.14]])


@dataclass(frozen=True)
class Vintage:
    """The cable trails its source, and drifts aside by up to `feather_degrees`. The ground rises from `step_m` on."""

    channels: int = 48
    spacing_m: float = 25.0
    near_m: float = 200.0
    cable_m: float = 15.0
    step_s: float = 0.004
    peak_hz: float = 22.0
    bubble_s: float = 0.2
    gain: float = 1.0
    gun_delay_s: float = 0.0
    feather_degrees: float = 3.0
    uplift_m: float = 0.0
    seed: int = 0
    shots: int = 100
    step_m: float = 2400.0
    floor_m: float = 1000.0
    length_s: float = 2.7
    noise: float = 0.01
    source_depth_m: float = 10.0

    def later(self, uplift_m: float = 11.84) -> "Vintage":
        """A denser, deeper cable, and another source."""
        cable = {
            "channels": 2 * self.channels + 12,
            "spacing_m": 12.5,
            "near_m": 159.24,
            "cable_m": 21.0,
            "step_s": 0.002,
        }
        source = {"peak_hz": 27.0, "bubble_s": 0.19, "gain": 40.0, "gun_delay_s": 0.012}
        return replace(self, **cable, **source, feather_degrees=-5.0, uplift_m=uplift_m, seed=1)  # type: ignore[arg-type]

    @property
    def time_s(self) -> np.ndarray:
        return self.step_s * np.arange(round(self.length_s / self.step_s))

    @cached_property
    def _wavelet(self) -> np.ndarray:
        time_s = self.step_s * np.arange(-round(0.7 / self.step_s), round(0.7 / self.step_s) + 1) - self.gun_delay_s
        return sum(
            size * ricker(time_s - n * self.bubble_s, self.peak_hz) for n, size in enumerate((1, 0.45, 0.2, 0.09))
        )  # type: ignore[return-value]

    def places(self, number: int) -> tuple[np.ndarray, np.ndarray]:
        """A shot's source, and its receivers `[channel, 2]`: along the line and beside it."""
        source = np.array([50.0 * number + 17 * self.seed, 0]) + np.random.default_rng([self.seed, number]).normal(
            0, 2, 2
        )
        angle = np.radians(self.feather_degrees) * np.sin(source[0] / 900 + self.seed)
        return source, source - np.outer(
            self.near_m + self.spacing_m * np.arange(self.channels), [np.cos(angle), np.sin(angle)]
        )

    def depth_m(self, position_m: np.ndarray) -> np.ndarray:
        """Of the sea floor, before any uplift."""
        return self.floor_m + 14 * np.sin(position_m / 430) + 5 * np.sin(position_m / 170)

    def risen_m(self, position_m: np.ndarray) -> np.ndarray:
        return self.uplift_m * (0.5 + 0.5 * np.tanh((position_m - self.step_m) / 40))

    def shot(self, number: int) -> np.ndarray:
        """`[channel, time]`, near channel first, with the ghosts of source and cable."""
        source, receivers = self.places(number)
        x, midpoint = np.hypot(*(receivers - source).T)[:, None], (receivers[:, :1] + source[0]) / 2
        floor_s = 2 * (self.depth_m(midpoint) - self.risen_m(midpoint)) / WATER_M_S
        below_s = _BELOW_S * (1 + 0.04 * np.sin(midpoint / 600 + np.arange(len(_BELOW_S))))
        speed2 = (floor_s * WATER_M_S**2 + np.cumsum(np.diff(below_s, prepend=0) * _SPEEDS**2, axis=1)) / (
            floor_s + below_s
        )
        ghosts = [(a * self.source_depth_m + b * self.cable_m, a * b) for a in (-1, 1) for b in (-1, 1)]
        times = [np.sqrt((floor_s + below_s + depth / WATER_M_S) ** 2 + x**2 / speed2) for depth, _ in ghosts]
        sizes = [sign * _SIZES + 0 * x for _, sign in ghosts]
        for depth, sign in ghosts[2:]:
            times, sizes = [*times, np.hypot(x, depth) / WATER_M_S], [*sizes, -sign + 0 * x]
        arrival_s = np.hstack(times)
        samples = traces_of(arrival_s, np.hstack(sizes) / arrival_s, self.time_s, self._wavelet)
        rng = np.random.default_rng([self.seed, number, 1])
        samples += np.float32(self.noise) * rng.standard_normal(samples.shape, np.float32)
        samples[rng.integers(self.channels), rng.integers(samples.shape[1])] += 30
        return samples * np.float32(self.gain)
