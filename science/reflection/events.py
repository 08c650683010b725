"""One gather's velocity analysis: the reflections that its scan shows, with the picker kept off the multiples."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d

from .conditioning import balanced
from .gathers import unmuted
from .intervals import BOUNDS_M_S, Picks, fit_intervals, knots
from .moveout import MAX_STRETCH
from .multiples import are_peg_legs, are_too_slow, ceiling, slowest_rock, without_multiples
from .peaks import vertex
from .picking import STIFFNESS, cheapest_path
from .scanning import WINDOW, Scan, scan

# An event's ratio of explained to unexplained energy must be so many times that of its surroundings.
SIGNIFICANCE = 12.0
_PASSES = 6
_MOSTLY = 0.7
# Moveout is never quite a hyperbola, and reflectors dip, so no pick is better than this share.
_BEST = 0.003
# With no sea floor to go by, the rock must be faster than water over any span of so many periods.
_SPAN = 10
# Amplitudes are evened over so many periods. With the other two, an event needs about 4% of its neighbours' size.
_EVENED, _FAINT, _UNSEEN = 5, 0.15, 0.1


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
        return self._scan(samples, offset_m, time_s, self.velocities_m_s)

    def alike(self, corrected: np.ndarray, offset_m: np.ndarray, time_s: np.ndarray) -> np.ndarray:
        """The semblance, by time, of a gather that has had NMO."""
        return self._scan(corrected, offset_m, time_s, np.array([1e12])).semblance[0]

    def _scan(self, samples: np.ndarray, offset_m: np.ndarray, time_s: np.ndarray, speeds: np.ndarray) -> Scan:
        """Amplitudes are evened, or a few loud traces would decide the scan and a multiple hide what it crosses.

        But a filter's ringing is as coherent as its event. So what is faint beside its neighbours stays faint, and the
        semblance counts a little energy that is not there.
        """
        period, sizes = round(self.period_s / (time_s[1] - time_s[0])) or 1, np.abs(unmuted(samples))
        loudest = uniform_filter1d(maximum_filter1d(sizes, 2 * _SPAN * period + 1), _SPAN * period + 1)
        even = balanced(
            samples, _EVENED * period + 1, _FAINT * np.maximum(loudest, 0.1 * sizes.max(axis=1, keepdims=True))
        )
        found = scan(even, offset_m, time_s, speeds, self.kind, self.window, self.max_stretch)
        unseen = np.float32(_UNSEEN * self.window / (np.abs(unmuted(even)).max(initial=0) or 1) ** 2) * found.live
        return found._replace(
            semblance=found.semblance * found.power / np.maximum(found.power + unseen * found.semblance, 1e-30)
        )


class Events(NamedTuple):
    time_s: np.ndarray
    rms_m_s: np.ndarray
    error_m_s: np.ndarray


def find_events(
    samples: np.ndarray, offset_m: np.ndarray, time_s: np.ndarray, how: Analysis, floor_s: float = 0.0, dip: float = 0.0
) -> Events:
    """`floor_s` is the sea floor's time, or 0 if it is not known; `dip` is its dip in radians.

    Multiples are predicted from the primaries above them, so each pass is right for at least one more bounce.
    """
    speeds, water, period = how.velocities_m_s, how.water_m_s, how.period_s / (time_s[1] - time_s[0])
    found, plain = how.scanned(samples, offset_m, time_s), replace(how, kind="plain").scanned(samples, offset_m, time_s)
    top = min(int(np.searchsorted(time_s, floor_s)), len(time_s) - 2)
    below, bounce_s = knots(time_s[-1] - time_s[top], how.period_s), floor_s or _SPAN * how.period_s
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
        events = _along(
            (found, plain), np.where(allowed > 0, ratios, 0), np.pad(path, (top, 0), "edge"), offset_m, time_s, how
        )
        events = Events(*(column[events.time_s > floor_s + how.period_s] for column in events))
        if floor_s and how.avoid_multiples:
            events = Events(*(column[~are_peg_legs(*events, floor_s, water, how.period_s)] for column in events))
            slowest = np.where(events.time_s > 2 * floor_s, water, how.bounds_m_s[0])
            events = Events(*(column[~are_too_slow(*events, slowest)] for column in events))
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
    scans: tuple[Scan, Scan],
    ratios: np.ndarray,
    path: np.ndarray,
    offset_m: np.ndarray,
    time_s: np.ndarray,
    how: Analysis,
) -> Events:
    """Semblance is as high on a wavelet's flanks as on its peak, so an event is where the power peaks.

    The second scan is plain. It is twice as sharp as AB, and so places any event whose polarity does not reverse.
    """
    speeds, times, period = how.velocities_m_s, np.arange(len(time_s)), how.period_s / (time_s[1] - time_s[0])
    power = gaussian_filter1d(scans[0].power[path, times] * (ratios[path, times] > 0), period / 4)
    offsets, events = np.sort(np.abs(offset_m)), []
    for at in np.flatnonzero((power == maximum_filter1d(power, 2 * round(period) + 1)) & (power > 0)):
        near = slice(max(0, at - round(period / 2)), at + round(period / 2) + 1)
        powers = [found.power[:, near] * (ratios[:, near] > 0) for found in scans]
        top = _climb(powers[0], int(path[at]), int(at) - near.start)
        ratio, sharp = float(ratios[:, near][top]), _climb(powers[1], *top)
        is_plain = powers[1][sharp] >= _MOSTLY * powers[0][top]
        cell, when = sharp if is_plain else top
        three = powers[int(is_plain)][max(cell - 1, 0) : cell + 2, when]
        if ratio < SIGNIFICANCE or len(three) < 3 or not three.all():
            continue
        speed, when = speeds[cell] + (speeds[1] - speeds[0]) * vertex(three), when + near.start
        live = offsets[: int(scans[0].live[cell, when])]
        # How the arrivals' times move with the logarithm of the velocity.
        spread = np.std((live / speed) ** 2 / np.hypot(time_s[when], live / speed))
        if spread > how.period_s / 10:
            share = np.hypot(_BEST, (1 if is_plain else 2) * how.period_s / (2 * np.pi * spread) * np.sqrt(2 / ratio))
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
