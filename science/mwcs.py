"""Moving-window cross-spectral analysis (MWCS): delays from the phase in short windows, fitted against lag."""

from collections.abc import Callable

import numpy as np

from .coda import Side
from .phase_fit import PROBE, Phases, calibrated
from .stretch import stretched


def mwcs(
    reference: np.ndarray,
    currents: np.ndarray,
    lag_s: np.ndarray,
    spans_s: np.ndarray,
    side: Side,
    band_hz: tuple[float, float],
    own: tuple[np.ndarray, np.ndarray] | None = None,
    stacked: Callable[[np.ndarray], np.ndarray] = np.asarray,
    near: np.ndarray | None = None,
) -> np.ndarray:
    """E as `[span, trace]`, for `currents[trace, lag]`. The first of `spans_s[span, (start, end)]` is the whole coda.

    With `own` = (stacks, which), trace t is compared with `stacks[which[t]]`, and `stacked` then sums the traces'
    cross-spectra into those that are measured. Phases are unwrapped about `near[trace]`, where that is known.
    """
    start_s, end_s = spans_s[0]
    length_s = min(2 / band_hz[0], (end_s - start_s) / 2)
    centres = np.linspace(start_s + length_s / 2, end_s - length_s / 2, int(3 * (end_s - start_s) / length_s))
    stacks, which = own or (reference[None], np.zeros(len(currents), int))
    stacks = stacks / (np.linalg.norm(stacks, axis=1, keepdims=True) + 1e-30)
    probe = stretched(reference, lag_s, lag_s, np.array([PROBE]))
    omega = 2 * np.pi * np.linspace(*band_hz, max(4, int(2 * (band_hz[1] - band_hz[0]) * length_s)))
    signs = np.array({"both": (1, -1), "causal": (1,), "acausal": (-1,)}[side])

    def cross_spectra(middle_s: float) -> np.ndarray:
        offset = lag_s - middle_s
        inside = np.flatnonzero(np.abs(offset) < length_s / 2)
        kernel = np.cos(np.pi * offset[inside, None] / length_s) * np.exp(-1j * offset[inside, None] * omega)
        cross = stacked((stacks[:, inside] @ kernel)[which] * np.conj(currents[:, inside] @ kernel))
        return np.vstack([cross, (reference[inside] @ kernel) * np.conj(probe[:, inside] @ kernel)])

    # [window, trace, side and frequency]
    cross = np.array([np.hstack([cross_spectra(sign * centre) for sign in signs]) for centre in centres])
    phases = Phases.of(cross, (centres[:, None] * np.outer(signs, omega).ravel())[:, None])

    # Each phase is unwrapped about what the earlier lags predict, so large delays skip no cycle.
    found, weight = np.zeros(cross.shape[1]), phases.weight
    for window in range(len(centres)):
        one = slice(window, window + 1)
        moment = (phases.size[one] * phases.lever[one] * phases.misfit(found, one)).sum(axis=(0, 2), dtype=float)
        found += moment / np.maximum(weight[: window + 1].sum(axis=0), 1e-300)
    if near is not None:
        found[:-1] = np.where(np.isnan(near), found[:-1], near)
    spans = phases.refined(found, (centres >= spans_s[:, :1]) & (centres <= spans_s[:, 1:]))
    return calibrated(spans[:, :-1], spans[:, -1:])
