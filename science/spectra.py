"""A channel's day, from recorded traces to the spectra of its segments."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .bandpass import bandpass, with_skirts
from .health.noise_meter import NoiseMeter
from .health.power import DayNoise
from .normalise import Normalisation
from .numerics import long_fft
from .numerics.compiled import compiled
from .numerics.taper import taper_ends
from .response import Response
from .segments import Segments
from .traces import DAY_S, Interval, Trace, assemble

# Pieces join if their clocks agree within this share of the shortest period.
_CLOCK_TOLERANCE = 0.005
_ONE_BIT = Normalisation()


@dataclass(frozen=True)
class DaySpectra:
    """`values[segment, part, frequency]`, with parts real and imaginary. Rejected segments are zero.

    `alive_s` is the time with samples that are neither flat nor NaN, however short its pieces.
    """

    values: np.ndarray
    accepted: np.ndarray
    covered_s: float
    longest_s: float
    alive_s: float
    noise: DayNoise


def assembled(recorded: Iterable[Trace], segments: Segments, max_gap_s: float) -> tuple[list[Trace], list[Interval]]:
    return assemble(recorded, _CLOCK_TOLERANCE / segments.band_hz[1], max_gap_s)


def day_spectra(
    recorded: Iterable[Trace],
    segments: Segments,
    max_gap_s: float,
    responses: Sequence[tuple[float, Response | None]] = (),
    normalisation: Normalisation = _ONE_BIT,
    reversed_from: Collection[float] = (),
) -> DaySpectra:
    """Filter, normalise, cut and transform one channel's day.

    `responses` holds, in time order, the second of the day from which each applies. Those whose second is in
    `reversed_from` also get the other sign. Each segment's spectrum is scaled to unit RMS.
    """
    low = segments.band_hz[0]
    traces, bridged = assembled(recorded, segments, max_gap_s)
    day = np.zeros(math.ceil(DAY_S * segments.rate_hz) + 1, np.float32)
    covered: list[Interval] = []
    alive_s = sum(trace.end_s - trace.start_s for trace in traces)
    meter = NoiseMeter(segments.band_hz, with_skirts(segments.band_hz), alive_s)
    # A triggered recording of some seconds says nothing of the day's noise.
    shown_to = meter if alive_s > segments.length / segments.rate_hz - max_gap_s else None
    epochs = list(responses) or [(0.0, None)]
    edges = [-math.inf, *(start for start, _ in epochs[1:]), math.inf]
    for trace in traces:
        for (since, response), start, end in zip(epochs, edges, edges[1:], strict=False):
            part = trace.between(start, end)
            if part.end_s - part.start_s >= 2 / low:
                first, samples = bandpass(part, segments.band_hz, segments.rate_hz, response, shown_to)
                samples = normalisation.in_time(-samples if since in reversed_from else samples, segments.rate_hz)
                day[first : first + len(samples)] = samples[: len(day) - first]
                covered.append((part.start_s, part.end_s))

    starts_s = segments.starts / segments.rate_hz
    length_s = segments.length / segments.rate_hz
    present = _seconds_within(covered, starts_s, length_s) - _seconds_within(bridged, starts_s, length_s)
    accepted = length_s - present < max_gap_s - 1e-7
    return DaySpectra(
        _transform(day, segments, accepted, normalisation),
        accepted,
        min(DAY_S, sum(end - start for start, end in covered) - sum(end - start for start, end in bridged)),
        max((trace.end_s - trace.start_s for trace in traces), default=0.0),
        alive_s,
        meter.result(),
    )


def _seconds_within(intervals: list[Interval], starts_s: np.ndarray, length_s: float) -> np.ndarray:
    if not intervals:
        return np.zeros(len(starts_s))
    times = np.maximum.accumulate(np.ravel(intervals))
    gained = np.diff(times, prepend=times[0])
    gained[::2] = 0
    total = np.cumsum(gained)
    return np.interp(starts_s + length_s, times, total) - np.interp(starts_s, times, total)


def _transform(day: np.ndarray, segments: Segments, accepted: np.ndarray, normalisation: Normalisation) -> np.ndarray:
    bins = segments.bins
    values = np.zeros((len(accepted), 2, len(bins)), np.float32)
    windows = sliding_window_view(day, segments.length)
    rows = np.flatnonzero(accepted)
    batch = max(1, 80_000 // segments.padded)
    for first in range(0, len(rows), batch):
        some = rows[first : first + batch]
        cut = windows[segments.starts[some]]
        taper_ends(cut, segments.length // 40)
        spectra = normalisation.in_frequency(long_fft.rfft(cut, segments.padded, bins), 1 / segments.padded_s)
        for row, spectrum in zip(some, spectra, strict=True):
            _to_unit_rms(spectrum.view(np.float32), *values[row])
    return values


@compiled(fastmath=True)
def _to_unit_rms(parts: np.ndarray, real: np.ndarray, imag: np.ndarray) -> None:
    power = np.float32(0)
    for i in range(len(parts)):
        power += parts[i] * parts[i]
    scale = np.float32(1 / math.sqrt(power / len(real) + 1e-38))
    for i in range(len(real)):
        real[i], imag[i] = scale * parts[2 * i], scale * parts[2 * i + 1]
