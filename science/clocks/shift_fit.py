"""Days' shifts along the lag axis from their curves of C, and which of them are beyond doubt."""

import math
from dataclasses import dataclass

import numpy as np

from ..numerics.compiled import compiled
from ..numerics.peaks import STENCIL
from ..numerics.small import median, running_median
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
        is_sure = above_chance(by_delay[1], self.samples) >= SURE
        return _fit(*by_delay, *by_stretch, is_sure, self.omega, self.mean_s, self.square_s2, self.samples)


@compiled(error_model="numpy")
def _fit(
    shift: np.ndarray,
    cc: np.ndarray,
    stretch: np.ndarray,
    stretched_cc: np.ndarray,
    is_sure: np.ndarray,
    omega: float,
    mean_s: float,
    square_s2: float,
    samples: float,
) -> np.ndarray:
    # Where one side is the stronger, a stretch looks partly like a shift, and a shift like a stretch. Small
    # ones are solved for together; of large ones, that which fits better is taken.
    apart, out = max(1 - mean_s**2 / max(square_s2, 1e-30), 0.1), np.empty((2, len(shift)))
    for day in range(len(shift)):
        own = shift[day] if cc[day] > stretched_cc[day] else np.nan
        if abs(stretch[day]) * math.sqrt(square_s2) * omega < 1 and abs(shift[day]) * omega < 1:
            own = (shift[day] - mean_s * stretch[day]) / apart
        error = np.sqrt((1 - cc[day] ** 2) / samples / apart) / max(cc[day], 1e-3) / omega
        out[0, day], out[1, day] = (own, error) if is_sure[day] else (np.nan, np.nan)
    return out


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
    if not _lie_about_zero(shift, error, HARMLESS / omega, present):
        return None
    shifts = judged(shift, error, omega)
    return None if shifts.to_remove.any() else shifts


@compiled()
def _lie_about_zero(shift: np.ndarray, error: np.ndarray, harmless_s: float, present: np.ndarray) -> bool:
    days = known = usual = gap = 0
    for day in range(len(shift)):
        days += present[day]
        if not np.isnan(shift[day]):
            known, usual = known + 1, usual + (abs(shift[day]) < max(3 * error[day], harmless_s))
        if present[day]:
            gap = gap + 1 if np.isnan(shift[day]) else 0
        if gap >= POOL_DAYS:
            return False
    return 2 * known >= days and usual > 0.9 * known


@compiled()
def _departures(values: np.ndarray, errors: np.ndarray) -> tuple[float, np.ndarray]:
    """The level of the first days, for as long as they keep it; and which days lie off it beyond doubt."""
    scatter, drift, count, work = median(errors.copy()), 0.0, len(values), np.empty(len(values))
    if count >= POOL_DAYS:
        for day in range(count - 2):
            work[day] = abs(values[day + 2] - 2 * values[day + 1] + values[day])
        scatter = max(scatter, 1.4826 * median(work[: count - 2]) / math.sqrt(6))
        for day in range(POOL_DAYS - 1):
            work[day] = values[day + 1] - values[day]
        drift = median(work[: POOL_DAYS - 1])
    level, first = running_median(values, POOL_DAYS // 2), min(_FIRST_DAYS, (count + 1) // 2)
    for day in range(first):
        work[day] = values[day] - drift * day * (abs(drift) > 2 * scatter)
    zero, steady = median(work[:first]), 0
    while steady < count and not abs(level[steady] - zero) > 2.5 * scatter:
        work[steady], steady = values[steady], steady + 1
    if steady > _FIRST_DAYS:
        early, late = median(work[: steady // 2]), median(work[steady // 2 : steady])
        creeps = steady < count and abs(late - early) > 4 * scatter / math.sqrt(steady)
        zero = early - (late - early) / 2 if creeps else median(work[:steady])
    off = np.empty(count, np.bool_)
    for day in range(count):
        size, lasting = abs(values[day] - zero), abs(level[day] - zero)
        off[day] = size > 5 * max(errors[day], scatter) or (lasting > 2.5 * scatter and size > lasting / 2)
    return zero, off
