"""One station's model: its terms, what they leave, and how well they foretell days that they were not fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..outliers import median_filter, nanmedian
from .fit import Fit, fit
from .terms import Cause

# Unless told where the fit ends, the skill is that of a fit to this share of the days, on the rest.
_FITTED_SHARE = 2 / 3
_FEWEST_JUDGED = 10


@dataclass(frozen=True)
class Explained:
    """`terms[cause, day]`, the `offset` and their `error` are of current windows; `daily` is the sum for single days.

    A cause that was not taken is zero. `skill` is NaN if too few days were left out of the fit.
    """

    fit: Fit
    terms: np.ndarray
    offset: float
    error: np.ndarray
    daily: np.ndarray
    skill: float


def explain(
    daily: np.ndarray, stacked: np.ndarray, causes: Sequence[Cause], current: int, fitted: int | None = None
) -> Explained:
    """`daily` are single days, and `stacked` the windows of `current` days that end on them. The causes start with the
    first window's first day. Only the first `fitted` days are used, if that is given."""
    count = len(daily) + current - 1
    single, at = np.append(np.full(current - 1, np.nan), _without_spikes(daily)), np.arange(1 - current, len(daily))

    def in_windows(found: Fit) -> np.ndarray:
        return sliding_window_view(found.rows(causes, count), current, axis=1).mean(axis=2)

    def fits_before(end: int) -> tuple[Fit, Fit]:
        """Of the days before `end` on which the weather is known; and then of the earthquakes after those days."""
        first = fit(np.where(at < end, single, np.nan), causes)
        seen = (at < end) & ~np.isnan(single + sum(cause.shapes[0] for cause in causes))
        later = [i for i, cause in enumerate(causes) if cause.is_event and not cause.shapes[0, seen].any()]
        second = fit(single - held(first.sizes @ first.rows(causes, count)), [causes[index] for index in later])
        return first, replace(second, shapes={later[index]: shape for index, shape in second.shapes.items()})

    stop = len(daily) if fitted is None else fitted
    trial, unforeseen = fits_before(stop)
    found, terms = trial.joined(unforeseen) if fitted is None else trial, np.zeros((len(causes), len(daily)))
    shapes = in_windows(found)
    terms[list(found.shapes)] = found.sizes[:, None] * shapes
    left = stacked - terms.sum(axis=0)
    used = (np.arange(len(daily)) < stop) & ~np.isnan(left)
    apart = shapes - shapes[:, used].sum(axis=1, keepdims=True) / max(used.sum(), 1)
    error = np.sqrt(np.maximum(np.einsum("id,ij,jd->d", apart, found.covariance, apart), 0))

    if fitted is None and used.any():
        trial, unforeseen = fits_before(stop := int(np.flatnonzero(used)[int(_FITTED_SHARE * used.sum())]))
    # An earthquake after the fit's end cannot be foretold, and must not count against the weather.
    target = stacked - unforeseen.sizes @ in_windows(unforeseen)
    skill = _skill(target[stop:], (trial.sizes @ in_windows(trial))[stop:])
    offset = float(left[used].mean()) if used.any() else np.nan
    return Explained(found, terms, offset, error, found.sizes @ found.rows(causes, count)[:, current - 1 :], skill)


def held(model: np.ndarray) -> np.ndarray:
    """Where the weather is not known, a model goes straight on to where it is again, or stays as it was."""
    known = np.flatnonzero(~np.isnan(model))
    return np.interp(np.arange(len(model)), known, model[known]) if len(known) else np.zeros(len(model))


def _without_spikes(daily: np.ndarray) -> np.ndarray:
    """Bad days are pulled in toward a running median, which leaves a step as it is."""
    usual = median_filter(daily[None], 5)[0]
    reach = 3 * 1.4826 * nanmedian(np.abs(np.diff(daily[~np.isnan(daily)], prepend=np.nan, append=np.nan)))
    return daily if np.isnan(reach).any() else np.clip(daily, usual - reach, usual + reach)


def _skill(values: np.ndarray, model: np.ndarray) -> float:
    """The share of the variance that is explained."""
    both = ~np.isnan(values + model)
    if both.sum() < _FEWEST_JUDGED or not values[both].var():
        return np.nan
    return float(1 - (values - model)[both].var() / values[both].var())
