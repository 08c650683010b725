"""How far a pair's correlations have moved along the lag axis, day by day, as a wrong clock moves them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..coda import Coda, within
from ..numerics.fine import Fine
from ..numerics.half import bits_of
from ..numerics.peaks import best
from ..numerics.resample import resampled
from ..reference import independent_samples
from ..stack import gather, moving_sums
from ..stretch import energies
from ..trust.noise import SURE, above_chance
from .shift_fit import HARMLESS, POOL_DAYS, Shifts, Waves, coarse_trials, judged

_ROUNDS = 4


@dataclass(frozen=True)
class Search:
    """Shifts are sought up to `limit_s`, and told from stretches up to `limit_stretch`, on both sides."""

    lag_s: np.ndarray
    coda_s: tuple[float, float]
    band_hz: tuple[float, float]
    top_hz: float
    limit_s: float
    limit_stretch: float

    @property
    def early_s(self) -> float:
        """The lags that are used end here. They hold the direct waves and the first half of the coda."""
        return sum(self.coda_s) / 2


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
    shifts = judged(found.shift, found.error, found.omega)
    if not found.is_smeared and not shifts.to_remove.any():
        return shifts
    moved = _followed(daily, weights, search)
    for _ in range(_ROUNDS):
        found = _against_halves(unshifted(daily, weights, search.lag_s, moved), weights, search)
        measured = moved + found.shift
        if not np.any(np.abs(found.shift) > np.maximum(found.error, HARMLESS / found.omega)):
            break
        moved = _filled(measured)
    shifts = judged(measured, found.error, found.omega)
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
    both, (gained, noise) = (after + before)[0], after - before
    at = (coda := Coda.of(search.lag_s, *search.coda_s, top_hz=search.top_hz)).indices
    chance = np.linalg.norm(noise[at]) * np.linalg.norm(both[at]) / math.sqrt(independent_samples(both, noise, coda))
    return bool(gained[at] @ both[at] > 2 * chance)


def unshifted(daily: np.ndarray, weights: np.ndarray, lag_s: np.ndarray, shifts_s: np.ndarray) -> np.ndarray:
    out, rows = daily.copy(), np.flatnonzero((shifts_s != 0) & (weights > 0))
    out[rows] = resampled(daily[rows], lag_s, lag_s, np.zeros(len(rows)), shifts_s[rows])
    return out


def _against_halves(daily: np.ndarray, weights: np.ndarray, search: Search) -> _Found:
    """Each day's shift against the stack of every second day but its own."""
    present, reach_s = weights > 0, search.early_s / (1 - search.limit_stretch) + search.limit_s
    daily, lag_s = within(daily, search.lag_s, reach_s)
    early = Coda.of(lag_s, 0, search.early_s, top_hz=search.top_hz)
    half = np.cumsum(present) % 2
    sums, days = gather(bits_of(daily), np.stack([weights, weights * half]), early.indices)
    halves, at_s, top = (sums[1], sums[0] - sums[1]), lag_s[early.indices], 2 * math.pi * search.top_hz
    delays, stretches = (
        coarse_trials(search.limit_s, top),
        coarse_trials(search.limit_stretch, top * np.abs(at_s).max()),
    )

    products = np.zeros((len(days), len(delays) + len(stretches)), np.float32)
    for which, stack in enumerate(halves):
        bank = Fine(stack, lag_s).at(at_s, np.append(0 * delays, stretches), np.append(delays, 0 * stretches))
        bank /= np.sqrt(energies(bank, early.cuts).T + 1e-30).astype(np.float32)
        rows = slice(1 - which, None, 2) if present.all() else half == which
        products[rows] = days[rows] @ bank.T
    samples = independent_samples(sums[0], halves[0] - halves[1] * (weights @ half) / (weights @ (1 - half)), early)
    waves = Waves.of(bank[: len(delays)], delays, at_s, samples)

    def peaks(curves: np.ndarray, traces: np.ndarray) -> np.ndarray:
        energy, count = energies(traces, early.cuts), len(delays)
        return waves.fit(best(curves[:, :count], delays, energy), best(curves[:, count:], stretches, energy))

    shift, error = peaks(products, days)
    if np.isnan(shift[present]).mean() > 0.1:
        pad = ((POOL_DAYS // 2,) * 2, (0, 0))
        pooled = (moving_sums(np.pad(each, pad), np.pad(weights, pad[0]), POOL_DAYS) for each in (products, days))
        # Neighbouring pools share their days, so a run of them is no better than one.
        shift, error = np.where(np.isnan(shift) & present, peaks(*pooled) * [[1], [2]], [shift, error])
    if all(np.isfinite(shift[half == which]).any() for which in (0, 1)):
        # The two stacks need not lie at one lag, and the days of each find the other that far off.
        shift -= (half - 0.5) * (np.nanmean(shift[half == 1]) - np.nanmean(shift[half == 0])) / 2
    days = days if present.all() else days[present]
    return _Found(shift, error, waves.omega, any(_drifts_apart(days, length, samples) for length in (1, POOL_DAYS)))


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
    (daily, lag_s), rows = within(daily, search.lag_s, search.early_s), np.flatnonzero(weights)
    length = fft.next_fast_len(len(lag_s) + 64, real=True)
    omega = 2 * np.pi * fft.rfftfreq(length, lag_s[1] - lag_s[0])
    omega = omega[omega <= 2 * np.pi * search.top_hz]
    spectra = fft.rfft(daily[rows] * weights[rows, None].astype(np.float32), length)[:, : len(omega)]
    delays = coarse_trials(search.limit_s, 8 * math.pi * search.top_hz)
    turns = np.exp(1j * np.outer(delays, omega)).astype(np.complex64)
    samples = 2 * (search.band_hz[1] - search.band_hz[0]) * (lag_s[-1] - lag_s[0])

    moved, stack, waiting, shift = np.zeros(len(weights)), spectra[0].astype(complex), 1, 0.0
    for at in range(1, len(rows)):
        pool = spectra[waiting : at + 1].sum(axis=0)
        curve = (turns @ (pool * np.exp(1j * omega * shift) * stack.conj()).astype(np.complex64)).real
        sure = above_chance(curve.max() / (np.linalg.norm(pool) * np.linalg.norm(stack) + 1e-30), samples) >= SURE
        if sure or at + 1 - waiting >= POOL_DAYS or at == len(rows) - 1:
            shift += delays[curve.argmax()] * sure
            stack += pool * np.exp(1j * omega * shift)
            moved[rows[waiting : at + 1]], waiting = shift, at + 1
    return moved


def _filled(shifts: np.ndarray) -> np.ndarray:
    known = np.flatnonzero(~np.isnan(shifts))
    return np.interp(np.arange(len(shifts)), known, shifts[known]) if len(known) else np.zeros(len(shifts))
