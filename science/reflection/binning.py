"""Fitting a straight line to midpoints, binning along it, and how many bins a velocity analysis needs."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

_ENOUGH_TRACES = 24


class Axis(NamedTuple):
    origin: np.ndarray
    direction: np.ndarray

    @classmethod
    def through(cls, points: np.ndarray, rising: np.ndarray) -> "Axis":
        """The least-squares line through `points[n, 2]`, pointing the way that `rising` does."""
        origin = points.mean(axis=0)
        centred = points - origin
        direction = (
            np.linalg.eigh(centred.T @ centred)[1][:, -1] if np.abs(centred).max() > 1e-6 else np.array([1.0, 0])
        )
        lean = (centred @ direction) @ (rising - rising.mean())
        return cls(origin, direction * (np.sign(lean) or np.sign(direction[np.abs(direction).argmax()])))

    def along(self, points: np.ndarray) -> np.ndarray:
        return (points - self.origin) @ self.direction

    def aside(self, points: np.ndarray) -> np.ndarray:
        """To the left."""
        return (points - self.origin) @ [-self.direction[1], self.direction[0]]

    def at(self, along: np.ndarray, aside: np.ndarray) -> np.ndarray:
        return self.origin + np.outer(along, self.direction) + np.outer(aside, [-self.direction[1], self.direction[0]])


def track(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A profile's places, and the distance along them. Pings that repeat a stale fix are spread out up to the next."""
    counted = np.arange(len(points))
    (fresh,) = np.nonzero(np.concatenate([[True], np.diff(points, axis=0).any(axis=1)]))
    fresh[-1] = len(points) - 1
    places = np.stack([np.interp(counted, fresh, column[fresh]) for column in points.T], axis=1)
    return places, np.concatenate([[0], np.cumsum(np.hypot(*np.diff(places, axis=0).T))])


def first_bin_m(midpoint_m: np.ndarray, bin_m: float) -> float:
    """The centre of the first bin, with the bins laid so that midpoints crowd at their centres."""
    least = midpoint_m.min()
    turn = np.exp(2j * np.pi * (midpoint_m - least) / bin_m).mean()
    # Midpoints that fill a bin evenly must still not lie on its edge.
    shift = bin_m * np.angle(turn) / (2 * np.pi) if abs(turn) > 0.1 else bin_m / 2 - bin_m / 17
    return float(least + shift)


def usual_step(values: np.ndarray, groups: np.ndarray) -> float | None:
    """The median distance between neighbours within a group."""
    order = np.lexsort((values, groups))
    steps = np.diff(values[order])[np.diff(groups[order]) == 0]
    if not len(steps := steps[steps > 0.02]):
        return None
    middle = float(np.median(steps))
    # Rounded coordinates make the steps alternate about the true one.
    close = steps[np.abs(steps - middle) <= max(0.25 * middle, min(1.01, 0.6 * middle))]
    step = float(close.mean()) if len(close) else middle
    return round(step * 8) / 8 if np.std(close) > 1e-3 and abs(round(step * 8) / 8 / step - 1) < 0.005 else step


def coverage(
    fold: np.ndarray, nearest_m: np.ndarray, farthest_m: np.ndarray, width: int
) -> tuple[np.ndarray, np.ndarray]:
    """Of so many CMPs about each: their traces, and their share of the line's range of offsets. Empty CMPs are NaN."""
    far = maximum_filter1d(np.nan_to_num(farthest_m, nan=-np.inf), width, mode="constant", cval=-np.inf)
    near = minimum_filter1d(np.nan_to_num(nearest_m, nan=np.inf), width, mode="constant", cval=np.inf)
    traces = np.round(uniform_filter1d(fold.astype(float), width, mode="constant") * width)
    return traces, (far - near).clip(0) / (np.nanmax(farthest_m) - np.nanmin(nearest_m) or 1)


def supergather_width(fold: np.ndarray, nearest_m: np.ndarray, farthest_m: np.ndarray) -> int:
    """The fewest neighbouring CMPs, an odd number, that hold enough traces and nearly all offsets at some places.

    On a line too short for that, as a few shots are, it is all of them.
    """
    width = 1
    while width < len(fold) / 2:
        traces, share = coverage(fold, nearest_m, farthest_m, width)
        if fold[(traces >= _ENOUGH_TRACES) & (share >= 0.7)].sum() >= 0.1 * fold.sum():
            return width
        width += 2 * (1 + width // 8)
    return 2 * len(fold) - 1


def analysis_places(
    fold: np.ndarray, nearest_m: np.ndarray, farthest_m: np.ndarray, width: int, every: int
) -> np.ndarray:
    """The CMPs, by index, whose supergathers have enough traces, and three quarters of the best range of offsets."""
    if width >= 2 * len(fold) - 1:
        return np.array([len(fold) // 2])
    traces, share = coverage(fold, nearest_m, farthest_m, width)
    good = np.flatnonzero(
        (traces >= min(_ENOUGH_TRACES, np.percentile(traces, 90)) / 2) & (share >= 0.75 * share.max()) & (traces > 0)
    )
    good = good if len(good) else np.array([traces.argmax()])
    _, first, counts = np.unique(good // every, return_index=True, return_counts=True)
    return good[first + counts // 2]
