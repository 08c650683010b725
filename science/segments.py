"""How a day is cut into segments, and which frequencies of each are kept."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Segments:
    """Lengths are in samples at `rate_hz`. `padded_s` is a whole number of samples at any round rate."""

    band_hz: tuple[float, float]
    rate_hz: float
    length: int
    step: int
    padded_s: float

    @classmethod
    def of(
        cls,
        band_hz: tuple[float, float],
        rate_hz: float,
        lag_rate_hz: float,
        segment_s: float,
        overlap: float,
        max_lag_s: float,
    ) -> "Segments":
        """Padding comes in coarse steps, so that most changes of `max_lag_s` can reuse stored spectra."""
        padding_s = segment_s / 4
        while padding_s < max_lag_s:
            padding_s *= 2
        unit_s = math.lcm(*(Fraction(rate).limit_denominator(1000).denominator for rate in (rate_hz, lag_rate_hz)))
        padded_s = unit_s * _smooth(math.ceil((segment_s + padding_s) / unit_s))
        length = math.floor(segment_s * rate_hz + 1e-9)
        return cls(band_hz, rate_hz, length, max(1, round(length * (1 - overlap))), float(padded_s))

    @property
    def padded(self) -> int:
        return round(self.padded_s * self.rate_hz)

    @cached_property
    def starts(self) -> np.ndarray:
        return np.arange(0, round(86_400 * self.rate_hz) - self.length + 1, self.step)

    def within_stacks(self, stack_s: int) -> list[slice]:
        """The segments that lie wholly in each of the day's stacks, so that no two stacks share a sample."""
        edges = np.arange(0, 86_400 + 1, stack_s) * self.rate_hz
        # A step is a whole number of samples, so the grid may lie a little off the edges.
        slack = 0.01 * self.length
        firsts, stops = (
            np.searchsorted(self.starts, at) for at in (edges[:-1] - slack, edges[1:] - self.length + slack)
        )
        return list(map(slice, firsts.tolist(), stops.tolist()))

    @property
    def bins(self) -> range:
        low, high = self.band_hz
        return range(math.ceil(low * self.padded_s - 1e-9), math.floor(high * self.padded_s + 1e-9) + 1)

    @property
    def frequency_hz(self) -> np.ndarray:
        return np.array(self.bins) / self.padded_s


def lag_axis(max_lag_s: float, rate_hz: float) -> np.ndarray:
    """Lags in seconds, with zero in the middle."""
    half = math.ceil(max_lag_s * rate_hz - 1e-9)
    return np.arange(-half, half + 1) / rate_hz


def _smooth(least: int) -> int:
    """The next number with no prime factor above 5. It is part of the store format, so no library picks it."""
    number = least
    while pow(30, number.bit_length(), number):
        number += 1
    return number
