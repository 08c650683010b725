"""One FFT that corrects for the instrument, band-passes, and resamples onto the UTC grid."""

import math
from fractions import Fraction

import numpy as np
from scipy import fft

from .decimate import decimate
from .health.noise_meter import Ends, NoiseMeter
from .numerics import long_fft
from .numerics.compiled import compiled
from .numerics.taper import ramp, taper_ends
from .response import Response, polar
from .traces import Trace

# The filter is flat across the band, and falls to zero at these multiples of its corners.
SKIRTS = (0.75, 1.2)
# The filter is smooth. For a long trace it is worked out at steps of this share of its lower corner, and is linear
# between them.
_KNOT_STEP = 1 / 2000


def with_skirts(band_hz: tuple[float, float]) -> tuple[float, float]:
    return SKIRTS[0] * band_hz[0], SKIRTS[1] * band_hz[1]


def bandpass(
    trace: Trace,
    band_hz: tuple[float, float],
    rate_hz: float,
    response: Response | None = None,
    meter: NoiseMeter | None = None,
) -> tuple[int, np.ndarray]:
    """The filtered trace at `rate_hz`, and the index of its first sample on the day's grid at that rate.

    The filter has zero phase, and the trace's sub-sample offset from the grid is honoured. A `meter` is shown
    the spectrum and the result.
    """
    low, high = band_hz
    lowest, highest = with_skirts(band_hz)
    slow = decimate(trace, min(rate_hz, 4.4 * high), highest)
    samples = _detrended(slow.samples)
    faded = min(round(slow.rate_hz / low), len(samples) // 2)
    ends = Ends.of(samples, faded, slow.rate_hz)
    taper_ends(samples, faded)

    first = math.ceil(trace.start_s * rate_hz - 1e-6)
    count = math.ceil(trace.end_s * rate_hz - 1e-6) - first
    # The padding outlasts the filter's ringing, so that the trace's end does not wrap onto its start.
    spectrum, length = _spectrum(samples, slow.rate_hz, rate_hz, count + round(40 * rate_hz / low), highest)
    scale = np.float32(rate_hz / slow.rate_hz)
    del slow, samples

    step_hz = rate_hz / length
    bins = range(math.ceil(lowest / step_hz), min(math.floor(highest / step_hz) + 1, len(spectrum)))
    stride = max(1, int(_KNOT_STEP * low / step_hz)) if length >= long_fft.LONG else 1
    frequency = np.arange(bins.start, bins.stop + stride * (stride > 1), stride) * step_hz
    gain = ramp(frequency, lowest, low) * ramp(frequency, highest, high) * scale
    transfer = polar(gain, 2 * np.pi * (first / rate_hz - trace.start_s) * frequency)
    if response is not None:
        transfer *= response.inverse(frequency)
    inside = spectrum[bins.start : bins.stop]
    filtered = _times(inside, transfer, stride) if stride > 1 else inside * transfer
    result = long_fft.irfft(filtered, bins.start, length)[:count]
    if meter is not None and meter.takes(response):
        meter.add_spectrum(spectrum, step_hz, ends, response)
        meter.add_samples(result, rate_hz)
    return first, result


@compiled(fastmath=True)
def _times(spectrum: np.ndarray, knots: np.ndarray, stride: int) -> np.ndarray:
    """The spectrum times a filter that is given at every `stride` bins."""
    out = np.empty_like(spectrum)
    for knot in range(-(-len(spectrum) // stride)):
        step, first = (knots[knot + 1] - knots[knot]) * np.float32(1 / stride), knot * stride
        for i in range(min(stride, len(spectrum) - first)):
            out[np.uint64(first + i)] = spectrum[np.uint64(first + i)] * (knots[knot] + step * np.float32(i))
    return out


def _detrended(samples: np.ndarray) -> np.ndarray:
    time = np.arange(len(samples), dtype=np.float32)
    time -= np.float32((len(samples) - 1) / 2)
    samples -= samples.mean(dtype=np.float64).astype(np.float32)
    if len(samples) > 1:
        time *= np.float32(float(time @ samples) * 12 / (len(samples) ** 3 - len(samples)))
        samples -= time
    return samples


def _spectrum(
    samples: np.ndarray, rate_hz: float, new_rate_hz: float, least: int, top_hz: float
) -> tuple[np.ndarray, int]:
    """The spectrum at the frequencies of an FFT of at least `least` samples at the new rate, and that length.

    It may end soon after `top_hz`.
    """
    ratio = Fraction(rate_hz / new_rate_hz).limit_denominator(200)
    if abs(ratio * new_rate_hz / rate_hz - 1) < 1e-12:
        multiple = fft.next_fast_len(-(-least // ratio.denominator), real=True)
        own = multiple * ratio.numerator
        bins = range(min(own // 2 + 1, math.ceil(top_hz / rate_hz * own) + 2))
        return long_fft.rfft(samples, own, bins), multiple * ratio.denominator

    from scipy.signal import zoom_fft  # slow to import, and only a rate such as 99.9987 Hz needs it

    length = fft.next_fast_len(least, real=True)
    count = math.floor(min(rate_hz, new_rate_hz) / 2 * length / new_rate_hz)
    return zoom_fft(samples, count * new_rate_hz / length, count, fs=rate_hz).astype(np.complex64), length
