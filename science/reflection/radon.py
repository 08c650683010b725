"""Parabolic Radon demultiple of an NMO-corrected gather.

The gather is explained as a sum of events at t = τ + q (x/x_max)². Those that curve down by more than a cut are
multiples. A least-squares transform smears each event over q, so it is made sparse by iterated shrinkage, with the
damped inverse at each frequency as the step.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import uniform_filter1d

from .gathers import each, traces, unmuted
from .moveout import MAX_STRETCH, inverse_nmo, nmo

ITERATIONS = 12
_MOST_CURVATURES = 160
# The operators of all frequencies together. A gather of more traces is done in interleaved parts.
_MOST_BYTES = 96 << 20
_DAMPING = 0.03


def radon_multiples(
    samples: ArrayLike,
    offset_m: ArrayLike,
    time_s: ArrayLike,
    cut_s: float,
    max_moveout_s: float,
    max_hz: float,
    iterations: int = ITERATIONS,
) -> np.ndarray:
    """The multiples in `samples[trace, time]`, to be subtracted from it.

    They are what lies from `cut_s` to `max_moveout_s` later on the farthest trace than at zero offset, below `max_hz`.
    """
    values, times, step = traces(samples, time_s)
    offsets = np.abs(each("offset_m", offset_m, len(values)))
    if not (0 < cut_s < max_moveout_s and max_hz > 0 and offsets.max() > 0):
        raise ValueError("cut_s must lie between zero and max_moveout_s, and max_hz and an offset be above zero.")
    length = fft.next_fast_len(len(times) + round(min(max_moveout_s / step, len(times))), real=True)
    bins = int(np.clip(max_hz * length * step, 2, length // 2))
    least = -max(2 * cut_s, 0.1 * max_moveout_s)
    count = int(np.clip((max_moveout_s - least) * max_hz, 16, _MOST_CURVATURES))
    curvatures = tuple(np.linspace(least, max_moveout_s, count) / (length * step))
    # Gathers whose offsets differ by less than this share their operators.
    grain = 8 * max_hz * max_moveout_s + 64
    order, scale = np.argsort(offsets, kind="stable"), np.abs(unmuted(values)).max() or np.float32(1)
    parts = -(-len(values) * count * bins * 16 // _MOST_BYTES)
    multiples = np.empty_like(values)
    for some in (order[part::parts] for part in range(min(parts, len(order)))):
        forward, inverse = _operators(
            tuple(np.round((offsets[some] / offsets.max()) ** 2 * grain) / grain), curvatures, bins
        )
        model = _sparse(values[some] / scale, forward, inverse, length, iterations)
        model[:, np.array(curvatures) * length * step < cut_s] = 0
        # Curvature cannot be told at the lowest frequencies, and a sharp end to the band would ring.
        share = np.arange(bins)[:, None] / bins
        model *= (np.clip(share * 30 - 1, 0, 1) * np.clip(10 - 10 * share, 0, 1)).astype(np.float32)
        multiples[some] = scale * _traces(forward @ model[..., None], length)[:, : len(times)]
    return np.where(np.isfinite(values), multiples, np.float32(0))


def predicted_moveout_s(time_s: np.ndarray, rms_m_s: np.ndarray, offset_m: float, water_m_s: float) -> float:
    """The most that an event at the water's velocity curves down at this offset, as far as it is not muted."""
    live_m = np.minimum(offset_m, rms_m_s * time_s * np.sqrt(MAX_STRETCH**2 - 1))
    corrected2 = time_s**2 + live_m**2 * (1 / water_m_s**2 - 1 / rms_m_s**2)
    return float(np.max((np.sqrt(corrected2.clip(0)) - time_s) * (offset_m / live_m.clip(1e-9)) ** 2, initial=0))


def without_radon_multiples(
    samples: np.ndarray,
    offset_m: np.ndarray,
    time_s: np.ndarray,
    rms_m_s: np.ndarray | None,
    start_s: float,
    cut_s: float,
    max_moveout_s: float,
    max_hz: float,
) -> np.ndarray:
    """Only the multiples go through NMO and back, so primaries are not stretched. Nothing before `start_s` changes."""
    flat = samples if rms_m_s is None else nmo(samples, offset_m, time_s, rms_m_s)
    first = int(np.searchsorted(time_s, start_s - 4 * cut_s))
    if len(time_s) - first < 8:
        return samples
    found = np.zeros_like(samples)
    found[:, first:] = radon_multiples(flat[:, first:], offset_m, time_s[first:], cut_s, max_moveout_s, max_hz)
    found *= np.clip((time_s - start_s) / cut_s, 0, 1).astype(np.float32)
    return samples - (found if rms_m_s is None else unmuted(inverse_nmo(found, offset_m, time_s, rms_m_s)))


@lru_cache(maxsize=2)
def _operators(squares: tuple[float, ...], curvatures: tuple[float, ...], bins: int) -> tuple[np.ndarray, np.ndarray]:
    """`[frequency, trace, curvature]` and its damped inverse. Curvatures are shares of the transform's length."""
    turn = np.exp(-2j * np.pi * np.outer(squares, curvatures))
    forward, phase = np.empty((bins, *turn.shape), np.complex64), np.ones_like(turn)
    for matrix in forward:
        matrix[:], phase = phase, phase * turn
    inverse = np.empty((bins, *turn.shape[::-1]), np.complex64)
    for first in range(0, bins, 32):
        some = forward[first : first + 32]
        adjoint, damping = some.conj().transpose(0, 2, 1), np.float32(_DAMPING * max(turn.shape))
        if turn.shape[0] < turn.shape[1]:
            inverse[first : first + 32] = adjoint @ np.linalg.inv(
                some @ adjoint + damping * np.eye(turn.shape[0], dtype="f4")
            )
        else:
            inverse[first : first + 32] = (
                np.linalg.inv(adjoint @ some + damping * np.eye(turn.shape[1], dtype="f4")) @ adjoint
            )
    return forward, inverse


def _traces(spectra: np.ndarray, length: int) -> np.ndarray:
    """From `[frequency, trace, 1]`."""
    return fft.irfft(spectra[..., 0].T, length)


def _sparse(values: np.ndarray, forward: np.ndarray, inverse: np.ndarray, length: int, iterations: int) -> np.ndarray:
    """`[frequency, curvature]`. A muted sample constrains nothing: it takes what the model so far predicts."""
    bins, muted = (
        len(forward),
        np.pad(~np.isfinite(values), ((0, 0), (0, length - values.shape[1])), constant_values=True),
    )
    data, short = np.pad(unmuted(values), ((0, 0), (0, length - values.shape[1]))), fft.next_fast_len(bins + 1)
    model = np.zeros((bins, forward.shape[2], 1), np.complex64)
    for number in range(iterations + 1):
        residual = np.where(muted, np.float32(0), data - _traces(forward @ model, length)) if number else data
        model += inverse @ np.ascontiguousarray(fft.rfft(residual)[:, :bins].T)[..., None]
        if number < iterations:
            # Only positive frequencies are held, so this is the analytic signal, and its size the envelope.
            analytic = fft.ifft(model[..., 0], short, axis=0)
            size = np.abs(analytic)
            bar = uniform_filter1d(size.max(axis=1), 9)[:, None] * np.float32(0.5 * 0.1 ** (number / iterations))
            analytic *= np.maximum(1 - (bar / np.maximum(size, np.float32(1e-18))) ** 2, 0)
            model = np.ascontiguousarray(fft.fft(analytic, axis=0)[:bins, :, None])
    return model[..., 0]
