"""The stretch that best explains cross-spectral phases, each of which turns by its lever times that stretch.

Arrays are `[window, trace, frequency]`, and a lever is lag times angular frequency.
"""

from dataclasses import dataclass

import numpy as np

# A tapered window sees less than the whole of a delay. So the reference is also measured against itself, stretched
# by this much, and the results are scaled by how much of that was seen.
PROBE = 1e-4
_ROUNDS = 3


@dataclass(frozen=True)
class Phases:
    """A phase is as good as both spectra are strong, so it weighs by the cross-spectrum's `size`."""

    size: np.ndarray
    phase: np.ndarray
    lever: np.ndarray

    @classmethod
    def of(cls, cross: np.ndarray, lever: np.ndarray) -> "Phases":
        return cls(np.abs(cross).astype(np.float32), np.angle(cross).astype(np.float32), lever.astype(np.float32))

    def misfit(self, found: np.ndarray, windows: slice = slice(None)) -> np.ndarray:
        turned = self.phase[windows] - self.lever[windows] * found.astype(np.float32)[:, None]
        return turned - np.float32(2 * np.pi) * np.round(turned / np.float32(2 * np.pi))

    @property
    def weight(self) -> np.ndarray:
        return (self.size * self.lever**2).sum(axis=2, dtype=float)

    def refined(self, found: np.ndarray, within: np.ndarray) -> np.ndarray:
        """`[span, trace]`, from a start for each trace and the windows `within[span]`. The first span has them all.

        A phase that is mostly noise lies about whatever it was unwrapped about, and so holds a plain fit back.
        Newton's method on the phases' sines has no such pull.
        """
        size, lever, least = self.size, self.lever, 0.2 * within @ self.weight
        with np.errstate(invalid="ignore", divide="ignore"):
            for _ in range(_ROUNDS):
                left = self.misfit(found)
                moment = (size * lever * np.sin(left)).sum(axis=2, dtype=float)
                bend = (size * lever**2 * np.cos(left)).sum(axis=2, dtype=float)
                spans = found + (within @ moment) / np.maximum(within @ bend, least)
                found = np.nan_to_num(spans[0])
        return spans


def calibrated(values: np.ndarray, probe: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore", divide="ignore"):
        return values * PROBE / probe
