"""Making a monitor section like its baseline: one shift along the line, and one filter."""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline
from scipy.signal import fftconvolve

from ..peaks import vertex

# Shifts whose misfit is within this factor of the least cannot be told from the best.
_AS_GOOD = 1.15
# The filter does not raise what is weaker than this share of the peak's power.
_NOISE = 1e-3
# Spectra are smoothed as by a filter of so many periods either side.
_PERIODS = 4


class Lateral(NamedTuple):
    """In CMPs: the monitor has at x + `shift` what the baseline has at x. With no `error`, the zone does not tell."""

    shift: float
    error: float | None


def lateral_shift(zone: np.ndarray, monitor: np.ndarray) -> Lateral:
    """`monitor` has as many more CMPs at either end as are to be tried, with zeros where it has none.

    Each shift is judged after its own best filter, since that is not known yet. So flat layers, and a plane slope, tell
    nothing.
    """
    if (most := (len(monitor) - len(zone)) // 2) < 2 or not zone.any() or not monitor.any():
        return Lateral(0.0, None)
    a, b = (fft.rfft(one / np.maximum(np.linalg.norm(one, axis=1, keepdims=True), 1e-30)) for one in (zone, monitor))
    band = (power := (np.abs(a) ** 2).sum(axis=0)) > 0.01 * power.max()
    a, b, has_a, has_b = (
        a[:, band],
        b[:, band],
        *(one.any(axis=1, keepdims=True).astype(float) for one in (zone, monitor)),
    )

    def sliding(long: np.ndarray, short: np.ndarray) -> np.ndarray:
        return np.abs(fftconvolve(long, short[::-1].conj(), "valid", axes=0))

    sizes = np.sqrt(sliding(np.abs(b) ** 2, has_a) * sliding(has_b, np.abs(a) ** 2)).sum(axis=1)
    overlaps = sliding(has_b, has_a)[:, 0] / has_a.sum()
    # Fewer traces are more easily made alike.
    misfit = np.where(
        overlaps > 0.5, (1 - sliding(b, a).sum(axis=1) / np.maximum(sizes, 1e-30)) / overlaps.clip(0.5), 1
    )
    shifts = np.arange(-20 * most, 20 * most + 1) / 20
    fine = CubicSpline(np.arange(-most, most + 1), misfit)(shifts)
    good = shifts[fine <= _AS_GOOD * max(fine.min(), 0) + 1e-3]
    if np.ptp(good) > len(zone) / 4 or np.abs(good).max() == most or fine.min() > 0.7:
        return Lateral(0.0, None)
    if good[0] <= 0 <= good[-1]:
        return Lateral(0.0, float(np.ptp(good) / 2))
    return Lateral(float(shifts[fine.argmin()]), float(np.ptp(good) / 2))


class Matching(NamedTuple):
    """The `filter`'s middle sample is its time zero. The others say what it undoes: `delay` is in samples."""

    filter: np.ndarray
    gain: float
    delay: float
    phase_degrees: float


def matching_filter(baseline: np.ndarray, monitor: np.ndarray, period: float, with_phase: bool) -> Matching:
    """It gives the monitor the baseline's smoothed amplitude spectrum, and if wanted its timing and phase.

    Least squares would instead turn down whatever the two do not share, and so flatter their difference.
    """
    half = max(4, round(_PERIODS * period))
    if not baseline.any() or not monitor.any():
        return Matching(np.ones(1), 1.0, 0.0, 0.0)
    length = fft.next_fast_len(2 * baseline.shape[1] + 4 * half)
    a, b = (fft.rfft(one.astype(float), length) for one in (baseline, monitor))
    cross, lags = (b * a.conj()).sum(axis=0), fft.fftfreq(length, 1 / length)
    analytic = fft.ifft(cross, length)
    best = int(np.abs(analytic).argmax())
    delay = lags[best] + vertex(np.abs(analytic[[best - 1, best, (best + 1) % length]])) if with_phase else 0.0
    early, window = (
        np.exp(2j * np.pi * fft.rfftfreq(length) * delay),
        np.cos(np.pi / 2 * (lags / half).clip(-1, 1)) ** 2,
    )

    def smoothed(spectrum: np.ndarray) -> np.ndarray:
        return fft.rfft(fft.irfft(spectrum, length) * window)

    wanted, had = (np.abs(smoothed((np.abs(one) ** 2).sum(axis=0))) for one in (a, b))
    response = np.sqrt(wanted * had) / np.maximum(had, _NOISE * had.max())
    if with_phase:
        response = response * np.exp(-1j * np.angle(smoothed(cross * early))) * early
    reach = min(2 * half + int(abs(delay)), length // 2 - 1)
    kept = np.arange(-reach, reach + 1)
    taper = (2 - np.abs(kept + delay) / half).clip(0, 1)
    phase = float(np.degrees(np.angle((cross * early).sum()))) * with_phase
    return Matching(
        fft.irfft(response, length)[kept] * taper, float(np.sqrt(had.sum() / wanted.sum())), float(delay), phase
    )
