"""From a station's single days to its level on each: a slow drift, a few jumps that may heal, and bad days.

How fast it drifts, and how noisy its days are, is taken from the series itself. Where the days leave a choice open,
such as whether there was a jump at all, the result is the mean over the choices, and its error spans them.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter

import numpy as np

from .smoother import BAD_SCALE, HEALING, JUMP_RATE, JUMP_SCALE, search, smooth

# The daily drifts that are tried, as variances in units of the noise.
_DRIFTS = 10.0 ** np.arange(-4, 2.1, 0.5)
_USUAL_DRIFT, _USUAL_BAD_RATE = 0.003, 0.02
# An explanation is left out if the logarithm of its odds is so far behind.
_NEGLIGIBLE = 3.0
# A jump may heal with the logarithm of time, from either of these days on.
_HEALING_DAYS = (1.0, 10.0)
_SLOPE_DAYS = 45
# A jump is also tried on so many of the days with data on each side.
_NEAR = 3
# The stated errors count as much as so many days in the scale of the noise, which is at least this share of them.
_STATED_DAYS, _LEAST_SCALE = 10, 0.5
# A series with more jumps is taken as it comes, with no choices weighed.
_MOST_WEIGHED = 12
_ODDS = attrgetter("odds")


@dataclass(frozen=True)
class Sharp:
    """`jumps` are indices of days, and `noise` is that of a usual single day."""

    level: np.ndarray
    error: np.ndarray
    jumps: tuple[int, ...]
    noise: float


@dataclass(frozen=True)
class _Model:
    """`jumps` holds (day, rough size). `odds` is a logarithm, which is added to the evidence of its fit."""

    series: np.ndarray
    noise: np.ndarray
    drift: float
    jumps: tuple[tuple[int, float], ...]
    odds: float = 0.0

    @cached_property
    def fit(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The level, its variance, and the logarithm of the evidence. Jumps and healing are found by least squares."""
        days, shapes, widths = np.arange(len(self.series)), [], []
        for day, size in self.jumps:
            healed = [np.log1p(np.maximum(days - day, 0) / start) for start in _HEALING_DAYS]
            # A wandering level lags behind a season, and the jump would take up that lag. So it gets a slope to lie on.
            shapes += [days >= day, np.tanh((days - day) / _SLOPE_DAYS), *healed]
            widths += [3 * abs(size), 1.0, *[HEALING * abs(size)] * len(healed)]
        rows = np.array([self.series, *shapes], float)
        rows[1:] *= np.array(widths)[:, None]
        (levels, solved, _), variances, determinant = smooth(rows, self.noise, np.full(len(days), self.drift))
        products = rows @ solved.T
        if not self.jumps:
            return levels[0], variances[0], self.odds - (determinant + products[0, 0]) / 2
        system, unseen = products[1:, 1:] + np.eye(len(widths)), rows[1:] - levels[1:]
        sizes, spreads = np.split(np.linalg.solve(system, np.column_stack([products[1:, 0], unseen])), [1], axis=1)
        misfit = products[0, 0] - products[1:, 0] @ sizes[:, 0] + determinant + np.linalg.slogdet(system)[1]
        return levels[0] + sizes[:, 0] @ unseen, variances[0] + (spreads * unseen).sum(axis=0), self.odds - misfit / 2


def sharpen(daily: np.ndarray, error: np.ndarray) -> Sharp:
    """From single days, NaN where missing, and their errors, which need to be right only in proportion."""
    present = np.flatnonzero(np.isfinite(daily + error) & (error > 0))
    if not len(present):
        return Sharp(np.full(len(daily), np.nan), np.full(len(daily), np.nan), (), np.nan)
    usual, middle = float(np.median(error[present])), float(np.median(daily[present]))
    series, noise = np.zeros(len(daily)), np.full(len(daily), np.inf)
    noise[present] = (error[present] / usual) ** 2
    unit = usual * _scale((daily[present] - middle) / usual, noise[present])
    series[present] = (daily[present] - middle) / unit
    bad_rate = _bad_rate(_explanations(series, noise, _USUAL_BAD_RATE)[0], noise)
    models = _explanations(series, noise, bad_rate)
    level, variance = _mixed([(*_weighed(model, noise, present, bad_rate), model.odds) for model in models])
    return Sharp(middle + unit * level, unit * np.sqrt(variance), tuple(day for day, _ in models[0].jumps), unit)


def _scale(series: np.ndarray, noise: np.ndarray) -> float:
    """The noise over its stated size, from the changes between one value and the next."""
    changes = np.abs(np.diff(series)) / np.sqrt(noise[1:] + noise[:-1])
    ordinary = changes[changes <= 3.5 * 1.4826 * np.median(changes)] if len(changes) > _STATED_DAYS else changes[:0]
    return max(float(np.sqrt((ordinary @ ordinary + _STATED_DAYS) / (len(ordinary) + _STATED_DAYS))), _LEAST_SCALE)


