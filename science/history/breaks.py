"""Days from which a pair's correlations no longer go on from those before."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..trust.noise import LIKELY, SURE
from .likeness import Likeness

Kind = Literal["polarity", "moved", "clock"]
# The days with data on one side of a boundary that are compared with the most on the other.
SCALES = (1, 2, 3, 5, 8, 16)
_BEFORE, _AFTER = (np.array(sides)[:, None] for sides in (SCALES + (16,) * 5, (16,) * 6 + SCALES[:-1]))
_FEWEST_FOR_A_CODA = 3
# Shares of the likeness that days have on each side: below the first they are unrelated, above the second alike.
_UNRELATED, _ALIKE = 0.3, 0.6
# No change of velocity up to this is taken for another coda.
_MOST_STRETCH = 0.1
# Noise alone never reverses a coda, but among so many comparisons it now and then repeats like a new one.
_CERTAIN = SURE + 2
_MOST_TRIED = 12
_PERIODS = 50


class Break(NamedTuple):
    """It lies between the days `after` and `day`, and was seen over `SCALES[scale]` days."""

    after: int
    day: int
    kind: Kind
    strength: float
    scale: int
    shift_s: float


@dataclass(frozen=True)
class _Boundaries:
    """For `[comparison, boundary]`: the mean C of two days within each side, and across; and the latter's error."""

    first: np.ndarray
    at: np.ndarray
    stop: np.ndarray
    within: np.ndarray
    across: np.ndarray
    error: np.ndarray
    both_repeat: np.ndarray
    strength: np.ndarray

    @classmethod
    def of(cls, record: Likeness, low: int, high: int) -> "_Boundaries":
        sums, samples = record.sums, record.samples
        at = np.arange(low + 1, high) + 0 * _BEFORE
        first, stop = np.maximum(at - _BEFORE, low), np.minimum(at + _AFTER, high)
        sizes = np.array([at - first, stop - at])
        starts, ends = np.array([first, at, first]), np.array([at, stop, stop])
        boxes = sums[ends, ends] - 2 * sums[starts, ends] + sums[starts, starts]
        couples = sizes * (sizes - 1)
        own, across = boxes[:2] / np.maximum(couples, 1), (boxes[2] - boxes[0] - boxes[1]) / (2 * sizes[0] * sizes[1])
        both_repeat = ((own * np.sqrt(samples * couples / 2) >= _CERTAIN) & (sizes >= _FEWEST_FOR_A_CODA)).all(axis=0)
        within = np.where(both_repeat, np.sqrt(np.abs(own[0] * own[1])), np.maximum(own.max(axis=0), 0))
        error = np.sqrt((1 / sizes + within).prod(axis=0) / samples)
        energy = np.where(couples > 0, own, np.maximum(within, -across)).sum(axis=0) - 2 * across
        return cls(first, at, stop, within, across, error, both_repeat, energy / (1 / sizes).sum(axis=0))

    @property
    def steady(self) -> np.ndarray:
        """For each boundary, bit n says that the coda clearly goes on, seen over `SCALES[n]` days on either side."""
        alike = (self.across >= LIKELY * self.error) & (self.across >= _ALIKE * self.within)
        alike[: len(SCALES) - 1] &= alike[len(SCALES) :]
        return np.packbits(alike[: len(SCALES)], axis=0, bitorder="little")[0]

    def likeliest(self) -> tuple[int, int] | None:
        is_reversed = (-self.across >= SURE * self.error) & (-self.across >= _UNRELATED * self.within)
        is_unrelated = (self.across < _UNRELATED * self.within) & (self.within - self.across >= _CERTAIN * self.error)
        strength = np.where(is_reversed | is_unrelated & self.both_repeat, self.strength, 0)
        row, column = np.unravel_index(strength.argmax(), strength.shape)
        return (int(row), int(column)) if strength.any() else None


def reach_s(distance_km: float, band_hz: tuple[float, float]) -> float:
    """The lags that are compared. They do not depend on the coda that is measured."""
    return round(distance_km, 1) + 2 * _PERIODS / sum(band_hz)


