"""A deep-towed chirp line from travel-time formulas: thin layers, a bright spot and a gas chimney."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..reflection.deep_tow.focus import sweep_wavelet
from .arrivals import traces_of

WATER_M_S, SEDIMENT_M_S = 1474.0, 1560.0
# Two-way times below the sea floor, and reflection coefficients.
LAYERS = np.array(
    [[0.009, 0.017, 0.023, 0.031, 0.042, 0.05, 0.061, 0.07], [0.05, -0.04, 0.05, -0.06, 0.05, -0.05, 0.04, 0.05]]
)
BRIGHT = 3
_FLOOR, _SCATTERERS = 0.25, 24


@dataclass(frozen=True)
class DeepTow:
    """The cable tilts behind its first channel, by up to `tilt_degrees` either way.

    Gains lie within a factor of `gains`.
    """

    shots: int = 160
    channels: int = 32
    floor_m: float = 1000.0
    slope: float = 0.0
    tow_m: tuple[float, float] = (614.0, 720.0)
    tilt_degrees: float = 4.0
    gains: float = 2.0
    bright_m: tuple[float, float] = (60.0, 160.0)
    chimney_m: tuple[float, float] = (280.0, 350.0)
    start_s: float = 0.3
    length_s: float = 0.6
    step_s: float = 1e-4
    noise: float = 0.01

    @property
    def time_s(self) -> np.ndarray:
        return self.start_s + self.step_s * np.arange(round(self.length_s / self.step_s))

    @property
    def offset_m(self) -> np.ndarray:
        return 35.0 + 5 * np.arange(self.channels)

    @cached_property
    def source_m(self) -> np.ndarray:
        return np.cumsum(np.random.default_rng(1).uniform(2, 5, self.shots)).round(2)

    @property
    def depth_m(self) -> np.ndarray:
        """By shot."""
        turn = np.pi * self.source_m / min(self.source_m[-1], 900)
        return (np.mean(self.tow_m) - np.ptp(self.tow_m) / 2 * np.cos(turn)).round(2)

    @cached_property
    def gain(self) -> np.ndarray:
        """`[shot, channel]`."""
        rng = np.random.default_rng(2)
        return self.gains ** (rng.uniform(-1, 1, (self.shots, 1)) + rng.uniform(-1, 1, self.channels))

    def shot(self, number: int) -> np.ndarray:
        """`[channel, time]`, near channel first."""
        x, at_m, source = self.offset_m[:, None], self.source_m[number], self.depth_m[number]
        receiver = source + (x - x[0]) * np.sin(np.radians(self.tilt_degrees) * np.sin(at_m / 45))
        midpoint = at_m - x / 2
        is_bright, is_gas = ((midpoint > low) & (midpoint < high) for low, high in (self.bright_m, self.chimney_m))
        sizes = LAYERS[1] * np.where(is_gas, 0.05, 1 + is_bright * (np.arange(LAYERS.shape[1]) == BRIGHT))
        # Each bin of the chimney has its own pockets of gas.
        pockets = np.array(
            [np.random.default_rng(abs(round(m / 2.5))).random((2, _SCATTERERS)) for m in midpoint[:, 0]]
        )
        below_s = np.hstack([0 * x, LAYERS[0] + 0 * x, 0.006 + 0.07 * pockets[:, 0]])
        sizes = np.hstack([_FLOOR + 0 * x, sizes, 0.06 * (pockets[:, 1] - 0.5) * is_gas])
        # From the source's image in the sea floor.
        cosine = 1 / np.hypot(1, self.slope)
        heights = [
            (self.floor_m + self.slope * m - depth) * cosine for m, depth in ((at_m, source), (at_m - x, receiver))
        ]
        along = (x + (source - receiver) * self.slope) * cosine
        water_s = sum(heights) / WATER_M_S
        speed2 = (water_s * WATER_M_S**2 + below_s * SEDIMENT_M_S**2) / (water_s + below_s)
        others = np.hstack([np.hypot(x, source - receiver), np.hypot(x, source + receiver)]) / WATER_M_S
        arrival_s = np.hstack([np.sqrt((water_s + below_s) ** 2 + along**2 / speed2), others])
        sizes = np.hstack([sizes, [0.1, -0.5] + 0 * x]) * self.gain[number][:, None] / arrival_s
        samples = traces_of(arrival_s, sizes, self.time_s, sweep_wavelet((700, 2250), 0.05, self.step_s))
        noise = np.random.default_rng(number).standard_normal(samples.shape, np.float32)
        return samples + np.float32(self.noise) * noise
