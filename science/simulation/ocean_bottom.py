"""Receiver gathers by finite differences: a flat and a dipping reflector under the sea, with its surface's
multiples.
"""

from dataclasses import dataclass

import numpy as np

from ..reflection.shaping import ricker
from ..reflection.waves import COURANT, Medium

SPEEDS_M_S = np.array([1500.0, 1850.0, 2200.0, 2650.0])


@dataclass(frozen=True)
class SeaBed:
    """Shots run from 0 to `length_m`. The instruments lie about its middle."""

    length_m: float = 15_000.0
    instruments: int = 3
    spacing_m: float = 5000.0
    shot_spacing_m: float = 75.0
    floor_m: float = 3000.0
    peak_hz: float = 6.0
    record_s: float = 12.0
    step_s: float = 0.01
    cell_m: float = 25.0

    @property
    def time_s(self) -> np.ndarray:
        return self.step_s * np.arange(round(self.record_s / self.step_s))

    @property
    def shot_m(self) -> np.ndarray:
        return np.arange(0, self.length_m + 1, self.shot_spacing_m)

    @property
    def instrument_m(self) -> np.ndarray:
        return self.length_m / 2 + self.spacing_m * (np.arange(self.instruments) - (self.instruments - 1) / 2)

    def horizons_m(self, position_m: np.ndarray) -> np.ndarray:
        """`[position, horizon]`: the sea floor, a flat reflector, and one that dips by 3 degrees."""
        dipping = 1300 + np.tan(np.radians(3)) * (position_m - self.length_m / 2).clip(-9000, 9000)
        return self.floor_m + np.stack([0 * position_m, 500 + 0 * position_m, dipping], axis=1)

    def speeds(self, cell_m: float) -> np.ndarray:
        """`[distance, depth]` from 0, 0. A cell that a horizon crosses has its share of both sides."""
        across, down = np.arange(0, self.length_m + 1, cell_m), np.arange(0, self.floor_m + 2200, cell_m)
        below = ((down[:, None] - self.horizons_m(across)[:, None]) / cell_m + 0.5).clip(0, 1)
        return (SPEEDS_M_S[0] ** -2 + below @ np.diff(SPEEDS_M_S**-2)) ** -0.5

    def gather(self, instrument: int) -> np.ndarray:
        """`[shot, time]` of a hydrophone, by reciprocity. A mirror image of the model makes the free surface."""
        half = self.speeds(self.cell_m)
        speeds, surface = np.hstack([half[:, :0:-1], half]), half.shape[1] - 1
        every = 2 * int(np.ceil(self.step_s * speeds.max() / (0.6 * COURANT * self.cell_m) / 2))
        medium, lead = Medium(speeds, self.cell_m, self.step_s / every), round(1.5 / self.peak_hz / self.step_s)
        depths_m = surface * self.cell_m + np.array([1, -1]) * self.floor_m
        points, field = medium.points(np.full(2, self.instrument_m[instrument]), depths_m), medium.at_rest()
        fine_s = self.step_s * (np.arange((len(self.time_s) + lead) * every) / every - lead)
        signals, columns = (
            np.outer(ricker(fine_s, self.peak_hz), [1, -1]),
            np.round(self.shot_m / self.cell_m).astype(int),
        )
        samples = []
        for some in signals.reshape(-1, every, 2):
            samples.append(field[0][medium.inside][columns, surface + 1])
            medium.advance(field, points, some)
        found = np.array(samples[lead:]).T
        return found + np.random.default_rng(instrument).normal(0, 1e-3 * np.abs(found).max(), found.shape).astype(
            np.float32
        )
