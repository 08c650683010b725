"""Normalisation in time, and whitening in frequency. Each costs the same whatever its window."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .numerics.compiled import compiled

Kind = Literal["one_bit", "running_mean", "running_rms", "clip", "none"]
# The RMS of Gaussian noise, in units of its median absolute value.
_RMS_PER_MEDIAN = 1.4826


@dataclass(frozen=True)
class Normalisation:
    """`window_s` is that of the running kinds. A `whitening_hz` of zero leaves the spectrum as it is."""

    kind: Kind = "one_bit"
    window_s: float = 0.5
    clip_rms: float = 3.0
    whitening_hz: float = 0.0

    def in_time(self, samples: np.ndarray, rate_hz: float) -> np.ndarray:
        """A gap-free, band-passed trace, normalised. Its scale is of no account: each segment gets unit RMS later."""
        if self.kind == "one_bit":
            return np.sign(samples)
        if self.kind in ("clip", "none"):
            size = np.abs(samples)
            # The median, because the bursts that are to be clipped would inflate a true RMS.
            rms = _RMS_PER_MEDIAN * float(np.median(size[:: 1 + len(size) // 100_000])) or float(size.max()) or 1.0
            scaled = samples / np.float32(rms)
            return np.clip(scaled, -self.clip_rms, self.clip_rms) if self.kind == "clip" else scaled
        half = max(1, round(self.window_s * rate_hz / 2))
        return _divided(samples, running_mean(samples, half, squares=self.kind == "running_rms"))

    def in_frequency(self, spectra: np.ndarray, step_hz: float) -> np.ndarray:
        """Complex `spectra[segment, frequency]`, each divided by its amplitude smoothed over `whitening_hz`."""
        if not self.whitening_hz:
            return spectra
        half = round(self.whitening_hz / step_hz / 2)
        return np.array([_divided(row, running_mean(np.abs(row), half, squares=False)) for row in spectra])


def _divided(values: np.ndarray, level: np.ndarray) -> np.ndarray:
    np.maximum(level, np.finfo(np.float32).tiny, out=level)
    return np.divide(values, level, out=level if values.dtype == level.dtype else None)


@compiled(error_model="numpy")
def running_mean(size: np.ndarray, half: int, squares: bool) -> np.ndarray:
    """The mean size, or the RMS, over `half` values on either side of each, as far as there are any. It is float32.

    Each window is the tail of one block and the head of the next. Nothing is ever subtracted, so a burst
    leaves no rounding error in the quiet after it.
    """
    count = len(size)
    half = min(half, count)
    width = 2 * half + 1
    out = np.empty(count, np.float32)
    both, tails, heads = np.empty(2 * width), np.empty(width), np.empty(width)
    for block in range(0, count, width):
        first = max(block - half, 0)
        source, target = size[first : block - half + 2 * width], both[first - block + half :]
        if len(source) < len(both):
            both[:] = 0
        for i in range(len(source)):
            target[i] = np.float64(source[i]) ** 2 if squares else abs(source[i])
        tail = head = 0.0
        for i in range(width):
            back = np.uint64(width - 1 - i)
            tail += both[back]
            tails[back], heads[i] = tail, head
            head += both[np.uint64(width + i)]
        means = out[block : block + width]
        for i in range(len(means)):
            means[i] = (tails[i] + heads[i]) * (1 / width)
        if len(source) < len(both):
            for i in range(len(means)):
                means[i] *= width / (min(block + i + half + 1, count) - max(block + i - half, 0))
    return np.sqrt(out, out) if squares else out
