"""Correlation, coherence and deconvolution, each as F_receiver conj(F_source) with a weight for either end.

Weights that belong to one end alone are what lets all pairs be computed as matrix products.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .numerics.compiled import compiled
from .numerics.half import bits_of, widen, widened

Kind = Literal["correlation", "coherence", "deconvolution"]
Weight = Literal["none", "amplitude", "power"]


@dataclass(frozen=True)
class Operator:
    """With w the water level:

    correlation     F_r conj(F_s)
    coherence       F_r conj(F_s) / (A_r A_s), where A^2 = |F|^2 + w mean |F|^2
    deconvolution   F_r conj(F_s) / max(|F_s|^2, w max |F_s|^2)
    """

    kind: Kind = "coherence"
    water_level: float = 0.0

    @property
    def weights(self) -> tuple[Weight, Weight]:
        """What the source and the receiver are divided by."""
        if self.kind == "deconvolution":
            return "power", "none"
        return ("amplitude", "amplitude") if self.kind == "coherence" else ("none", "none")

    @property
    def is_reciprocal(self) -> bool:
        """Whether swapping the ends only reverses the lags."""
        return self.kind != "deconvolution"


def weighted(spectra: np.ndarray, weight: Weight, water_level: float = 0.0) -> np.ndarray:
    """`spectra[segment, part, frequency]`, taken at float16 precision and divided, as float32. Zero stays zero."""
    if weight == "amplitude":
        return _by_amplitude(np.ascontiguousarray(bits_of(spectra)), water_level)
    out = widened(spectra)
    if weight == "power":
        power = np.einsum("spf,spf->sf", out, out)
        out /= raised_to_water_level(power, power.max(axis=1, keepdims=True), water_level)[:, None]
    return out


def raised_to_water_level(power: np.ndarray, largest: np.ndarray, water_level: float) -> np.ndarray:
    """What a deconvolution divides by."""
    return np.maximum(power, np.float32(water_level) * largest + 1e-30)


@compiled(fastmath=True, error_model="numpy")
def _by_amplitude(bits: np.ndarray, water_level: float) -> np.ndarray:
    out = np.empty(bits.shape, np.float32)
    for segment in range(len(bits)):
        real, imag = out[segment, 0], out[segment, 1]
        widen(bits[segment, 0], real)
        widen(bits[segment, 1], imag)
        total = np.float32(0)
        for f in range(len(real) if water_level else 0):
            total += real[f] * real[f] + imag[f] * imag[f]
        floor = np.float32(water_level * total / len(real) + 1e-30)
        for f in range(len(real)):
            scale = np.float32(1) / np.sqrt(real[f] * real[f] + imag[f] * imag[f] + floor)
            real[f] *= scale
            imag[f] *= scale
    return out
