"""What a pair's own noise does to its measurements."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..coda import Coda

_MOST_PULL = 0.9
# In standard deviations of chance: a C that proves a likeness by itself, and one that confirms what is expected.
SURE, LIKELY = 4.5, 3.0


@dataclass(frozen=True)
class Noise:
    """`scale` turns sqrt(1 - C^2) / C into the RMS stretch that noise gives. It is Weaver's factor, taken
    from the real envelope and spectra in place of a flat coda and a Gaussian band.

    `pull` is the share of a change that goes unseen on days that are measured against a stack that holds them.
    It falls as 1 / (days in the reference).
    """

    scale: float
    pull: float

    @classmethod
    def of(cls, reference: np.ndarray, residue: np.ndarray, lag_s: np.ndarray, coda: Coda) -> "Noise":
        """`residue` is noise as strong as that in the reference: its days summed with alternating signs."""
        length, given = fft.next_fast_len(len(lag_s) + 64, real=True), (reference, residue)
        turn = np.arange(length // 2 + 1, dtype=np.float32) * np.complex64(2j * np.pi / length / (lag_s[1] - lag_s[0]))
        reference, residue = both = np.zeros((2, length), np.float32)
        both[:, : len(lag_s)] = given
        both /= np.abs(reference).max() or 1
        spectra = fft.rfft(both)
        # t f'(t) is how a trace changes for each unit of stretch.
        times = np.zeros(length, np.float32)
        times[coda.indices] = lag_s[coda.indices]
        slopes = fft.irfft(spectra * turn, length) * times
        signal, noise = float(slopes[0] @ slopes[0]), float(slopes[1] @ slopes[1])
        if not signal:
            return cls(np.nan, np.nan)
        power = np.abs(spectra[1] if noise else spectra[0]) ** 2
        projected = np.abs(fft.rfft(slopes[0])) ** 2 @ (power / power.sum())
        inside = reference.take(coda.indices)
        return cls(math.sqrt(inside @ inside / len(inside) * projected) / signal, min(noise / signal, _MOST_PULL))


def above_chance(cc: np.ndarray, samples: float) -> np.ndarray:
    """How many standard deviations C lies above what noise gives on so many independent samples."""
    cc = np.minimum(np.maximum(cc, 0, dtype=float), 1 - 1e-9)
    return np.sqrt(-max(samples - 1.5, 0.5) * np.log1p(-(cc**2)))
