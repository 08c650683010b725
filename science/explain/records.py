"""From a weather record and a list of earthquakes to what bears on one station."""

from typing import Literal

import numpy as np

Kind = Literal["temperature", "rain", "level"]
# What the weather did before this has faded.
MEMORY_DAYS = 1440
_BRIDGED_DAYS = 7
MOST_EARTHQUAKES = 8


def on_stacks(times: np.ndarray, values: np.ndarray, stacks: range, kind: Kind, per_day: int) -> np.ndarray:
    """Each stack's mean, from values whose times count stacks. A value holds until the next is due.

    A gap of up to a week is bridged by a straight line, but not in rain, of which nothing can be guessed.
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
        return np.where(holds, means[last], np.nan)
    is_bridged = (last >= 0) & (gap <= max(_BRIDGED_DAYS * per_day + 1, 2.1 * usual))
    return np.where(holds | is_bridged, np.interp(wanted, filled + (usual - 1) / 2, means), np.nan)


def strongest(distance_km: np.ndarray, magnitude: np.ndarray) -> list[int]:
    """The indices of the earthquakes that shook a place most. One with no size or no place was listed for a reason."""
    shaking = np.nan_to_num(magnitude - 1.5 * np.log10(np.maximum(distance_km, 5)), nan=np.inf)
    return sorted(np.lexsort((-np.nan_to_num(magnitude), -shaking))[:MOST_EARTHQUAKES].tolist())