def find_breaks(
    daily: np.ndarray, days: np.ndarray, lag_s: np.ndarray, band_hz: tuple[float, float], max_shift_s: float
) -> tuple[list[Break], np.ndarray]:
    """From `daily[day, lag]` on the rising `days`. Also the bits of `_Boundaries.steady` from each day to the next.

    A change of velocity is no break, and neither is a clock's step up to `max_shift_s`, or a day with no coda.
    """
    if len(days) < 2:
        return [], np.zeros(0, np.uint8)
    record = Likeness(daily, lag_s, band_hz)
    waiting = [(0, len(days), _Boundaries.of(record, 0, len(days)))]
    found: dict[int, Break] = {}
    steady = waiting[0][2].steady
    for _ in range(_MOST_TRIED):
        index = None
        while waiting and not index:
            low, high, seen = waiting.pop()
            index = seen.likeliest()
        if not index:
            break
        first, at, stop = (int(each[index]) for each in (seen.first, seen.at, seen.stop))
        level = max(seen.within[index], -seen.across[index])
        kind, shift_s = _kind(record, range(first, at), range(at, stop), level, max_shift_s)
        if kind == "moved" and not seen.both_repeat[index]:
            kind = None
        if kind and not found.pop(at, None):
            scale = int(np.searchsorted(SCALES, min(at - first, stop - at), "right")) - 1
            strength = float(seen.strength[index]) * math.sqrt(record.samples)
            found[at] = Break(int(days[at - 1]), int(days[at]), kind, strength, scale, shift_s)
        # A reversal is undone, and not cut at. If it was brief or false, all the later days then show that.
        if kind == "polarity":
            record.flip(range(at, high))
        parts = [(low, high)] if kind == "polarity" else [(low, at), (at, high)]
        waiting += [(a, b, _Boundaries.of(record, a, b)) for a, b in parts if b - a > 1]
    return sorted(found.values()), steady


def _kind(record: Likeness, before: range, after: range, level: float, max_shift_s: float) -> tuple[Kind | None, float]:
    """What makes the two sides as alike as their days' `level` promises: a stretch and a shift, a sign, or nothing."""
    # The more is tried, the higher the best that chance gives.
    chance, in_the_plane = ((SURE + more) / math.sqrt(record.samples) for more in (-0.5, 1))
    stretches = record.stretches(_MOST_STRETCH)
    # A drifting clock also makes the sides unlike, but not their nearest days. The very nearest may hold both codas.
    for count in (1, 2, 4):
        near = (before[:-1] or before)[-count:], (after[1:] or after)[:count]
        cc, shifts_s = record.correlation(*near, np.zeros(1))
        best = cc[0, np.abs(shifts_s) <= max_shift_s].max()
        if best >= max(chance, _ALIKE * record.expected(*near, level), cc.max()):
            doubt = math.sqrt(max(1 - best**2, 0) / record.samples)
            if best - doubt >= -record.by_stretch(*near, stretches).min():
                return None, 0.0

    expected = record.expected(before, after, level)
    least, nearly_all = _ALIKE * expected, 0.8 * expected
    unshifted = record.by_stretch(before, after, stretches)
    if unshifted.max() >= max(chance, nearly_all, -unshifted.min()):
        return None, 0.0
    cc, shifts_s = record.correlation(before, after, stretches)
    if -unshifted.min() >= max(chance, least, cc.max()):
        return "polarity", 0.0
    needed = np.full(cc.shape, max(in_the_plane, least), np.float32)
    needed[len(stretches) // 2] = needed[:, 0] = max(chance, least)
    if (cc >= needed).any():
        shift_s = float(shifts_s[np.where(cc >= needed, cc, 0).max(axis=0).argmax()])
        return ("clock", shift_s) if abs(shift_s) > max_shift_s else (None, 0.0)
    return "moved" if nearly_all >= chance else None, 0.0
