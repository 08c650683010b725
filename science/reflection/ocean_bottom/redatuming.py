"""Interferometry between shots: what was recorded on the sea floor becomes a survey at the surface.

With V_i(s) the spectrum of shot s at instrument i, the trace at shot a from a virtual source at shot b is

    D(a, b) = Σ_i V_i(a) conj V_i(b) / max(|V_i(b)|², c max_ω |V_i(b)|²)

Correlation leaves out the division. The divisor belongs to one end alone, so the sum is a matrix product.
"""

from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import uniform_filter1d

from ...numerics.products import frequencies_at_once, sum_products
from ...operators import Operator, raised_to_water_level
from ..gathers import time_axis, unmuted

_AT_ONCE = 128
_FADE_DEGREES = 12


def transform_length(samples: int, lags: int, every: int) -> int:
    """Padded so that no negative lag wraps around onto the kept ones."""
    return every * fft.next_fast_len(-(-samples // every) + lags, real=True)


class Redatuming:
    """The traces of pairs of shots, to which instruments are added in any order.

    They have `lags` samples, each `every` of the recordings', and nothing above `top` cycles a recorded sample.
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
    ) -> None:
        self._operator, self._lags, self._every = operator, lags, every
        self.length = transform_length(samples, lags, every)
        self._sources, self._receivers = (slice(int(end.min()), int(end.max()) + 1) for end in (source, receiver))
        self._shape = int(np.ptp(source)) + 1, int(np.ptp(receiver)) + 1
        self._pairs = (source - source.min()) * self._shape[1] + receiver - receiver.min()
        self._sums = np.zeros((int(min(top, 0.5 / every) * self.length) + 1, len(source)), np.complex64)

    @property
    def frequencies(self) -> int:
        return len(self._sums)

    def spectra(self, samples: np.ndarray) -> np.ndarray:
        return fft.rfft(samples, self.length)[..., : self.frequencies]

    def add(self, spectra: np.ndarray, power: np.ndarray | None = None) -> None:
        """`[instrument, shot, frequency]`, zero where an instrument lacks a shot.

        Where records were muted, `power` is that of the whole ones. Or else what is left of one would be raised to full size.
        """
        own, divides = spectra[:, self._sources], self._operator.kind == "deconvolution"
        if divides:
            power = np.array([np.abs(one) ** 2 for one in own]) if power is None else power[:, self._sources]
            for one in power:
                one[:] = 1 / raised_to_water_level(one, one.max(axis=1, keepdims=True), self._operator.water_level)
        step = max(8, frequencies_at_once(np.empty(self._shape, np.complex64)))
        cross = np.empty((step, *self._shape), np.complex64)
        for first in range(0, self.frequencies, step):
            some = np.ascontiguousarray(spectra[:, :, first : first + step].transpose(2, 1, 0))
            left, out = some[:, self._sources].conj(), cross[: len(some)]
            if divides and power is not None:
                left *= power[:, :, first : first + step].transpose(2, 1, 0)
            sum_products(left, some[:, self._receivers].transpose(0, 2, 1), out, True)
            self._sums[first : first + step] += out.reshape(len(out), -1).take(self._pairs, axis=1)

    def traces(self, response: Callable[[np.ndarray], np.ndarray] | None = None) -> Iterator[np.ndarray]:
        """`[pair, lag]`, some pairs at a time. A `response` is by cycles a recorded sample."""
        cycles = np.arange(self.frequencies) / self.length
        gain = ((response(cycles) if response else np.ones(len(cycles))) / self._every).astype(np.complex64)
        for first in range(0, len(self._pairs), _AT_ONCE):
            spectra = np.ascontiguousarray(self._sums[:, first : first + _AT_ONCE].T) * gain
            yield fft.irfft(spectra, self.length // self._every)[:, : self._lags]


def redatum(
    gathers: ArrayLike,
    time_s: ArrayLike,
    source: ArrayLike,
    receiver: ArrayLike,
    length_s: float,
    operator: Literal["deconvolution", "correlation"] = "deconvolution",
    water_level: float = 0.01,
    max_hz: float | None = None,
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
    top = max_hz * step if max_hz else 0.5
    summing = Redatuming(*pairs, Operator(operator, water_level), len(times), round(length_s / step) + 1, 1, top)
    spectra = np.empty((*values.shape[:2], summing.frequencies), np.complex64)
    for own, gather in zip(spectra, values, strict=True):
        gather = gather if np.isfinite(gather).all() else unmuted(gather)
        # Deconvolution does not see an instrument's scale, and float32 could not hold the square of any.
        own[:] = summing.spectra(gather) / (operator == "correlation" or max(gather.max(), -gather.min()) or 1)
    summing.add(spectra)
    return np.concatenate(list(summing.traces()))


def narrow_angles(
    offset_m: np.ndarray, time_s: np.ndarray, water_m_s: float, degrees: float, period_s: float
) -> np.ndarray:
    """Weights `[trace, time]` that remove what has come through the water at wider angles, but keep the refractions before it.

    Such waves make no virtual trace within the wanted offsets, and the shots are too sparse to cancel them.
    """
    water_s, times = (offset_m / water_m_s).astype(np.float32)[:, None], np.maximum(time_s, 1e-6).astype(np.float32)
    whole, none = np.sin(np.radians(np.minimum([degrees, degrees + _FADE_DEGREES], 89.9))).tolist()
    kept = np.maximum((none - water_s / times) / max(none - whole, 1e-3), (water_s - times) / (2 * period_s) - 1).clip(
        0, 1
    )
    return kept * kept * (3 - 2 * kept)


def smoothed_power(spectra: np.ndarray, bins: int) -> np.ndarray:
    """By a triangle of that radius. It then holds the wavelet and its bubble, but not the multiples that are to be imaged."""
    power = spectra.real**2 + spectra.imag**2
    for _ in range(2 * (bins > 1)):
        power = uniform_filter1d(power, bins | 1, mode="mirror")
    return power
