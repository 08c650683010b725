"""dv/v by frequency, from the phase of the Morlet cross-wavelet transform (Mao et al., 2020)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from .coda import Side
from .numerics.taper import ramp
from .phase_fit import PROBE, Phases, calibrated
from .stretch import stretched, trial_stretches
from .trust.noise import SURE, above_chance

# The wavelet turns by so many radians in one standard deviation of its envelope, which gives it a third of an octave.
_RADIANS = 6.0
_PER_OCTAVE, _MOST_FREQUENCIES = 4, 32
# In those standard deviations: how far apart the wavelets stand along the coda, and where they are cut.
_APART, _REACH = 1.5, 3.5
# So many neighbours share their noise and their signal, and count as one.
_OVERLAP = math.sqrt(2 * math.pi) / _APART
# The share of the coda that fades at each end, so that its edges do not mix the frequencies.
_FADED = 0.08
# A frequency holds a coda if most dates' coherence is so many standard deviations above chance.
_HAS_CODA = 2.0
# The noise at one frequency is known from few samples, so it is averaged over so many dates.
_NOISE_DATES = 31
_CELLS_AT_ONCE = 32
# A frequency is left out if this share of its coda's power is ringing. It would read about a tenth too small.
_MOST_RINGING = 0.015


@dataclass(frozen=True)
class Spectrum:
    """E as `spans[span, trace]` for all frequencies together; and by `[frequency, trace]`, with its error."""

    spans: np.ndarray
    stretch: np.ndarray
    error: np.ndarray


def frequencies_hz(band_hz: tuple[float, float]) -> np.ndarray:
    """Evenly spaced on a logarithmic scale. The outer wavelets keep most of their width inside the band; the lowest
    needs more room, since the band's edge rings longest there."""
    low, high = np.log(band_hz)
    low, high = low + min(1.35 / _RADIANS, (high - low) / 3), high - min(0.7 / _RADIANS, (high - low) / 3)
    count = min(1 + math.ceil(_PER_OCTAVE * (high - low) / math.log(2)), _MOST_FREQUENCIES)
    return np.array([float(f"{value:.4g}") for value in np.exp(np.linspace(low, high, count))])


def by_wavelets(
    reference: np.ndarray,
    currents: np.ndarray,
    lag_s: np.ndarray,
    spans_s: np.ndarray,
    side: Side,
    band_hz: tuple[float, float],
    own: tuple[np.ndarray, np.ndarray] | None = None,
    stacked: Callable[[np.ndarray], np.ndarray] = np.asarray,
    near: np.ndarray | None = None,
    limit: float = 0.025,
    left_out: np.ndarray | None = None,
    ringing: np.ndarray | None = None,
) -> Spectrum:
    """The arguments are those of `mwcs`. A frequency whose own best stretch is clear, within `limit`, starts from
    that, and any other from `near`. Each of the `own` stacks lacks the share `left_out` of the reference.

    `ringing` is the part of the reference that is the filter's own. It is strongest at the band's edges.
    """
    start_s, end_s = spans_s[0]
    stacks, which = own or (reference[None], np.zeros(len(currents), int))
    fade = _FADED * (end_s - start_s)
    window = ramp(np.abs(lag_s), start_s, start_s + fade) * ramp(np.abs(lag_s), end_s, end_s - fade)
    references = (
        np.vstack([stacks, reference - stacks, reference, stretched(reference, lag_s, lag_s, np.array([PROBE]))])
        * window
    )
    references /= np.linalg.norm(references, axis=1, keepdims=True) + 1e-30
    ring = window * (0 if ringing is None else ringing) / (np.linalg.norm(reference * window) + 1e-30)
    traces = np.vstack([references, ring, currents * window]).astype(np.float32)
    signs = np.array({"both": (1, -1), "causal": (1,), "acausal": (-1,)}[side])

    each, places, found = [], [], []
    for frequency in frequencies_hz(band_hz):
        omega = 2 * math.pi * frequency
        count = max(2, round((end_s - start_s) * omega / _RADIANS / _APART))
        centres = np.outer(signs, start_s + (np.arange(count) + 0.5) * (end_s - start_s) / count).ravel()
        theirs, (whole, probe, ring), days = np.split(
            _transform(traces, lag_s, centres, omega), [2 * len(stacks), len(references) + 1]
        )
        (kept, rests), lever = np.split(theirs, 2), omega * centres
        aligned = kept if left_out is None else _aligned(kept, rests, lever, left_out)
        cross = np.vstack([stacked(aligned[which] * days.conj()), whole * probe.conj()])
        start = np.append(np.zeros(len(cross) - 1) if near is None else np.nan_to_num(near), 0)
        trials = trial_stretches(limit, math.inf, frequency, end_s)
        each.append(Phases.of(cross.T[..., None], lever[:, None, None]))
        rings = np.abs(lever * ring) @ np.abs(lever * ring) > _MOST_RINGING * np.abs(lever * whole) @ np.abs(
            lever * whole
        )
        found.append(np.where(rings, np.nan, _one_frequency(each[-1], cross, whole, stacked(days), start, trials)))
        places.append(np.abs(centres))

    together = Phases(*(np.concatenate([getattr(one, name) for one in each]) for name in ("size", "phase", "lever")))
    at_s = np.concatenate(places)
    spans = together.refined(start, (at_s >= spans_s[:, :1]) & (at_s <= spans_s[:, 1:]))
    return Spectrum(calibrated(spans[:, :-1], spans[:, -1:]), *np.array(found).swapaxes(0, 1))


