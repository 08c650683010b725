"""A marine line from travel-time formulas: dipping layers, a diffractor, the sea floor's multiples and noise."""

from dataclasses import dataclass

import numpy as np

from ..reflection.shaping import ricker

WATER_M_S = 1500.0


@dataclass(frozen=True)
class Layer:
    """Its base is at `time_s` where the line starts, and slopes. `far` scales its reflection at the far offset."""

    interval_m_s: float
    time_s: float
    slope_s_km: float
    reflection: float
    far: float = 1.0


@dataclass(frozen=True)
class MarineLine:
    """The first layer is the water. The cable trails the source, which starts at 0."""

    layers: tuple[Layer, ...] = (
        Layer(WATER_M_S, 0.62, 0.02, 0.45),
        Layer(1750, 0.92, 0.03, 0.12),
        Layer(2000, 1.16, -0.02, 0.12, far=-1.0),
        Layer(2300, 1.48, 0.06, -0.12),
        Layer(2700, 2.02, -0.03, 0.14),
        Layer(3100, 2.3, 0.0, 0.12),
    )
    diffractor: tuple[float, float] = (1600.0, 1.78)
    shots: int = 160
    channels: int = 72
    spacing_m: float = 25.0
    near_m: float = 100.0
    step_s: float = 0.004
    length_s: float = 2.8
    peak_hz: float = 25.0
    noise: float = 0.015

    @property
    def time_s(self) -> np.ndarray:
        return self.step_s * np.arange(round(self.length_s / self.step_s))

    @property
    def offset_m(self) -> np.ndarray:
        return self.near_m + self.spacing_m * np.arange(self.channels)

    def horizons_s(self, position_m: np.ndarray) -> np.ndarray:
        """`[position, layer]`. The structure repeats in mirror image every 5 km, so a line may be of any length."""
        folded_km = np.abs((position_m / 1000 + 1) % 10 - 5)
        return np.stack([layer.time_s + layer.slope_s_km * (4 - folded_km) for layer in self.layers], axis=1)

    def rms_m_s(self, position_m: np.ndarray, time_s: np.ndarray) -> np.ndarray:
        """`[position, time]`. `time_s` may differ by position."""
        times = np.maximum(time_s, 1e-6) * np.ones((len(position_m), 1))
        tops = np.pad(self.horizons_s(position_m)[:, :-1], ((0, 0), (1, 0)))
        gains = np.diff([layer.interval_m_s**2 for layer in self.layers], prepend=0)
        return np.sqrt((times[:, :, None] - tops[:, None]).clip(0) @ gains / times)

    def shot(self, number: int) -> np.ndarray:
        """`[channel, time]`, near channel first."""
        x, source_m = self.offset_m, number * self.spacing_m
        midpoint = source_m - x / 2
        times = self.horizons_s(midpoint)
        speeds, slopes = (
            self.rms_m_s(midpoint, times),
            self.horizons_s(midpoint + 0.5) - self.horizons_s(midpoint - 0.5),
        )
        floor = self.layers[0].reflection
        arrivals = [(x / WATER_M_S, 0.02 * np.ones(len(x)))]
        for index, layer in enumerate(self.layers):
            size = layer.reflection * (1 + (layer.far - 1) * (x - x[0]) / (np.ptp(x) or 1))
            for bounces in range(4):
                t0 = times[:, index] + bounces * times[:, 0]
                v2 = (times[:, index] * speeds[:, index] ** 2 + bounces * times[:, 0] * WATER_M_S**2) / t0
                cosine2 = 1 / (1 + v2 * (slopes[:, index] + bounces * slopes[:, 0]) ** 2 / 4)
                # A peg-leg can bounce at either end.
                ways = 1 + bounces * (index > 0)
                arrivals.append((np.sqrt((t0**2 + x**2 / v2) * cosine2), size * ways * (-floor) ** bounces))
        at_m, at_s = self.diffractor
        speed = self.rms_m_s(np.array([at_m]), np.array([at_s]))[0, 0]
        legs = [np.hypot(at_s / 2, (end - at_m) / speed) for end in (source_m, source_m - x)]
        arrivals.append((legs[0] + legs[1], 0.03 * at_s**2 / (4 * legs[0] * legs[1])))
        samples = self.noise * np.random.default_rng(number).standard_normal((len(x), len(self.time_s)))
        for arrival_s, size in arrivals:
            samples += (size / arrival_s.clip(self.step_s))[:, None] * ricker(
                self.time_s - arrival_s[:, None], self.peak_hz
            )
        return samples.astype(np.float32)
