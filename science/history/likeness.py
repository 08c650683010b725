"""How alike a pair's days are, with all lags counting the same."""

import math

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from ..numerics.half import widened
from ..numerics.resample import resampled

_FINER = 4


class Likeness:
    """`sums` are the running sums, along both axes, of every two different days' C.

    `samples` is one over the variance of C between days that have nothing in common.
    """

    def __init__(self, daily: np.ndarray, lag_s: np.ndarray, band_hz: tuple[float, float]) -> None:
        self._daily, self._lag_s, self._top_hz = widened(daily), lag_s, band_hz[1]
        stride = max(1, int(1 / (2 * band_hz[1] * (lag_s[1] - lag_s[0]))))
        self._gain = _evening_out(self._daily, lag_s, band_hz)
        self._unit = self._daily[:, ::stride] * self._gain[::stride]
        self._scale = (np.einsum("ij,ij->i", self._unit, self._unit) + np.float32(1e-30)) ** np.float32(-0.5)
        self._unit *= self._scale[:, None]
        self.samples = _independent_samples(self._unit, int(np.count_nonzero(self._gain[::stride])))
        self.sums = np.zeros((len(daily) + 1,) * 2)
        self._sum_up()

    def _sum_up(self) -> None:
        alike = self._unit @ self._unit.T
        np.fill_diagonal(alike, 0)
        self.sums[1:, 1:] = alike.cumsum(axis=0, dtype=float).cumsum(axis=1)

    def flip(self, days: range) -> None:
        self._unit[days] *= -1
        self._scale[days] *= -1
        self._sum_up()

    def expected(self, first: range, second: range, level: float) -> float:
        """The C of two stacks, if any two of their days had a C of `level`."""
        sizes = [float(np.linalg.norm(self._unit[days].mean(axis=0))) for days in (first, second)]
        return min(1.0, level / (sizes[0] * sizes[1] + 1e-30))

    def stretches(self, limit: float) -> np.ndarray:
        """In steps that turn the last and shortest wave by a radian, with zero in the middle."""
        step = 1 / (2 * math.pi * self._top_hz * self._lag_s[-1])
        return step * np.arange(-int(limit / step), int(limit / step) + 1)

    def _stacks(self, first: range, second: range, stretches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of unit size; the second with each stretch taken out."""
        one, other = (self._scale[days] @ self._daily[days] for days in (first, second))
        bank = resampled(np.broadcast_to(other, (len(stretches), len(other))), self._lag_s, self._lag_s, stretches)
        one, bank = (each * self._gain for each in (one, bank))
        return one / (np.linalg.norm(one) + 1e-30), bank / (np.linalg.norm(bank, axis=1, keepdims=True) + 1e-30)

    def by_stretch(self, first: range, second: range, stretches: np.ndarray) -> np.ndarray:
        """The C of two stacks."""
        one, bank = self._stacks(first, second, stretches)
        return bank @ one

    def correlation(self, first: range, second: range, stretches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same as `[stretch, shift]`, and the shifts in s by which the second is late. The first shift is zero."""
        one, bank = self._stacks(first, second, stretches)
        length = fft.next_fast_len(2 * len(one), real=True)
        cc = _FINER * fft.irfft(fft.rfft(bank, length) * fft.rfft(one, length).conj(), _FINER * length)
        return cc, fft.fftfreq(_FINER * length) * length * (self._lag_s[1] - self._lag_s[0])


def _evening_out(daily: np.ndarray, lag_s: np.ndarray, band_hz: tuple[float, float]) -> np.ndarray:
    """A gain that gives all lags the same weight, so that the direct waves and their sources do not decide."""
    some = daily[:: -(-len(daily) // 16)] ** 2
    power = (some / (some.mean(axis=1, keepdims=True) + np.float32(1e-30))).mean(axis=0)
    power = uniform_filter1d(power, max(3, round(4 / sum(band_hz) / (lag_s[1] - lag_s[0]))) | 1)
    # What two stations' electronics share lies at zero lag.
    far = np.abs(lag_s) >= min(1 / band_hz[0], lag_s[-1] / 4)
    return (far / np.sqrt(np.maximum(power, 1e-6))).astype(np.float32)


def _independent_samples(days: np.ndarray, count: int) -> float:
    length = fft.next_fast_len(days.shape[1], real=True)
    power = uniform_filter1d((np.abs(fft.rfft(days[:: -(-len(days) // 8)], length)) ** 2).mean(axis=0), 9)
    return max(1.0, float(count * power.mean() ** 2 / (np.mean(power**2) + 1e-30)))
