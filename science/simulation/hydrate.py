"""A deep-water line over flat beds of mud, with hydrate and gas: rays through the layers, and Zoeppritz's
coefficients.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..reflection.layers import rays
from ..reflection.shaping import ricker
from ..rocks.avo import zoeppritz
from ..rocks.medium import velocities
from .arrivals import traces_of

WATER_M_S = 1500.0
# Below the sea floor. The hydrate is the fourth bed, and the gas the fifth.
BASES_M = np.array([90.0, 175, 250, 400, 490, 590, 700, 810, 930])
HYDRATE, GAS = 3, 4
# Beds differ from the trend by so much porosity, or they would not reflect.
_BEDS = np.array([0.012, -0.012, 0.012, 0, 0, -0.012, 0.012, -0.012, 0.012, -0.012])


@dataclass(frozen=True)
class Basin:
    """Hydrate and gas lie under midpoints beyond `from_m`. The noise is a share of the beds' usual reflection."""

    shots: int = 110
    channels: int = 180
    spacing_m: float = 25.0
    shot_spacing_m: float = 37.5
    water_m: float = 2000.0
    hydrate: float = 0.3
    gas: float = 0.05
    from_m: float = 600.0
    noise: float = 0.2
    peak_hz: float = 30.0

    @property
    def time_s(self) -> np.ndarray:
        return 2.4 + 0.004 * np.arange(640)

    @property
    def offset_m(self) -> np.ndarray:
        return 4500 - self.spacing_m * np.arange(self.channels)[::-1] + 60

    def beds(self, is_charged: bool) -> np.ndarray:
        """Vp, Vs and density by bed. The last has no base."""
        middle_m = np.append(BASES_M - np.diff(BASES_M, prepend=0) / 2, BASES_M[-1] + 60)
        pores, bed = 0.62 - 2e-4 * middle_m + _BEDS, np.arange(len(middle_m))
        stiff = velocities(pores, middle_m, self.hydrate * is_charged * (bed == HYDRATE), "load_bearing")
        return np.where(bed == GAS, velocities(pores, middle_m, self.gas * is_charged, "uniform_gas"), stiff)

    def _gather(self, is_charged: bool) -> tuple[np.ndarray, float]:
        media = np.column_stack([(WATER_M_S, 0, 1024), self.beds(is_charged)])
        thickness_s, times, sizes = 2 * np.append(self.water_m, np.diff(BASES_M, prepend=0)) / media[0, :-1], [], []
        for count in range(1, len(thickness_s) + 1):
            time_s, slowness = rays(thickness_s[:count], media[0, :count], self.offset_m)
            degrees = np.degrees(np.arcsin(np.nan_to_num(slowness) * media[0, count - 1]))
            times.append(np.nan_to_num(time_s, nan=99))
            sizes.append(zoeppritz(tuple(media[:, count - 1]), tuple(media[:, count]), degrees).real / times[-1])
        wavelet = ricker(0.004 * np.arange(-25, 26), self.peak_hz)
        return traces_of(np.array(times).T, np.array(sizes).T, self.time_s, wavelet), float(
            np.median(np.abs(sizes)[1:, 0])
        )

    @cached_property
    def _gathers(self) -> list[tuple[np.ndarray, float]]:
        return [self._gather(False), self._gather(True)]

    def shot(self, number: int, seed: int = 0) -> np.ndarray:
        """`[channel, time]`, near channel first."""
        (plain, size), (charged, _) = self._gathers
        samples = np.where((number * self.shot_spacing_m - self.offset_m / 2 > self.from_m)[:, None], charged, plain)
        return samples + np.float32(self.noise * size) * np.random.default_rng([number, seed]).standard_normal(
            samples.shape, np.float32
        )
