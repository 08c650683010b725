"""A channel's noise over a day, and the frequencies at which it is given."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

STEPS_AN_OCTAVE = 8
# Levels are taken in so many parts of the band.
PARTS = 3


@dataclass(frozen=True)
class DayNoise:
    """`power_db` is the day's mean power spectral density, re 1 (m/s²)²/Hz or, `in_counts`, re 1 count²/Hz.

    `level_db` is the median power in each part of the band, which an earthquake hardly moves. Only its changes
    have a meaning. Both are NaN where there was too little to measure.
    """

    power_db: np.ndarray
    level_db: np.ndarray
    in_counts: bool


@lru_cache(maxsize=8)
def power_edges(lowest_hz: float, highest_hz: float) -> np.ndarray:
    first = math.ceil(STEPS_AN_OCTAVE * math.log2(lowest_hz) + 0.5)
    last = math.floor(STEPS_AN_OCTAVE * math.log2(highest_hz) - 0.5)
    return 2 ** ((np.arange(first, last + 2) - 0.5) / STEPS_AN_OCTAVE)


def power_frequencies(reach_hz: tuple[float, float]) -> np.ndarray:
    """The middles of the eighths of an octave that lie wholly within `reach_hz`. They count from 1 Hz."""
    return power_edges(*reach_hz)[:-1] * 2 ** (0.5 / STEPS_AN_OCTAVE)


def part_edges(band_hz: tuple[float, float]) -> np.ndarray:
    low, high = band_hz
    return low * (high / low) ** (np.arange(PARTS + 1) / PARTS)
