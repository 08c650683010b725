"""One station's model: its terms, what they leave, and how well they foretell days that they were not fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass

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
    days, stop = np.arange(len(daily)), len(daily) if fitted is None else fitted
    daily = _without_spikes(daily)

    def fit_before(end: int) -> Fit:
        return fit(np.append(np.full(current - 1, np.nan), np.where(days < end, daily, np.nan)), causes)

    def in_windows(found: Fit) -> np.ndarray:
        return sliding_window_view(found.rows(causes, len(days) + current - 1), current, axis=1).mean(axis=2)

    found, terms = fit_before(stop), np.zeros((len(causes), len(days)))
    shapes = in_windows(found)
    terms[list(found.shapes)] = found.sizes[:, None] * shapes
    left = stacked - terms.sum(axis=0)
    used = (days < stop) & ~np.isnan(left)
    apart = shapes - shapes[:, used].sum(axis=1, keepdims=True) / max(used.sum(), 1)
    error = np.sqrt(np.maximum(np.einsum("id,ij,jd->d", apart, found.covariance, apart), 0))

    known, trial = np.flatnonzero(~np.isnan(left)), found
    if fitted is None and len(known):
        trial = fit_before(stop := int(known[int(_FITTED_SHARE * len(known))]))
    # An earthquake after the fit's end cannot be foretold, and must not count against the weather.
    later = [
        index
        for index, cause in enumerate(causes)
        if cause.is_event and not cause.shapes[0, : stop + current - 1].any()
    ]
    target = stacked - terms[later].sum(axis=0)
    skill = _skill(target[stop:], (trial.sizes @ in_windows(trial))[stop:])
    single = found.sizes @ found.rows(causes, len(days) + current - 1)[:, current - 1 :]
    return Explained(found, terms, float(left[used].mean()) if used.any() else np.nan, error, single, skill)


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
