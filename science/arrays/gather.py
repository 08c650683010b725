"""One virtual source's gather, and what can be read off its traces."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..numerics.hilbert import quadrature
from .spread import east_north

# The outer lags, beyond this share of the largest, are taken as noise.
_NOISE_FROM = 0.75
# An F ratio that chance seldom reaches, even where each pair is there both ways round.
_SURE = 12
# Narrower than this share of its length, an array is a line, which cannot tell a wave's direction from its speed.
_LINE = 0.1


@dataclass(frozen=True)
class Gather:
    """`traces[receiver, lag]`, none of them missing, with zero lag in the middle. Azimuths are from the source.

    Traces pooled from several sources need `ends[receiver, (source, receiver)]`: a number for each sensor.
    """

    traces: np.ndarray
    lag_s: np.ndarray
    offset_m: np.ndarray
    azimuth_deg: np.ndarray
    ends: np.ndarray | None = None

    @cached_property
    def sensors(self) -> np.ndarray:
        """`[receiver, (source, receiver)]`, numbered from zero with none skipped."""
        if self.ends is None:
            return np.arange(1, len(self.offset_m) + 1)[:, None] * np.array([0, 1])
        return np.unique(self.ends, return_inverse=True)[1].reshape(-1, 2)

    @property
    def sensor_count(self) -> int:
        return int(self.sensors.max(initial=0)) + 1

    def take(self, rows: np.ndarray) -> "Gather":
        return Gather(self.traces[rows], self.lag_s, self.offset_m[rows], self.azimuth_deg[rows], self.sensors[rows])

    def each_pair_once(self) -> "Gather":
        """A pair's two directions hold the same recordings."""
        return self.take(np.sort(np.unique(np.sort(self.sensors, axis=1), axis=0, return_index=True)[1]))

    @property
    def xy_m(self) -> np.ndarray:
        return east_north(self.offset_m, self.azimuth_deg)

    @cached_property
    def _axes(self) -> tuple[np.ndarray, np.ndarray]:
        places = np.vstack([self.xy_m, [0, 0]])
        _, spreads, axes = np.linalg.svd(places - places.mean(axis=0), full_matrices=False)
        return spreads, axes[0]

    @property
    def line_deg(self) -> float | None:
        """The azimuth of the array, if it is a line."""
        spreads, axis = self._axes
        return round(math.degrees(math.atan2(*axis)), 2) % 180 if spreads[1] < _LINE * spreads[0] else None

    @property
    def aperture_m(self) -> float:
        return float(np.ptp(self.xy_m @ self._axes[1]))

    def envelopes(self) -> np.ndarray:
        return np.hypot(self.traces, quadrature(self.traces))

    def arrivals(self, slowest_m_s: float, lowest_hz: float) -> np.ndarray:
        """`[receiver, lag]`: where a wave may arrive. One that crosses the pair at an angle comes early, never late."""
        return np.abs(self.lag_s) <= self.offset_m[:, None] / slowest_m_s + 1 / lowest_hz

    def snr(self, velocity_m_s: tuple[float, float], lowest_hz: float, unsteady: np.ndarray) -> np.ndarray:
        """Each trace's highest envelope between the fastest and the slowest arrival, over its noise.

        That is the RMS of its outer lags or, if more, of `unsteady[receiver, lag]` at the arrivals. A few loud bursts
        give a clean trace, but not the same one twice.
        """
        size = np.abs(self.lag_s)
        outer = size > _NOISE_FROM * size[-1]
        window = self.arrivals(velocity_m_s[0], lowest_hz) & ~outer & (size >= self.offset_m[:, None] / velocity_m_s[1])
        late = np.mean(self.traces[:, outer].astype(np.float64) ** 2, axis=1)
        changing = np.sum(unsteady.astype(np.float64) ** 2 * window, axis=1) / np.maximum(window.sum(axis=1), 1)
        return np.where(window, self.envelopes(), 0).max(axis=1) / np.sqrt(np.maximum(late, changing) + 1e-60)

    def imbalance(self, slowest_m_s: float, lowest_hz: float) -> np.ndarray:
        """From 1, with all the energy at positive lags, travelling from source to receiver, to -1."""
        energy = self.traces.astype(np.float64) ** 2 * self.arrivals(slowest_m_s, lowest_hz)
        return energy @ np.sign(self.lag_s) / np.maximum(energy.sum(axis=1), 1e-300)

    def drift(self, slowest_m_s: float, lowest_hz: float) -> complex:
        """The cosine that fits the imbalance by azimuth, as north + i east: it points where the noise goes.

        It is zero unless it is beyond chance. For a line it lies along the line.
        """
        imbalance, turn = self.imbalance(slowest_m_s, lowest_hz), np.radians(self.azimuth_deg)
        bearings = np.radians([0, 90] if self.line_deg is None else [self.line_deg])
        design = np.cos(turn[:, None] - bearings)
        sizes = np.linalg.lstsq(design, imbalance)[0]
        explained, left = (float(np.sum(part**2)) for part in (design @ sizes, imbalance - design @ sizes))
        sure = explained / len(bearings) > _SURE * left / max(len(turn) - len(bearings), 1)
        return complex(sizes @ np.exp(1j * bearings)) * sure

    def last_arrival_s(self) -> float:
        """When the strongest waves reach the far receivers."""
        peaks = np.abs(self.lag_s[self.envelopes().argmax(axis=1)])
        return float(np.percentile(peaks / np.maximum(self.offset_m, 1e-3), 75) * self.offset_m.max())


def symmetric(traces: np.ndarray) -> np.ndarray:
    """The mean of the two sides, from zero lag on."""
    half = traces.shape[-1] // 2
    return (traces[..., half:] + traces[..., half::-1]) / 2
