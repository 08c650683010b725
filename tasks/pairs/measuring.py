"""Every current window of a span of days, measured against that span's reference."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...config.settings import Config
from ...science.coda import Side
from ...science.mwcs import mwcs
from ...science.outliers import Flag
from ...science.stack import moving_sums
from ...science.trust.half_bands import half_band_stretches
from ...science.trust.ringing import ringing
from ...science.wavelet import Spectrum, by_wavelets, frequencies_hz
from ...storage.correlations import Correlations
from ..units import PairCoda, Window
from .reading import Ready, each_pair, filled_windows, filters_gain

QUANTITIES = ("stretch", "cc", "rival")
# Of a day by itself: its stretch, shift and segments. Of its current window: the RMS stretch that noise gives, the
# share of a change that goes unseen, the stretch of the band's two halves, its flags, the least and the most shift
# that was taken out of its days, and the shift that counts as a clock error.
TERMS = ("daily", "shift", "segments", "noise", "pull", "lower", "upper", "flag", "least", "most", "harmful")
# In simulation, the other methods scatter this much more than stretching on the same traces.
_MWCS_NOISE, _WAVELET_NOISE = 1.05, 1.2
_Two = tuple[np.ndarray, np.ndarray]
_Arguments = tuple[
    np.ndarray, np.ndarray, np.ndarray, np.ndarray, Side, tuple[float, float], _Two, Callable[..., np.ndarray]
]


@dataclass(frozen=True)
class WindowValues:
    """`stacks[quantity, pair, coda window, date]`, and `beside[term, pair, date]` for the whole coda.

    Both are NaN where a current window has too few days.
    Wavelets add `spectrum[stretch or error, pair, frequency, date]`.
    """

    stacks: np.ndarray
    beside: np.ndarray
    spectrum: np.ndarray | None = None


def measure_window(window: Window, stored: Correlations, config: Config) -> WindowValues:
    velocity, current = config.velocity, config.velocity.current
    pairs, results = len(window.pairs), len(window.days) - current + 1
    stacks = np.full((len(QUANTITIES), pairs, 1 + velocity.subwindows, results), np.nan, np.float32)
    beside = np.full((len(TERMS), pairs, results), np.nan, np.float32)
    days, spectrum = np.array(window.days[current - 1 :]), None
    if velocity.method == "wavelet":
        spectrum = np.full((2, pairs, len(frequencies_hz(config.measured_band_hz)), results), np.nan, np.float32)
    for pair in each_pair(window, stored, config):
        found, weights = pair.series.measure(current), pair.series.weights
        values, error = found.stacks.stretch, found.error
        halves = half_band_stretches(pair.series.reference.whole, found.currents, values[0], pair.lag_s, pair.coda)
        # An era's values end with it, although its last days stay in a few more windows.
        filled = filled_windows(weights, current, config) & window.pairs[pair.index].era.holds(days)
        if velocity.method == "mwcs":
            values, error = mwcs(*_for_phases(pair, window.pairs[pair.index], config), values[0]), _MWCS_NOISE * error
        elif spectrum is not None:
            waves = _by_wavelets(pair, window.pairs[pair.index], values[0], config)
            values, error = waves.spans, _WAVELET_NOISE * error
            spectrum[:, pair.index] = np.where(filled, [waves.stretch, waves.error], np.nan)
        flag = np.where(found.has_coda, 0, Flag.NO_CODA) | pair.rings * int(Flag.RINGING)
        least = most = 0.0
        if pair.shifts.to_remove.any():
            removed = sliding_window_view(pair.shifts.to_remove, current)
            least, most = removed.min(axis=1), removed.max(axis=1)
        of_days = (each[current - 1 :] for each in (found.daily, pair.shifts.measured, weights))
        for number, term in enumerate((*of_days, error, found.pull, *halves, flag, least, most, pair.shifts.harmful_s)):
            beside[number, pair.index] = term
        for number, quantity in enumerate((values, found.stacks.cc, found.stacks.rival)):
            stacks[number, pair.index] = quantity
        if not filled.all():
            stacks[:, pair.index, :, ~filled] = beside[:, pair.index, ~filled] = np.nan
    return WindowValues(stacks, beside, spectrum)


def _by_wavelets(pair: Ready, coda: PairCoda, near: np.ndarray, config: Config) -> Spectrum:
    reference, (low, high) = pair.series.reference, config.measured_band_hz
    ring = ringing(
        reference.whole, pair.lag_s, pair.coda, partial(filters_gain, config, coda.is_one_station), high - low
    )
    limit = config.velocity.max_stretch_percent / 100
    return by_wavelets(*_for_phases(pair, coda, config), near, limit, 1 - 1 / reference.dilution, ring)


def _for_phases(pair: Ready, coda: PairCoda, config: Config) -> _Arguments:
    """What the methods that fit cross-spectral phases are given."""
    velocity, series = config.velocity, pair.series
    length_s = (coda.end_s - coda.start_s) * velocity.subwindow_share
    starts = np.linspace(coda.start_s, coda.end_s - length_s, velocity.subwindows)
    spans = np.array([(coda.start_s, coda.end_s), *((start, start + length_s) for start in starts)])

    def stacked(cross: np.ndarray) -> np.ndarray:
        return moving_sums(cross.astype(np.complex64).view(np.float32), series.weights, velocity.current).view(
            np.complex64
        )

    own, daily = (series.reference.stacks, series.which), pair.daily.astype(np.float32)
    return series.reference.whole, daily, pair.lag_s, spans, coda.side, config.measured_band_hz, own, stacked
