"""Moving-window cross-spectral analysis (MWCS): delays from the phase in short windows, fitted against lag."""

import numpy as np

from .coda import Side
from .stretch import stretched

_PROBE = 1e-4


def mwcs(
    reference: np.ndarray,
    currents: np.ndarray,
    lag_s: np.ndarray,
    spans_s: np.ndarray,
    side: Side,
    band_hz: tuple[float, float],
) -> np.ndarray:
    """E as `[span, trace]`, for `currents[trace, lag]`. The first of `spans_s[span, (start, end)]` is the whole coda.

    A tapered window sees less than the whole of a delay. The reference is therefore also measured against
    itself, stretched by a known amount, and the results are scaled by how much of that was seen.
    """
    start_s, end_s = spans_s[0]
    length_s = min(2 / band_hz[0], (end_s - start_s) / 2)
    centres = np.linspace(start_s + length_s / 2, end_s - length_s / 2, int(3 * (end_s - start_s) / length_s))
    probe = stretched(reference, lag_s, lag_s, np.array([_PROBE]))
    traces = np.vstack([currents, probe])
    omega = 2 * np.pi * np.linspace(*band_hz, max(4, int(2 * (band_hz[1] - band_hz[0]) * length_s)))
    signs = {"both": (1, -1), "causal": (1,), "acausal": (-1,)}[side]

    # The sums of a weighted fit through the origin: [window, trace].
    moment, weight = np.zeros((2, len(centres), len(traces)))
    for window, centre in enumerate(centres):
        # Each phase is unwrapped about what the earlier lags predict, so large delays skip no cycle.
        so_far = moment.sum(axis=0) / np.maximum(weight.sum(axis=0), 1e-300)
        for sign in signs:
            offset = lag_s - sign * centre
            inside = np.flatnonzero(np.abs(offset) < length_s / 2)
            kernel = np.cos(np.pi * offset[inside, None] / length_s) * np.exp(-1j * offset[inside, None] * omega)
            own = reference[inside] @ kernel
            lever = sign * centre * omega
            cross = own * np.conj(traces[:, inside] @ kernel)
            phase = lever * so_far[:, None] + np.angle(cross * np.exp(-1j * lever * so_far[:, None]))
            # A phase is as good as both spectra are strong.
            moment[window] += (np.abs(cross) * phase) @ lever
            weight[window] += np.abs(cross) @ lever**2

    within = (centres >= spans_s[:, :1]) & (centres <= spans_s[:, 1:])
    with np.errstate(invalid="ignore", divide="ignore"):
        found = (within @ moment) / (within @ weight)
        return found[:, :-1] * _PROBE / found[:, -1:]
