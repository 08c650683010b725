"""Linear, phase-weighted and robust stacks of a day's segments."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .numerics.hilbert import quadrature

Kind = Literal["linear", "phase_weighted", "robust"]
_ROUNDS = 3
_TINY = np.float32(1e-30)


@dataclass(frozen=True)
class Stack:
    """`power` is the exponent of a phase-weighted stack."""

    kind: Kind = "linear"
    power: float = 2.0

    def __call__(self, traces: np.ndarray) -> np.ndarray:
        """One trace from `traces[segment, lag]`. Identical traces give themselves."""
        if self.kind == "phase_weighted":
            return traces.mean(axis=0) * _phase_coherence(traces) ** self.power
        if self.kind == "robust" and len(traces) > 2:
            return _robust_weights(traces) @ traces
        return traces.mean(axis=0)


def _phase_coherence(traces: np.ndarray) -> np.ndarray:
    """The length of the mean unit phasor of the analytic signals (Schimmel and Paulssen, 1997)."""
    turned = quadrature(traces)
    scale = 1 / np.sqrt(traces**2 + turned**2 + _TINY)
    return np.hypot((traces * scale).mean(axis=0), (turned * scale).mean(axis=0))


def _robust_weights(traces: np.ndarray) -> np.ndarray:
    """One over the power of each trace's misfit, first to the median and then to the stack of the others.

    Against a stack that holds itself, a trace would draw more weight in each round, until it was the stack.
    """
    stack, weights = np.median(traces, axis=0), np.zeros(len(traces))
    for _ in range(_ROUNDS):
        misfit = traces - stack
        power = np.einsum("sl,sl->s", misfit, misfit) / (1 - weights) ** 2
        weights = 1 / np.maximum(power, 0.1 * np.median(power) + _TINY)
        weights /= weights.sum()
        stack = weights.astype(traces.dtype) @ traces
    return weights.astype(traces.dtype)
