"""Days' shifts along the lag axis from their curves of C, and which of them are beyond doubt."""

import math
from dataclasses import dataclass

import numpy as np

from ..numerics.compiled import compiled
from ..numerics.peaks import STENCIL
from ..trust.noise import SURE, above_chance

# Between two trials the shortest wave turns by this many radians.
_TURN = 0.9
# A day too noisy to be measured alone is measured with so many around it; and so many make a level.
POOL_DAYS = 9
_FIRST_DAYS = 5
# In radians of the waves themselves: a smaller shift does nothing to dv/v, and a larger one is a clock error.
HARMLESS, _HARMFUL = 0.1, 0.3


@dataclass(frozen=True)
class Shifts:
    """In s, from the first days. `measured` is NaN where unknown, and `to_remove` is 0 unless beyond doubt.

    A shift of `harmful_s` or more is a clock error.
    """

    measured: np.ndarray
    to_remove: np.ndarray
    harmful_s: float

    @classmethod
    def unknown(cls, days: int) -> "Shifts":
        return cls(np.full(days, np.nan), np.zeros(days), np.inf)


@dataclass(frozen=True)
class Waves:
    """Their angular frequency; the mean and the mean square of their lags; and their independent samples."""

    omega: float
    mean_s: float
    square_s2: float
    samples: float

    @classmethod
    def of(cls, delayed: np.ndarray, delays_s: np.ndarray, at_s: np.ndarray, samples: float) -> "Waves":
        """From a reference of unit energy at each trial delay, `[delay, lag]`."""
        middle = len(delays_s) // 2
        power = ((delayed[middle + 1] - delayed[middle - 1]) / (delays_s[middle + 1] - delays_s[middle - 1])) ** 2
        total = max(float(power.sum()), 1e-30)
        return cls(math.sqrt(total), float(at_s @ power) / total, float(at_s**2 @ power) / total, samples)

    def fit(self, by_delay: np.ndarray, by_stretch: np.ndarray) -> np.ndarray:
        """Each day's shift and its error, from its `best` delay and stretch. NaN where chance could give its C."""
        (shift, cc), (stretch, stretched_cc) = by_delay, by_stretch
        # Where one side is the stronger, a stretch looks partly like a shift, and a shift like a stretch. Small
        # ones are solved for together; of large ones, that which fits better is taken.
        apart = max(1 - self.mean_s**2 / max(self.square_s2, 1e-30), 0.1)
        small = np.maximum(np.abs(stretch) * math.sqrt(self.square_s2), np.abs(shift)) * self.omega < 1
        shift = np.where(small, (shift - self.mean_s * stretch) / apart, np.where(cc > stretched_cc, shift, np.nan))
        error = np.sqrt((1 - cc**2) / self.samples / apart) / np.maximum(cc, 1e-3) / self.omega
        return np.where(above_chance(cc, self.samples) >= SURE, [shift, error], np.nan)


def coarse_trials(limit: float, radians: float) -> np.ndarray:
    """From -limit to +limit, for a quantity of which each unit turns the shortest wave by so many `radians`."""
    half = max(STENCIL, math.ceil(limit * radians / _TURN))
    return np.arange(-half, half + 1) * (limit / half)


def judged(shift: np.ndarray, error: np.ndarray, omega: float) -> Shifts:
    known = np.flatnonzero(~np.isnan(shift))
    if not len(known):
        return Shifts.unknown(len(shift))
    zero, off = _departures(shift[known], error[known])
    measured = shift - zero
    off &= np.abs(measured[known]) * omega > HARMLESS
    to_remove = np.interp(np.arange(len(shift)), known, measured[known] * off) if off.any() else np.zeros(len(shift))
    return Shifts(measured, to_remove, _HARMFUL / omega)


def if_plainly_steady(shift: np.ndarray, error: np.ndarray, omega: float, present: np.ndarray) -> Shifts | None:
    """The shifts, if most days have one, with no long gap, and they lie about zero as closely as their errors say."""
    known = ~np.isnan(shift)
    gaps = np.diff(np.flatnonzero(known[present]), prepend=-1, append=present.sum())
    if known.sum() < present.sum() / 2 or gaps.max() > POOL_DAYS:
        return None
    usual = np.abs(shift[known]) < np.maximum(3 * error[known], HARMLESS / omega)
    shifts = judged(shift, error, omega)
    return shifts if usual.mean() > 0.9 and not shifts.to_remove.any() else None


@compiled()
def _departures(values: np.ndarray, errors: np.ndarray) -> tuple[float, np.ndarray]:
    """The level of the first days, for as long as they keep it; and which days lie off it beyond doubt."""
    scatter, drift, half = np.median(errors), 0.0, POOL_DAYS // 2
    if len(values) >= POOL_DAYS:
        scatter = max(scatter, 1.4826 * np.median(np.abs(np.diff(values, 2))) / math.sqrt(6))
        drift = np.median(np.diff(values[:POOL_DAYS]))
    level = np.array([np.median(values[max(0, day - half) : day + half + 1]) for day in range(len(values))])
    first = values[: min(_FIRST_DAYS, (len(values) + 1) // 2)]
    zero = np.median(first - drift * np.arange(len(first)) * (abs(drift) > 2 * scatter))
    steady = values[np.cumsum(np.abs(level - zero) > 2.5 * scatter) == 0]
    if len(steady) > _FIRST_DAYS:
        early, late = np.median(steady[: len(steady) // 2]), np.median(steady[len(steady) // 2 :])
        creeps = len(steady) < len(values) and abs(late - early) > 4 * scatter / math.sqrt(len(steady))
        zero = early - (late - early) / 2 if creeps else np.median(steady)
    size, lasting = np.abs(values - zero), np.abs(level - zero)
    return zero, (size > 5 * np.maximum(errors, scatter)) | ((lasting > 2.5 * scatter) & (size > lasting / 2))