def _explanations(series: np.ndarray, noise: np.ndarray, bad_rate: float) -> list[_Model]:
    """The best with each number of jumps that is not too unlikely, the likeliest first."""
    by_count = defaultdict(list)
    for drift in _DRIFTS[::2]:
        both, evidence, raised = search(series, noise, drift, bad_rate)
        for jumps, odds in zip(both, evidence, strict=True):
            listed = tuple((int(day), float(jumps[day])) for day in np.flatnonzero(jumps))
            by_count[len(listed)].append(_Model(series, raised, drift, listed, odds + _drift_odds(drift)))
    models = [
        replace(max(some, key=_ODDS), odds=np.logaddexp.reduce([*map(_ODDS, some)])) for some in by_count.values()
    ]
    models.sort(key=_ODDS, reverse=True)
    return [model for model in models[:3] if model.odds > models[0].odds - _NEGLIGIBLE]


def _drift_odds(drift: float) -> float:
    """A level that moves by much of the noise every day is rare, and would pass for a jump in a short record."""
    return -math.log1p(drift / _USUAL_DRIFT) / 2


def _bad_rate(model: _Model, noise: np.ndarray) -> float:
    """The newest day does not count, since it may be a jump."""
    is_bad = (model.noise > noise)[noise < np.inf][:-1]
    return float((is_bad.sum() + _USUAL_BAD_RATE * _STATED_DAYS) / (len(is_bad) + _STATED_DAYS))


def _weighed(model: _Model, noise: np.ndarray, present: np.ndarray, bad_rate: float) -> tuple[np.ndarray, np.ndarray]:
    """Its level and variance over the drifts, the days of its jumps, and the two ways in which it may end."""
    near = [drift for drift in _DRIFTS if 0.09 < drift / model.drift < 101]
    drifts = [replace(model, drift=drift, odds=_drift_odds(drift)) for drift in near]
    level, variance = _mixed([each.fit for each in drifts])
    best = max(drifts, key=lambda each: each.fit[2])
    # A jump is drawn on its likeliest day, so that it keeps its size. The other days widen the error.
    for index in range(len(best.jumps) * (len(best.jumps) <= _MOST_WEIGHED)):
        rivals = [best, *_other_days(best, index, present)]
        (mean, spread), likeliest = _mixed([each.fit for each in rivals]), max(rivals, key=lambda each: each.fit[2])
        level = level + likeliest.fit[0] - best.fit[0]
        variance = variance + np.maximum(spread + (mean - likeliest.fit[0]) ** 2 - best.fit[1], 0)
    mean, spread = _mixed([each.fit for each in (best, *_other_endings(best, noise, present[-1], bad_rate))])
    return level + mean - best.fit[0], variance + np.maximum(spread - best.fit[1], 0)


def _other_days(model: _Model, index: int, present: np.ndarray) -> list[_Model]:
    (day, size), rest = model.jumps[index], model.jumps[:index] + model.jumps[index + 1 :]
    at, taken = int(np.searchsorted(present, day)), {day for day, _ in model.jumps}
    near = present[max(1, at - _NEAR) : at + _NEAR + 1].tolist()
    return [replace(model, jumps=(*rest, (other, size))) for other in near if other not in taken]


def _other_endings(model: _Model, noise: np.ndarray, last: int, bad_rate: float) -> list[_Model]:
    """A newest value that stands apart is a bad day or a jump, and only their usual rates can say which."""
    raised, size = model.noise.copy(), dict(model.jumps).get(last) or float(np.sqrt(model.noise[last] - noise[last]))
    if not size:
        return []
    scale = BAD_SCALE * np.sqrt(noise[last])
    odds = np.log(JUMP_RATE * JUMP_SCALE / (JUMP_SCALE**2 + size**2) / (bad_rate * scale / (scale**2 + size**2)))
    if raised[last] > noise[last]:
        raised[last] = noise[last]
        other = replace(model, noise=raised, jumps=(*model.jumps, (last, size)))
    else:
        raised[last], odds = noise[last] + size**2, -odds
        other = replace(model, noise=raised, jumps=tuple(jump for jump in model.jumps if jump[0] != last))
    return [replace(other, odds=other.odds + odds + model.fit[2] - other.fit[2])]


def _mixed(fits: list[tuple[np.ndarray, np.ndarray, float]]) -> tuple[np.ndarray, np.ndarray]:
    levels, variances, evidence = map(np.array, zip(*fits, strict=True))
    weights = np.exp(evidence - evidence.max())
    mean = weights @ levels / weights.sum()
    return mean, weights @ (variances + (levels - mean) ** 2) / weights.sum()
