"""How far a pair's correlations have moved along the lag axis, day by day, as a wrong clock moves them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .coda import Coda
from .half import bits_of
from .noise import SURE, above_chance
from .outliers import nanmedian
from .peaks import STENCIL, find_peaks
from .reference import independent_samples
from .resample import resampled
from .stack import gather, moving_sums
from .stretch import Fine, energies

# Between two trials the shortest wave turns by this many radians.
_TURN = 0.9
# A day too noisy to be measured alone is measured with so many around it; and so many make a level.
_POOL_DAYS = 9
_FIRST_DAYS = 5
# In radians of the waves themselves: a smaller shift does nothing to dv/v, and a larger one is a clock error.
_HARMLESS, _HARMFUL = 0.1, 0.3
_ROUNDS = 4


@dataclass(frozen=True)
class Search:
    """`early` holds the direct waves and the start of the coda. It and `coda` are on both sides."""

    lag_s: np.ndarray
    early: Coda
    coda: Coda
    band_hz: tuple[float, float]
    top_hz: float
    limit_s: float
    limit_stretch: float


@dataclass(frozen=True)
class Shifts:
    """In s, from the first days. `measured` is NaN where unknown, and `to_remove` is 0 unless beyond doubt.

    A shift of `harmful_s` or more is a clock error.
    """

    measured: np.ndarray
    to_remove: np.ndarray
    harmful_s: float

    @classmethod
    def unknown(cls, days: int) -> "Shifts":
        return cls(np.full(days, np.nan), np.zeros(days), np.inf)


@dataclass(frozen=True)
class _Found:
    """`omega` is the waves' angular frequency. `is_smeared` if days are much more alike when they are close."""

    shift: np.ndarray
    error: np.ndarray
    omega: float
    is_smeared: bool


def track_shifts(daily: np.ndarray, weights: np.ndarray, search: Search) -> Shifts:
    """From float16 correlations `[day, lag]`.

    A drifting clock smears the stack that shifts are measured against, so that they read too small. Where there is
    any sign of one, the days are therefore followed one by one, moved into line, and measured again.
    """
    if np.count_nonzero(weights) < 2:
        return Shifts(np.where(weights > 0, 0.0, np.nan), np.zeros(len(weights)), np.inf)
    found = _against_halves(daily, weights, search)
    shifts = _judged(found.shift, found)
    if not found.is_smeared and not shifts.to_remove.any():
        return shifts
    moved = _followed(daily, weights, search)
    for _ in range(_ROUNDS):
        found = _against_halves(unshifted(daily, weights, search.lag_s, moved), weights, search)
        measured = moved + found.shift
        if not np.any(np.abs(found.shift) > np.maximum(found.error, _HARMLESS / found.omega)):
            break
        moved = _filled(measured)
    shifts = _judged(measured, found)
    if shifts.to_remove.any() and not _coda_agrees(daily, weights, shifts.to_remove, search):
        return Shifts(shifts.measured, 0 * shifts.to_remove, shifts.harmful_s)
    return shifts


def _coda_agrees(daily: np.ndarray, weights: np.ndarray, shifts_s: np.ndarray, search: Search) -> bool:
    """Whether the coda stacks clearly better without these shifts. Noise sources that wander move only direct waves."""
    rows = np.stack([weights, weights * (-1) ** np.cumsum(weights > 0)])
    before, after = (
        gather(bits_of(each), rows, np.zeros(0, np.intp))[0].astype(float)
        for each in (daily, unshifted(daily, weights, search.lag_s, shifts_s))
    )
    both, (gained, noise), coda = (after + before)[0], after - before, search.coda.indices
    chance = np.linalg.norm(noise[coda]) * np.linalg.norm(both[coda])
    return bool(gained[coda] @ both[coda] > 2 * chance / math.sqrt(independent_samples(both, noise, search.coda)))


def unshifted(daily: np.ndarray, weights: np.ndarray, lag_s: np.ndarray, shifts_s: np.ndarray) -> np.ndarray:
    out, rows = daily.copy(), np.flatnonzero((shifts_s != 0) & (weights > 0))
    out[rows] = resampled(daily[rows], lag_s, lag_s, np.zeros(len(rows)), shifts_s[rows])
    return out


