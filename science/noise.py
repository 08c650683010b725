"""What a pair's own noise does to its measurements."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from .coda import Coda

_MOST_PULL = 0.9


@dataclass(frozen=True)
class Noise:
    """`scale` turns sqrt(1 - C^2) / C into the RMS stretch that noise gives. It is Weaver's factor, taken
    from the real envelope and spectra in place of a flat coda and a Gaussian band.

    `pull` is the share of a change that goes unseen on days that are part of the reference: their own noise is
    in it, matches best when unstretched, and so pulls E toward zero. It falls as 1 / (days in the reference).
    `samples` is the number of independent values in the coda.
    """

    scale: float
    pull: float
    samples: float

    @property
    def sure_cc(self) -> float:
        """A single day's best peak is believed above this C, which chance alone all but never reaches."""
        return 4.5 / np.sqrt(self.samples)

    @classmethod
    def of(cls, reference: np.ndarray, residue: np.ndarray, lag_s: np.ndarray, coda: Coda) -> "Noise":
        """`residue` is noise as strong as that in the reference: its days summed with alternating signs."""
        length = fft.next_fast_len(len(lag_s) + 64, real=True)
        turn = 2j * np.pi * fft.rfftfreq(length, lag_s[1] - lag_s[0])
        spectra = fft.rfft(np.array([reference, residue], np.float64), length)
        # t f'(t) is how a trace changes for each unit of stretch.
        slopes = np.zeros((2, len(lag_s)))
        slopes[:, coda.indices] = fft.irfft(spectra * turn, length)[:, coda.indices] * lag_s[coda.indices]
        signal, noise = np.einsum("ij,ij->i", slopes, slopes)
        if not signal:
            return cls(np.nan, np.nan, np.nan)
        power = np.abs(spectra[1] if noise else spectra[0]) ** 2
        projected = np.abs(fft.rfft(slopes[0], length)) ** 2 @ power / power.sum()
        energy = np.mean(reference[coda.indices] ** 2)
        # A raw periodogram's mean square is twice that of the spectrum it samples.
        bandwidth = 2 * power.sum() ** 2 / (power @ power) / len(power)
        pull = min(noise / signal, _MOST_PULL)
        return cls(
            float(np.sqrt(energy * projected) / signal), float(pull), float(bandwidth * len(coda.indices) * coda.stride)
        )


def alternating(weights: np.ndarray) -> np.ndarray:
    """Weights that cancel the days' common signal and keep as much noise as `weights` would."""
    signs = np.where(np.cumsum(weights > 0) % 2, 1.0, -1.0) * weights
    balanced = signs - weights * signs.sum() / max(weights.sum(), 1)
    size = balanced @ np.divide(balanced, weights, out=np.zeros(len(weights)), where=weights > 0)
    return balanced * np.sqrt(weights.sum() / size) if size > 1e-9 else 0 * balanced
