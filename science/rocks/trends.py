"""Straight lines through logs, with errors that know that neighbouring samples are not independent."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

_BLOCKS = 16
LEAST_SAMPLES = 12


@dataclass(frozen=True)
class Trend:
    """`intercept + slope x`. It was fitted over `span`, where the ground scatters about it by `scatter`."""

    intercept: float
    slope: float
    scatter: float = 0.0
    span: tuple[float, float] = (-np.inf, np.inf)

    def __call__(self, x: ArrayLike) -> np.ndarray:
        return self.intercept + self.slope * np.asarray(x, float)

    def is_extrapolated(self, x: ArrayLike) -> np.ndarray:
        return (np.asarray(x) < self.span[0]) | (np.asarray(x) > self.span[1])

    def error(self, x: ArrayLike) -> np.ndarray:
        """The scatter; and beyond the span, as much again for each half of its length."""
        if not np.isfinite(self.span).all():
            return np.full(np.shape(x), self.scatter)
        beyond = np.abs(np.asarray(x, float) - np.clip(x, *self.span))
        return self.scatter * (1 + 2 * beyond / (self.span[1] - self.span[0]))


def fit_trend(x: ArrayLike, y: ArrayLike) -> Trend:
    """Through the medians of sixteen blocks, so that spikes and thin beds neither turn it nor count as scatter.

    NaN is left out.
    """
    along, values = np.asarray(x, float), np.asarray(y, float)
    known = np.isfinite(along + values)
    if known.sum() < LEAST_SAMPLES or not np.ptp(along[known]):
        raise ValueError(f"A trend needs {LEAST_SAMPLES} or more values, at different places.")
    along, values = along[known], values[known]
    blocks = np.array_split(np.argsort(along), min(_BLOCKS, len(along) // 3))
    places, medians = np.array([(np.median(along[block]), np.median(values[block])) for block in blocks]).T
    slope, intercept = np.polyfit(places, medians, 1) if np.ptp(places) else (0.0, medians.mean())
    scatter = np.sqrt(np.sum((medians - intercept - slope * places) ** 2) / (len(blocks) - 2))
    return Trend(float(intercept), float(slope), float(scatter), (float(along.min()), float(along.max())))