def _trials(limit: float, radians: float) -> np.ndarray:
    return np.linspace(-limit, limit, 2 * max(STENCIL, math.ceil(limit * radians / _TURN)) + 1)


def _against_halves(daily: np.ndarray, weights: np.ndarray, search: Search) -> _Found:
    """Each day's shift against the stack of every second day but its own."""
    lag_s, early, present = search.lag_s, search.early, weights > 0
    half = np.cumsum(present) % 2
    sums, days = gather(bits_of(daily), np.stack([weights, weights * half]), early.indices)
    halves, at_s, top = (sums[1], sums[0] - sums[1]), lag_s[early.indices], 2 * math.pi * search.top_hz
    delays, stretches = _trials(search.limit_s, top), _trials(search.limit_stretch, top * np.abs(at_s).max())

    products = np.zeros((len(days), len(delays) + len(stretches)), np.float32)
    for which, stack in enumerate(halves):
        bank = Fine(stack, lag_s).at(at_s, np.append(0 * delays, stretches), np.append(delays, 0 * stretches))
        bank /= np.sqrt(energies(bank, early.cuts).T + 1e-30).astype(np.float32)
        products[half == which] = days[half == which] @ bank.T
    middle = len(delays) // 2
    power = ((bank[middle + 1] - bank[middle - 1]) / (delays[middle + 1] - delays[middle - 1])) ** 2
    omega = max(math.sqrt(power.sum()), 2 * math.pi * search.band_hz[0])
    mean, square = (at_s**n @ power / max(power.sum(), 1e-30) for n in (1, 2))
    samples = independent_samples(sums[0], halves[0] - halves[1] * (weights @ half) / (weights @ (1 - half)), early)

    def peaks(curves: np.ndarray, traces: np.ndarray) -> np.ndarray:
        energy, found = energies(traces, early.cuts), []
        for trials, part in ((delays, curves[:, : len(delays)]), (stretches, curves[:, len(delays) :])):
            rows, whole = np.ascontiguousarray(part.T)[None], np.ones((1, len(trials)))
            position, cc, _ = find_peaks(rows, whole, energy, early.windows)
            found += [trials[0] + position[0] * (trials[1] - trials[0]), cc[0]]
        shift, cc, stretch, stretched_cc = found
        # Where one side is the stronger, a stretch looks partly like a shift, and a shift like a stretch. Small
        # ones are solved for together; of large ones, that which fits better is taken.
        apart = max(1 - mean**2 / max(square, 1e-30), 0.1)
        small = np.maximum(np.abs(stretch) * math.sqrt(square), np.abs(shift)) * omega < 1
        shift = np.where(small, (shift - mean * stretch) / apart, np.where(cc > stretched_cc, shift, np.nan))
        error = np.sqrt((1 - cc**2) / samples / apart) / np.maximum(cc, 1e-3) / omega
        return np.where(above_chance(cc, samples) >= SURE, [shift, error], np.nan)

    shift, error = peaks(products, days)
    if np.isnan(shift[present]).mean() > 0.1:
        pad = ((_POOL_DAYS // 2,) * 2, (0, 0))
        pooled = (moving_sums(np.pad(each, pad), np.pad(weights, pad[0]), _POOL_DAYS) for each in (products, days))
        # Neighbouring pools share their days, so a run of them is no better than one.
        shift, error = np.where(np.isnan(shift) & present, peaks(*pooled) * [[1], [2]], [shift, error])
    if all(np.isfinite(shift[half == which]).any() for which in (0, 1)):
        # The two stacks need not lie at one lag, and the days of each find the other that far off.
        shift -= (half - 0.5) * (np.nanmean(shift[half == 1]) - np.nanmean(shift[half == 0])) / 2
    days = days if present.all() else days[present]
    return _Found(shift, error, omega, any(_drifts_apart(days, length, samples) for length in (1, _POOL_DAYS)))


def _drifts_apart(days: np.ndarray, length: int, samples: float) -> bool:
    """Whether sums of so many days are much less like all the others than like the next."""
    count = len(days) // length
    if count < 3:
        return False
    pools = days if length == 1 else days[: count * length].reshape(count, length, -1).sum(axis=1)
    unit = (np.einsum("ij,ij->i", pools, pools) + np.float32(1e-30)) ** np.float32(-0.5)
    near = float(np.mean(np.einsum("ij,ij->i", pools[1:], pools[:-1]) * unit[1:] * unit[:-1]))
    far = (float(np.sum((unit @ pools) ** 2)) - count) / (count * (count - 1))
    return far < 0.75 * near and (near - far) * math.sqrt(samples * count) > 3


def _followed(daily: np.ndarray, weights: np.ndarray, search: Search) -> np.ndarray:
    """Rough shifts, each against the days before it once those are in line, and sought about the day before's."""
    lag_s, rows = search.lag_s, np.flatnonzero(weights)
    inside = slice(search.early.indices.min(), search.early.indices.max() + 1)
    length = fft.next_fast_len(inside.stop - inside.start + 64, real=True)
    omega = 2 * np.pi * fft.rfftfreq(length, lag_s[1] - lag_s[0])
    omega = omega[omega <= 2 * np.pi * search.top_hz]
    spectra = fft.rfft(daily[rows, inside] * weights[rows, None].astype(np.float32), length)[:, : len(omega)]
    delays = _trials(search.limit_s, 8 * math.pi * search.top_hz)
    turns = np.exp(1j * np.outer(delays, omega)).astype(np.complex64)
    samples = 2 * (search.band_hz[1] - search.band_hz[0]) * (lag_s[inside.stop - 1] - lag_s[inside.start])

    moved, stack, waiting, shift = np.zeros(len(weights)), spectra[0].astype(complex), 1, 0.0
    for at in range(1, len(rows)):
        pool = spectra[waiting : at + 1].sum(axis=0)
        curve = (turns @ (pool * np.exp(1j * omega * shift) * stack.conj()).astype(np.complex64)).real
        sure = above_chance(curve.max() / (np.linalg.norm(pool) * np.linalg.norm(stack) + 1e-30), samples) >= SURE
        if sure or at + 1 - waiting >= _POOL_DAYS or at == len(rows) - 1:
            shift += delays[curve.argmax()] * sure
            stack += pool * np.exp(1j * omega * shift)
            moved[rows[waiting : at + 1]], waiting = shift, at + 1
    return moved


def _filled(shifts: np.ndarray) -> np.ndarray:
    known = np.flatnonzero(~np.isnan(shifts))
    return np.interp(np.arange(len(shifts)), known, shifts[known]) if len(known) else np.zeros(len(shifts))


def _judged(measured: np.ndarray, found: _Found) -> Shifts:
    """Counted from the first days, for as long as those stay level."""
    known = np.flatnonzero(~np.isnan(measured))
    if not len(known):
        return Shifts.unknown(len(measured))
    values, errors = measured[known], found.error[known]
    scatter = float(nanmedian(errors)[0])
    if len(known) > _POOL_DAYS:
        scatter = max(scatter, 1.4826 * float(nanmedian(np.abs(np.diff(values, 2)))[0]) / math.sqrt(6))
    around = sliding_window_view(np.pad(values, _POOL_DAYS // 2, constant_values=np.nan), _POOL_DAYS)
    level, first = nanmedian(around)[:, 0], values[: min(_FIRST_DAYS, (len(values) + 1) // 2)]
    drift = nanmedian(np.diff(values[:_POOL_DAYS]))[0] if len(known) >= _POOL_DAYS else 0
    zero = nanmedian(first - drift * np.arange(len(first)) * (abs(drift) > 2 * scatter))[0]
    steady = np.cumsum(np.abs(level - zero) > 2.5 * scatter) == 0
    zero = nanmedian(values[steady])[0] if steady.sum() > _FIRST_DAYS else zero
    size, lasting = np.abs(values - zero), np.abs(level - zero)
    off = (size > 5 * np.maximum(errors, scatter)) | ((lasting > 2.5 * scatter) & (size > lasting / 2))
    to_remove = np.full(len(measured), np.nan)
    to_remove[known] = (values - zero) * (off & (size * found.omega > _HARMLESS))
    return Shifts(measured - zero, _filled(to_remove), _HARMFUL / found.omega)
