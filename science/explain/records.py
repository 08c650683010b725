"""From a weather record and a list of earthquakes to what bears on one station."""

from typing import Literal

import numpy as np

Kind = Literal["temperature", "rain", "level"]
# What the weather did before this has faded.
MEMORY_DAYS = 1440
_BRIDGED_DAYS, _BRIDGED_RAIN_DAYS = 7, 2
MOST_EARTHQUAKES = 8
# The fewest values that can be fitted.
FEWEST_BINS = 20


def on_stacks(times: np.ndarray, values: np.ndarray, stacks: range, kind: Kind, per_day: int) -> np.ndarray:
    """Each stack's mean, from values whose times count stacks. A value holds until the next is due.

    A gap of up to a week is bridged by a straight line. In rain, one of two days is given the mean; and where only
    wet days are listed, the others were dry.
    """
    known = ~np.isnan(values)
    filled, which = np.unique(np.floor(times[known] + 1e-9), return_inverse=True)
    means = np.bincount(which, values[known]) / np.bincount(which)
    usual, wanted = float(np.median(np.diff(filled))) if len(filled) > 1 else 1.0, np.array(stacks)
    last = np.searchsorted(filled, wanted, side="right") - 1
    gap = np.append(np.diff(filled), np.inf)[last]
    # Months are of different lengths.
    holds = (last >= 0) & ((wanted - filled[last] < usual) | (gap < 1.15 * usual))
    if kind == "rain":
        if lists_only_wet(times[known] / per_day, values[known]):
            is_wet = wanted - filled[last] < np.diff(filled).min()
            return np.where((last >= 0) & (is_wet | np.isfinite(gap)), means[last] * is_wet, np.nan)
        is_brief = (last >= 0) & (gap <= _BRIDGED_RAIN_DAYS * per_day + usual)
        return np.where(holds, means[last], np.where(is_brief, means.mean(), np.nan))
    is_bridged = (last >= 0) & (gap <= max(_BRIDGED_DAYS * per_day + 1, 2.1 * usual))
    return np.where(holds | is_bridged, np.interp(wanted, filled + (usual - 1) / 2, means), np.nan)


def lists_only_wet(days: np.ndarray, rain: np.ndarray) -> bool:
    """Whether none is dry, and they lie at uneven steps."""
    steps = np.diff(np.unique(days))
    return len(steps) > 5 and bool((rain > 0).all() and np.mean(steps > 1.5 * steps.min()) > 0.2)


def strongest(distance_km: np.ndarray, magnitude: np.ndarray) -> list[int]:
    """The indices of the earthquakes that shook a place most. One with no size or no place was listed for a reason."""
    shaking = np.nan_to_num(magnitude - 1.5 * np.log10(np.maximum(distance_km, 5)), nan=np.inf)
    return sorted(np.lexsort((-np.nan_to_num(magnitude), -shaking))[:MOST_EARTHQUAKES].tolist())
