"""Series that have a value only now and then, such as once a month."""

import numpy as np

# So many times the usual spacing is a gap.
_GAP = 1.5


def spacing_days(has_data: np.ndarray) -> int:
    """The regular step of `has_data[series, day]`: 1 for daily or irregular series, and 0 if there is no step."""
    series, day = np.nonzero(has_data)
    steps = np.diff(day)[np.diff(series) == 0]
    if not len(steps):
        return 0
    usual = int(np.median(steps))
    return usual if np.mean(np.abs(steps - usual) <= usual / 4) >= 0.5 else 1


def joined(values: np.ndarray, spacing: int) -> np.ndarray:
    """Indices at which to draw a line: the days with values, and one empty day in each gap."""
    days = np.flatnonzero(~np.isnan(values))
    return np.union1d(days, days[:-1][np.diff(days) > _GAP * spacing] + 1)


def widened(has_data: np.ndarray, spacing: int) -> np.ndarray:
    """For each day, the index of the day whose value fills it in an image: itself, or one that is near enough."""
    every, days = np.arange(len(has_data)), np.flatnonzero(has_data)
    if not len(days):
        return every
    near = days[np.searchsorted((days[1:] + days[:-1]) / 2, every)]
    return np.where(np.abs(near - every) <= 0.55 * spacing, near, every)
