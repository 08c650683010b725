"""Interferometry between shots: what was recorded on the sea floor becomes a survey at the surface.

With V_i(s) the spectrum of shot s at instrument i, the trace at shot a from a virtual source at shot b is

    D(a, b) = Σ_i V_i(a) conj V_i(b) / max(|V_i(b)|², c max_ω |V_i(b)|²)

Correlation leaves out the division. The divisor belongs to one end alone, so the sum is a matrix product.
"""

from collections.abc import Callable, Iterable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import uniform_filter1d

from ...numerics.compiled import compiled
from ...numerics.products import frequencies_at_once, sum_products
from ...operators import Operator, raised_to_water_level
from ..gathers import time_axis, unmuted

_AT_ONCE, _SOURCES = 32, 24
_FADE_DEGREES = 12


def transform_length(samples: int, lags: int, every: int) -> int:
    """Padded so that no negative lag wraps around onto the kept ones."""
    return every * fft.next_fast_len(-(-samples // every) + lags, real=True)


class Redatuming:
    """The `traces[pair, lag]` of pairs of shots, to which instruments are added in any order.

    They have `lags` samples, each `every` of the recordings', and nothing above `top` cycles a recorded sample. A
    `response` by those cycles filters them.
    """

    def __init__(
        self,
        source: np.ndarray,
        receiver: np.ndarray,
        operator: Operator,
        samples: int,
        lags: int,
        every: int = 1,
        top: float = 0.5,
        response: Callable[[np.ndarray], np.ndarray] = np.ones_like,
    ) -> None:
        self._source, self._receiver, self._operator, self._every = source, receiver, operator, every
        self.length, self.shots = transform_length(samples, lags, every), int(max(source.max(), receiver.max())) + 1
        self.frequencies = int(min(top, 0.5 / every) * self.length) + 1
        self._gain = (response(np.arange(self.frequencies) / self.length) / every).astype(np.complex64)
        self.traces = np.zeros((len(source), lags), np.float32)

    def spectra(self, samples: np.ndarray) -> np.ndarray:
        return fft.rfft(samples, self.length)[..., : self.frequencies]

    def add(self, instruments: Iterable[tuple[np.ndarray, np.ndarray | None]], count: int) -> None:
        """Each has its spectra `[shot, frequency]`, with zeros for shots that it lacks; and the power to divide by,
        unless
        that is their own.
        """
        shape = self.frequencies, count, self.shots
        spectra, powers, largest = np.empty(shape, np.complex64), None, np.zeros(shape[1:], np.float32)
        for number, (own, power) in enumerate(instruments):
            _transpose(own, spectra[:, number])
            if self._operator.kind == "deconvolution":
                largest[number] = np.abs(own).max(axis=1) ** 2 if power is None else power.max(axis=1)
                if power is not None:
                    powers = np.empty(shape, np.float32) if powers is None else powers
                    _transpose(power, powers[:, number])
        groups = self._source // _SOURCES
        summed = np.empty((np.bincount(groups).max(), self.frequencies), np.complex64)
        for group in np.unique(groups):
            (pairs,) = np.nonzero(groups == group)
            self._sum(pairs, spectra, powers, largest, summed)
            for first in range(0, len(pairs), _AT_ONCE):
                some = pairs[first : first + _AT_ONCE]
                found = fft.irfft(summed[first : first + len(some)], self.length // self._every)
                self.traces[some] += found[:, : self.traces.shape[1]]

    def _sum(
        self, pairs: np.ndarray, spectra: np.ndarray, powers: np.ndarray | None, largest: np.ndarray, summed: np.ndarray
    ) -> None:
        """Over instruments, into `summed[pair, frequency]`. The pairs have a few sources, and all their receivers."""
        source, receiver = self._source[pairs], self._receiver[pairs]
        sources, receivers = (slice(end.min(), end.max() + 1) for end in (source, receiver))
        shape = np.ptp(source) + 1, np.ptp(receiver) + 1
        step, places = (
            frequencies_at_once(np.empty(shape, np.complex64)) // 2 + 1,
            (source - source.min()) * shape[1] + receiver - receiver.min(),
        )
        cross = np.empty((step, *shape), np.complex64)
        for first in range(0, self.frequencies, step):
            some = slice(first, first + step)
            left = spectra[some, :, sources].conj()
            if self._operator.kind == "deconvolution":
                power = np.abs(left) ** 2 if powers is None else powers[some, :, sources]
                left *= 1 / raised_to_water_level(power, largest[:, sources], self._operator.water_level)
            sum_products(left.transpose(0, 2, 1), spectra[some, :, receivers], out := cross[: len(left)], True)
            _take(out.reshape(len(out), -1), places, self._gain[some], summed, first)


@compiled()
def _transpose(values: np.ndarray, out: np.ndarray) -> None:
    for column in range(values.shape[1]):
        for row in range(len(values)):
            out[column, row] = values[row, column]


@compiled(fastmath=True)
def _take(cross: np.ndarray, places: np.ndarray, gain: np.ndarray, summed: np.ndarray, first: int) -> None:
    for pair in range(len(places)):
        row, place = summed[pair, first:], places[pair]
        for frequency in range(len(cross)):
            row[frequency] = cross[frequency, place] * gain[frequency]


def redatum(
    gathers: ArrayLike,
    time_s: ArrayLike,
    source: ArrayLike,
    receiver: ArrayLike,
    length_s: float,
    operator: Literal["deconvolution", "correlation"] = "deconvolution",
    water_level: float = 0.01,
) -> np.ndarray:
    """From `gathers[instrument, shot, time]`, the trace at each shot of `receiver` from its shot of `source`.

    The result is `[pair, lag]`, from 0 to `length_s`. It has the sign of the bounce at the sea's surface still in it.
    """
    values, (times, step) = np.asarray(gathers, np.float32), time_axis(time_s)
    if values.ndim != 3 or values.shape[2] != len(times) or operator not in ("deconvolution", "correlation"):
        raise ValueError('gathers must be [instrument, shot, time], and operator "deconvolution" or "correlation".')
    pairs = np.array([np.ravel(end) for end in np.broadcast_arrays(source, receiver)])
    if pairs.dtype.kind not in "iu" or not pairs.size or pairs.min() < 0 or pairs.max() >= values.shape[1]:
        raise ValueError(f"source and receiver must be the indices of shots, from 0 to {values.shape[1] - 1}.")
    if not length_s >= step:
        raise ValueError("length_s must be at least one step of time_s.")
    summing = Redatuming(pairs[0], pairs[1], Operator(operator, water_level), len(times), round(length_s / step) + 1)

    def spectra(gather: np.ndarray) -> np.ndarray:
        gather = gather if np.isfinite(gather).all() else unmuted(gather)
        # Deconvolution does not see an instrument's scale, and float32 could not hold the square of any.
        return summing.spectra(gather / (operator == "correlation" or max(gather.max(), -gather.min()) or 1))

    summing.add(((spectra(gather[: summing.shots]), None) for gather in values), len(values))
    return summing.traces


def narrow_angles(
    offset_m: np.ndarray, time_s: np.ndarray, water_m_s: float, degrees: float, period_s: float
) -> np.ndarray:
    """Weights `[trace, time]` that remove what has come through the water at wider angles, but keep the refractions
    before it.

    Such waves make no virtual trace within the wanted offsets, and the shots are too sparse to cancel them.
    """
    water_s, times = (offset_m / water_m_s).astype(np.float32)[:, None], np.maximum(time_s, 1e-6).astype(np.float32)
    whole, none = np.sin(np.radians(np.minimum([degrees, degrees + _FADE_DEGREES], 89.9))).tolist()
    kept = np.maximum((none - water_s / times) / max(none - whole, 1e-3), (water_s - times) / (2 * period_s) - 1).clip(
        0, 1
    )
    return kept * kept * (3 - 2 * kept)


def smoothed_power(spectra: np.ndarray, bins: int) -> np.ndarray:
    """By a triangle of that radius.

    It then holds the wavelet and its bubble, but not the multiples that are to be imaged.
    """
    power = spectra.real**2 + spectra.imag**2
    for _ in range(2 * (bins > 1)):
        power = uniform_filter1d(power, bins | 1, mode="mirror")
    return power
