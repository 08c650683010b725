"""Least squares whose residuals are correlated for weeks, with a cause taken in only if it earns its place."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .records import FEWEST_BINS
from .terms import Cause

# The days are averaged into so many bins at most.
_BINS = 120
# In chi-square, a cause must gain this much, and more for the number of its shapes: 3.5 sigma or so.
_GAIN = 11.0
# The residuals are noise that fades over one of these times, in bins, and one of these shares of it is white.
_MEMORIES = (1, 3, 10, 30, 100)
_WHITE = (0.001, 0.03, 0.15, 0.4, 0.7, 0.9)


@dataclass(frozen=True)
class Fit:
    """For each cause that was taken, by its index: the index of its shape, and its size. `covariance` is theirs."""

    shapes: dict[int, int]
    sizes: np.ndarray
    covariance: np.ndarray

    def rows(self, causes: Sequence[Cause], days: int) -> np.ndarray:
        return np.array([causes[cause].shapes[shape] for cause, shape in self.shapes.items()]).reshape(-1, days)

    def joined(self, other: "Fit") -> "Fit":
        covariance = np.zeros((len(self.sizes) + len(other.sizes),) * 2)
        covariance[: len(self.sizes), : len(self.sizes)] = self.covariance
        covariance[len(self.sizes) :, len(self.sizes) :] = other.covariance
        return Fit(self.shapes | other.shapes, np.append(self.sizes, other.sizes), covariance)


NO_FIT = Fit({}, np.zeros(0), np.zeros((0, 0)))


def fit(values: np.ndarray, causes: Sequence[Cause]) -> Fit:
    """`values` are NaN on the days that must not be used. Neither are those on which a cause is not known."""
    rows = np.vstack([values, *(cause.shapes for cause in causes)])
    used = np.flatnonzero(~np.isnan(rows).any(axis=0))
    if len(used) < FEWEST_BINS or not causes or not np.ptp(values[used]):
        return NO_FIT
    system, first = _System(rows, used), np.cumsum([1, *(len(cause.shapes) for cause in causes)])

    def rows_of(shapes: dict[int, int]) -> list[int]:
        return [first[cause] + shape for cause, shape in shapes.items()]

    def best_shape(cause: int, others: dict[int, int]) -> tuple[float, int]:
        misfit = system.solve([[*rows_of(others), row] for row in range(first[cause], first[cause + 1])])[0]
        return float(misfit.min() + _GAIN + math.log(len(misfit))), int(misfit.argmin())

    taken: dict[int, int] = {}
    while len(taken) < min(len(causes), system.bins // 10):
        misfit, shape, cause = min((*best_shape(each, taken), each) for each in range(len(causes)) if each not in taken)
        if not misfit < system.solve([rows_of(taken)])[0][0]:
            break
        taken[cause] = shape
        # Beside a new cause, an earlier one may be better off with another shape.
        for earlier in list(taken)[:-1]:
            taken[earlier] = best_shape(earlier, {k: v for k, v in taken.items() if k != earlier})[1]
    _, (sizes,), (covariance,) = system.solve([rows_of(taken)])
    units = system.scale[0] / system.scale[rows_of(taken)]
    return Fit(taken, sizes * units, covariance * np.outer(units, units))


class _System:
    """The products of all rows with each other, about their means, under each model of the residuals. Row 0 is dv/v."""

    def __init__(self, rows: np.ndarray, used: np.ndarray) -> None:
        width = math.ceil(len(used) / _BINS)
        days = used[len(used) % width :].reshape(-1, width)
        bins, times = rows[:, days].mean(axis=2), days.mean(axis=1)
        self.bins, self.scale = len(times), bins.std(axis=1)
        # A shape that never changes explains nothing.
        self.scale[self.scale <= 1e-9 * np.abs(bins).max(axis=1)] = np.inf
        bins = np.vstack([(bins - bins.mean(axis=1, keepdims=True)) / self.scale[:, None], np.ones(self.bins)])
        apart, products, determinants = np.abs(times - times[:, None]) / np.median(np.diff(times)), [], []
        for memory in _MEMORIES:
            powers, modes = np.linalg.eigh(np.exp(-apart / memory))
            turned = bins @ modes
            for power in (white + (1 - white) * powers for white in _WHITE):
                full = turned / power @ turned.T
                products.append(full[:-1, :-1] - np.outer(full[-1, :-1], full[-1, :-1]) / full[-1, -1])
                determinants.append(np.log(power).sum() + np.log(full[-1, -1]))
        self._products, self._determinants = np.array(products), np.array(determinants)

    def solve(self, choices: list[list[int]]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each choice of rows, under its best model: a chi-square, their sizes and their covariance."""
        rows, products = np.array(choices, int), self._products
        among, with_values = products[:, rows[:, :, None], rows[:, None]], products[:, 0, rows]
        inverse = np.linalg.inv(among + 1e-9 * products[:, :1, :1, None] * np.eye(rows.shape[1]))
        sizes = (inverse @ with_values[..., None])[..., 0]
        power = np.maximum(products[:, :1, 0] - (sizes * with_values).sum(axis=2), 1e-9 * products[:, :1, 0])
        misfit = (self.bins - 1) * np.log(power) + self._determinants[:, None]
        best = misfit.argmin(axis=0), np.arange(len(rows))
        return misfit[best], sizes[best], inverse[best] * (power[best] / (self.bins - rows.shape[1] - 1))[:, None, None]
