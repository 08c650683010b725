"""Where a coda has been: sensitivity kernels from radiative transfer in a plane.

After Pacheco and Snieder (2005) and Obermann et al. (2013). Lengths are in km and times in s.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy.ndimage import map_coordinates

_ANGLES = (np.arange(32) + 0.5) * np.pi / 32
_DISTANCES, _TIMES = 56, 40


@dataclass(frozen=True)
class Medium:
    speed: float
    free_path: float

    def direct(self, r: np.ndarray) -> np.ndarray:
        """The intensity that has not been scattered, summed over time. It all arrives at r / speed."""
        return np.exp(-r / self.free_path) / (2 * np.pi * r * self.speed)

    def scattered(self, r: np.ndarray, t: np.ndarray | float) -> np.ndarray:
        """The rest of the intensity, which is zero before the direct wave."""
        way = self.speed * np.maximum(t, 0)
        q = np.sqrt(np.maximum(way**2 - r**2, 1e-24))
        return np.where(way > r, np.exp((q - way) / self.free_path) / (2 * np.pi * self.free_path * q), 0)

    def passing(self, first: np.ndarray, second: np.ndarray, t: np.ndarray | float) -> np.ndarray:
        """The intensity at time t that has passed a point so far from each station, but for single scattering."""
        spare = np.maximum(t - (first + second) / self.speed, 0)
        # Time is shared between the two legs by the cosine of an angle, which takes in the peak at each one's onset.
        total = np.zeros(np.shape(spare))
        for angle in _ANGLES:
            u = first / self.speed + spare * (1 - np.cos(angle)) / 2
            total += self.scattered(first, u) * self.scattered(second, t - u) * np.sin(angle)
        total *= spare * np.pi / 2 / len(_ANGLES)
        for near, far in ((first, second), (second, first)):
            total += (spare > 0) * self.direct(near) * self.scattered(far, t - near / self.speed)
        return total

    def kernel(self, first: np.ndarray, second: np.ndarray, apart: float, t: float) -> np.ndarray:
        """K: the seconds that the waves which arrive at time t have spent in each square km."""
        return self.passing(first, second, t) / self.scattered(np.array(apart), t)

    def reach(self, t: float) -> float:
        """Beyond this distance from the line between two stations, their coda has hardly been by time t."""
        return min(self.speed * t / 2, 1.5 * np.sqrt(self.speed * self.free_path * t) + self.free_path)


class CodaKernels:
    """Kernels summed over a coda as stretching weighs it: by its intensity, and the square of the lag.

    They depend only on a point's two distances and the coda's ends, so one table serves all pairs.
    """

    def __init__(self, medium: Medium, nearest: float, last_s: float) -> None:
        """A point counts as no closer to a station than `nearest`, since the kernel has no bound there."""
        self._medium, self._last_s = medium, last_s
        self._ends = np.log([nearest, max(medium.speed * last_s, 2 * nearest)])
        distances = np.exp(np.linspace(self._ends[0], self._ends[1], _DISTANCES))
        first, second = distances[:, None, None], distances[None, :, None]
        # By the root of the time since the first arrival, in which the intensity has no peak.
        root, onset = np.maximum(np.linspace(0, 1, _TIMES), 1e-3), (first + second) / medium.speed
        t = onset + last_s * root**2
        summed = scipy.integrate.cumulative_trapezoid(
            t * medium.passing(first, second, t) * 2 * last_s * root, root, initial=0
        )
        # What was scattered only at the point comes all at once. The logarithm is smooth enough to interpolate.
        self._table = np.log(summed + onset * medium.direct(first) * medium.direct(second) + 1e-300)

    def __call__(self, first: np.ndarray, second: np.ndarray, start_s: float, end_s: float) -> np.ndarray:
        """In proportion only, for points so far from each station."""
        at = [
            (np.log(np.maximum(r, 1e-9)) - self._ends[0]) / np.ptp(self._ends) * (_DISTANCES - 1)
            for r in (first, second)
        ]

        def until(t: float) -> np.ndarray:
            spare = t - (first + second) / self._medium.speed
            root = np.sqrt(np.maximum(spare, 0) / self._last_s) * (_TIMES - 1)
            return (spare > 0) * np.exp(map_coordinates(self._table, [*at, root], order=1, mode="nearest"))

        return np.maximum(until(end_s) - until(start_s), 0)
