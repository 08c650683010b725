"""One gather's velocity analysis: the reflections that its scan shows, with the picker kept off the multiples."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d

from .conditioning import balanced
from .intervals import BOUNDS_M_S, Picks, fit_intervals, knots
from .moveout import MAX_STRETCH
from .multiples import ceiling, slowest_rock, without_multiples
from .picking import STIFFNESS, cheapest_path
from .scanning import WINDOW, Scan, scan

# An event's ratio of explained to unexplained energy must be so many times that of its surroundings.
SIGNIFICANCE = 12.0
_PASSES = 6
# Moveout is never quite a hyperbola, and reflectors dip, so no pick is better than this share.
_BEST = 0.003
# With no sea floor to go by, the rock must be faster than water over any span of so many periods.
_SPAN = 10


@dataclass(frozen=True)
class Analysis:
    """How to analyse a gather. `period_s` is the dominant one."""

    velocities_m_s: np.ndarray
    period_s: float
    water_m_s: float
    kind: str = "ab"
    window: int = WINDOW
    max_stretch: float = MAX_STRETCH
    stiffness: float = STIFFNESS
    avoid_multiples: bool = True
    bounds_m_s: tuple[float, float] = BOUNDS_M_S

    def scanned(self, samples: np.ndarray, offset_m: np.ndarray, time_s: np.ndarray) -> Scan:
        even = self._even(samples, time_s)
        return scan(even, offset_m, time_s, self.velocities_m_s, self.kind, self.window, self.max_stretch)

    def alike(self, corrected: np.ndarray, offset_m: np.ndarray, time_s: np.ndarray) -> np.ndarray:
        """The semblance, by time, of a gather that has had NMO."""
        return scan(self._even(corrected, time_s), offset_m, time_s, [1e12], self.kind, self.window).semblance[0]

    def _even(self, samples: np.ndarray, time_s: np.ndarray) -> np.ndarray:
        """Loud traces and stretches are turned down, or a few would decide the scan."""
        return balanced(samples, round(20 * self.period_s / (time_s[1] - time_s[0])) + 1, 0.1)


class Events(NamedTuple):
    time_s: np.ndarray
    rms_m_s: np.ndarray
    error_m_s: np.ndarray


def find_events(
    found: Scan, offset_m: np.ndarray, time_s: np.ndarray, how: Analysis, floor_s: float = 0.0, dip: float = 0.0
) -> Events:
    """`floor_s` is the sea floor's time, or 0 if it is not known; `dip` is its dip in radians.

    Multiples are predicted from the primaries above them, so each pass is right for at least one more bounce.
    """
    speeds, water, period = how.velocities_m_s, how.water_m_s, how.period_s / (time_s[1] - time_s[0])
    top = min(int(np.searchsorted(time_s, floor_s)), len(time_s) - 2)
    below, bounce_s = knots(time_s[-1] - time_s[top], 2 * how.period_s), floor_s or _SPAN * how.period_s
    fastest = np.sqrt((floor_s * water**2 + (time_s - floor_s).clip(0) * how.bounds_m_s[1] ** 2) / time_s.clip(1e-9))
    ratios = _ratio(found.semblance, found.live, 1 + (how.kind == "ab"))
    ratios /= _background(ratios, round(_SPAN * period) + 1)
    ratios[speeds[:, None] > np.maximum(fastest, 1.1 * water)] = 0
    # Few live traces are alike by chance, so the path follows what is significant, and not the semblance itself.
    possible = ratios / (ratios + np.float32(3 * SIGNIFICANCE))
    coherent = maximum_filter1d(ratios.max(axis=0), 2 * round(2 * period) + 1) > SIGNIFICANCE
    has_parent = np.interp(time_s - floor_s, time_s, coherent, 0) * floor_s > 0
    has_multiples = (time_s > 2 * bounce_s - 2 * how.period_s) & how.avoid_multiples
    start = int(np.abs(speeds - water).argmin()) if floor_s or time_s[0] < _SPAN * how.period_s else -1
    rms, path = np.full(len(time_s), water), np.zeros(0, int)
    for _ in range(_PASSES):
        layer = np.where(has_parent, slowest_rock(time_s, rms, floor_s, water), water)
        allowed = without_multiples(possible, speeds, ceiling(time_s, rms, bounce_s, layer, dip) * has_multiples)
        before, path = path, cheapest_path(allowed[:, top:], start, how.stiffness)
        if np.array_equal(before, path):
            break
        events = _along(found, np.where(allowed > 0, ratios, 0), np.pad(path, (top, 0), "edge"), offset_m, time_s, how)
        events = Events(*(column[events.time_s > floor_s + how.period_s] for column in events))
        fit = fit_intervals(Picks.of(*events, floor_s, water), below, water, how.bounds_m_s)
        moment = np.interp(time_s - floor_s, fit.below_s, fit.moment) + np.minimum(time_s, floor_s) * water**2
        rms = np.sqrt(np.where(time_s > floor_s, moment / time_s.clip(1e-9), water**2))
    return events


def _ratio(semblance: np.ndarray, live: np.ndarray, terms: int) -> np.ndarray:
    """Explained over unexplained energy, each by its degrees of freedom: about 1 for noise."""
    return semblance / np.maximum(1 - semblance, 0.02) * np.maximum(live - terms, 0) / terms


def _background(ratios: np.ndarray, span: int) -> np.ndarray:
    """By time. Noise that neighbouring traces share, and what is left of multiples, raise it above 1."""
    ordered = np.sort(np.where(ratios[::4] > 0, ratios[::4], np.inf), axis=0)
    counts = np.isfinite(ordered).sum(axis=0)
    lower = np.where(counts > 0, ordered[counts // 4, np.arange(ratios.shape[1])], 0)
    return np.maximum(1, 2 * uniform_filter1d(np.minimum(lower, 20), span))


def _along(
    found: Scan,
    allowed: np.ndarray,
    path: np.ndarray,
    offset_m: np.ndarray,
    time_s: np.ndarray,
    how: Analysis,
) -> Events:
    """Semblance is as high on a wavelet's flanks as on its peak, so an event is where the power peaks."""
    speeds, times, period = how.velocities_m_s, np.arange(len(time_s)), how.period_s / (time_s[1] - time_s[0])
    terms, offsets = 1 + (how.kind == "ab"), np.sort(np.abs(offset_m))
    power = gaussian_filter1d(found.power[path, times] * (allowed[path, times] > 0), period / 4)
    events = []
    for at in np.flatnonzero((power == maximum_filter1d(power, 2 * round(period) + 1)) & (power > 0)):
        near = slice(max(0, at - round(period / 2)), at + round(period / 2) + 1)
        profile = found.power[:, near] * (allowed[:, near] > 0)
        cell, when = _climb(profile, int(path[at]), at - near.start)
        when += near.start
        ratio = float(allowed[cell, when])
        if not 0 < cell < len(speeds) - 1 or ratio < SIGNIFICANCE or not allowed[cell - 1, when]:
            continue
        three = found.power[cell - 1 : cell + 2, when].astype(float)
        bend = three[0] - 2 * three[1] + three[2]
        speed = speeds[cell] + (speeds[1] - speeds[0]) * (
            np.clip((three[0] - three[2]) / (2 * bend), -1, 1) if bend < 0 else 0
        )
        live = offsets[: int(found.live[cell, when])]
        # How the arrivals' times move with the logarithm of the velocity.
        spread = np.std((live / speed) ** 2 / np.hypot(time_s[when], live / speed)) if len(live) > 1 else 0.0
        if spread > how.period_s / 10:
            share = np.hypot(_BEST, terms * how.period_s / (2 * np.pi * spread) * np.sqrt(2 / ratio))
            events.append((time_s[when], speed, speed * share))
    return Events(*np.array(events).reshape(-1, 3).T)


def _climb(values: np.ndarray, row: int, column: int) -> tuple[int, int]:
    while True:
        low, left = max(0, row - 2), max(0, column - 1)
        around = values[low : row + 3, left : column + 2]
        down, right = np.unravel_index(around.argmax(), around.shape)
        if around[down, right] <= values[row, column]:
            return row, column
        row, column = low + int(down), left + int(right)