def _transform(traces: np.ndarray, lag_s: np.ndarray, centres: np.ndarray, omega: float) -> np.ndarray:
    """`[trace, centre]`. Each few wavelets take only the lags that they reach.

    They are scaled so that each frequency weighs as much as the share of the band that it stands for.
    """
    width, parts = _RADIANS / omega, []
    for some in np.split(centres, range(_CELLS_AT_ONCE, len(centres), _CELLS_AT_ONCE)):
        offset = lag_s[:, None] - some
        inside = np.flatnonzero((np.abs(offset) < _REACH * width).any(axis=1))
        wavelets = np.exp(-0.5 * (offset[inside] / width) ** 2 - 1j * omega * offset[inside]).astype(np.complex64)
        parts.append((traces[:, inside] @ wavelets.view(np.float32)).view(np.complex64))
    return np.hstack(parts) * np.float32(omega**0.5)


def _aligned(stacks: np.ndarray, rests: np.ndarray, lever: np.ndarray, left_out: np.ndarray) -> np.ndarray:
    """The stacks `[stack, centre]`, turned to the velocity of the whole reference at this frequency.

    They agree over the band as a whole. But where one frequency has changed more than the others, a stack that leaves
    out a changed day is less changed there, and the day would read too large against it.
    """
    phases = Phases.of((rests * stacks.conj()).T[..., None], lever[:, None, None])
    apart = np.nan_to_num(phases.refined(np.zeros(len(stacks)), np.ones((1, len(lever))))[0])
    return stacks * np.exp(1j * np.outer(left_out * apart, lever)).astype(np.complex64)


def _one_frequency(
    phases: Phases, cross: np.ndarray, whole: np.ndarray, currents: np.ndarray, start: np.ndarray, trials: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The stretch and its error. The last row of `cross[trace, centre]` and of `start` is the probe's."""
    lever, power = phases.lever.ravel(), np.abs(whole).astype(float) ** 2
    energy = (np.abs(currents).astype(float) ** 2).sum(axis=1)
    perfect = np.sqrt(energy * power.sum()) + 1e-300
    # Each wavelet gives two numbers.
    samples = 2 * len(lever) / _OVERLAP
    curves = (cross[:-1] @ np.exp(-1j * np.outer(lever, trials)).astype(np.complex64)).real
    is_clear = above_chance(curves.max(axis=1) / perfect, samples) >= SURE
    start = np.append(np.where(is_clear, trials[curves.argmax(axis=1)], start[:-1]), 0)

    (found,) = phases.refined(start, np.ones((1, len(lever))))
    agreeing = (phases.size * np.cos(phases.misfit(np.nan_to_num(found))))[:, :-1, 0].T
    coherence, bend, has_data = agreeing.sum(axis=1) / perfect, agreeing @ lever**2, energy > 0
    # The fit has taken two of the samples.
    noise = np.maximum(1 - coherence**2, 0) * samples / max(samples - 2, 1) * has_data
    usual = uniform_filter1d(noise, _NOISE_DATES) / np.maximum(uniform_filter1d(1.0 * has_data, _NOISE_DATES), 1e-9)
    variance = _OVERLAP * np.maximum(usual, noise / 2) * energy / len(lever) / 2 * (power @ lever**2)
    has_coda = has_data.any() and np.median(above_chance(coherence[has_data], samples)) >= _HAS_CODA
    is_sound = has_coda & (bend > 0.2 * phases.weight.sum(axis=0)[:-1]) & (np.abs(found[:-1]) <= trials[-1])
    values = np.where(is_sound, [found[:-1], np.sqrt(np.maximum(variance, 0)) / np.maximum(bend, 1e-30)], np.nan)
    stretch, error = calibrated(values, found[-1])
    return stretch, np.abs(error)
