"""The stacks that a pair's days are measured against.

A day that is part of its reference finds its own noise there, which matches best when unstretched and so pulls E
toward zero. Scatterers that exist only before or only after an earthquake do the same. So the days are summed in
blocks, each block is unstretched to the velocity that all share, and a day is measured against a stack without its own.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from .coda import Coda
from .numerics.compiled import compiled
from .numerics.peaks import STENCIL
from .numerics.resample import resampled, slopes
from .numerics.small import solve
from .stretch import measure
from .trust.noise import SURE, above_chance

_BLOCK_DAYS, _MOST_BLOCKS = 32, 16
# Each further stack costs a bank, and gains little once the record is long.
_MOST_FOLDS, _DAYS_TIMES_FOLDS = 8, 480
_ROUNDS = 5
_CLOSE, _UNRELATED = 0.6, 0.25


@dataclass(frozen=True)
class Blocks:
    """`of_day` numbers each day's block, and is -1 outside the reference. Block b belongs to fold b % `folds`.

    `kept[fold, block]` says which blocks the days of a fold are measured against.
    """

    of_day: np.ndarray
    kept: np.ndarray

    @classmethod
    def of(cls, days: np.ndarray, inside: np.ndarray, stack_days: int = 1) -> "Blocks":
        """For rising day numbers, of which those `inside` are the reference. Each holds `stack_days` of recordings.

        Blocks are runs of days, because a storm's noise lasts for several.
        """
        return cls._of(days.astype(np.int64).tobytes(), inside.tobytes(), stack_days)

    @classmethod
    @lru_cache(maxsize=16)
    def _of(cls, day_bytes: bytes, inside_bytes: bytes, stack_days: int) -> "Blocks":
        """Most pairs of a network have the same days."""
        days, members = np.frombuffer(day_bytes, np.int64), np.flatnonzero(np.frombuffer(inside_bytes, bool))
        count = len(members)
        folds = min(count, _MOST_FOLDS, max(2, math.ceil(_DAYS_TIMES_FOLDS / count)) if stack_days == 1 else count)
        blocks = folds * min(
            math.ceil(max(count / _BLOCK_DAYS, _MOST_FOLDS) / folds), min(count, _MOST_BLOCKS) // folds
        )
        if stack_days > 1:
            folds = blocks = min(count, _MOST_BLOCKS)
        of_day = np.full(len(days), -1)
        of_day[members] = numbers = np.arange(count) * blocks // count
        edges = np.searchsorted(numbers, np.arange(blocks + 1))
        first, last = days[members[edges[:-1]]], days[members[edges[1:] - 1]]
        kept = np.arange(folds)[:, None] != np.arange(blocks) % folds
        if stack_days > 1:
            apart = np.maximum(first - last[:, None], first[:, None] - last) >= stack_days
            kept = np.where(apart.any(axis=1, keepdims=True), apart, kept)
        return cls(of_day, kept if blocks > 1 else np.ones((1, 1), bool))

    def weights(self, weights: np.ndarray) -> np.ndarray:
        """`[block, day]`: what sums the days into blocks."""
        return (self.of_day == np.arange(self.kept.shape[1])[:, None]) * weights


@dataclass(frozen=True)
class Reference:
    """Day d is measured against `stacks[which[d]]`, and `whole` is the stack of all days.

    `residue` is noise as strong as that in `whole`. `signal` holds the shares of the coda's energy, and of its
    slopes', that the days have in common; both are 1 for a single day. `dilution[stack]` is how many times
    stronger each stack's noise is, in power. `samples` is the number of independent values in the coda.
    `belongs[block]` is false for blocks that hold another coda than most, as after a sensor is moved or reversed.
    """

    stacks: np.ndarray
    which: np.ndarray
    whole: np.ndarray
    residue: np.ndarray
    signal: tuple[float, float]
    dilution: np.ndarray
    samples: float
    is_coherent: bool
    belongs: np.ndarray


def build_reference(
    blocks: Blocks,
    sums: np.ndarray,
    weights: np.ndarray,
    lag_s: np.ndarray,
    coda: Coda,
    trials: np.ndarray,
    leave_out: bool = True,
) -> Reference:
    """From each block's weighted sum `[block, lag]` and weight. Without `leave_out`, one plain stack serves all."""
    sums = sums / np.float32(np.abs(sums).max() or 1)
    cut, signs = sums.take(coda.indices, axis=1), (alternating(weights) / weights).astype(np.float32)
    samples = independent_samples(sums.sum(axis=0), signs @ sums, coda)
    coherent = _significance(cut @ cut.T, samples) >= SURE
    if leave_out and coherent:
        levels, rates = _levels(sums, weights.astype(float), lag_s, coda, trials)
        sums = resampled(sums, lag_s, lag_s, levels)
        cut = sums.take(coda.indices, axis=1)
    else:
        rates = slopes(sums, lag_s, lag_s[coda.indices], np.zeros(len(sums)))
    whole, residue = sums.sum(axis=0), signs @ sums
    signal = _common_share(cut, weights), _common_share(rates, weights)
    if not leave_out:
        return Reference(
            whole[None], 0 * blocks.of_day, whole, residue, signal, np.ones(1), samples, coherent, weights > 0
        )
    kept = np.vstack([blocks.kept, np.ones(len(sums), bool)])
    which = np.where(blocks.of_day < 0, len(kept) - 1, blocks.of_day % len(blocks.kept))
    stacks, dilution = kept.astype(np.float32) @ sums, weights.sum() / (kept @ weights)
    return Reference(stacks, which, whole, residue, signal, dilution, samples, coherent, _main_era(cut, samples))


def _levels(
    sums: np.ndarray, weights: np.ndarray, lag_s: np.ndarray, coda: Coda, trials: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each block's stretch, about a weighted mean of zero, by least squares on every two different blocks; and
    their `slopes` there."""
    at_s, cut = lag_s[coda.indices], sums.take(coda.indices, axis=1)

    def against(trace: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        plain = Coda(coda.indices, coda.cuts[[0, -1]], np.array([[0, 1]]), coda.stride)
        coarse = trials[::2].copy() if len(trials) > 4 * STENCIL else trials
        levels = np.nan_to_num(measure(trace, sums, lag_s, plain, coarse).stretch[0])
        levels -= np.average(levels, weights=weights)
        return levels, resampled(sums, lag_s, at_s, levels)

    levels, moved = np.zeros(len(sums)), cut
    # Blocks that are much alike already lie within a fraction of a cycle. Others need a search to start from.
    if _off_diagonal(_normalised(cut @ cut.T)).min() < _CLOSE:
        levels, moved = against(sums.sum(axis=0))
        # After a change of a cycle or more, the plain stack holds two codas and each block finds its own there.
        alike = _normalised(moved @ moved.T)
        if len(sums) > 2 and _off_diagonal(alike).mean() < 0.7 * np.median(np.diag(alike, 1)):
            other = against(sums[alike.sum(axis=1).argmax()])
            if _off_diagonal(_normalised(other[1] @ other[1].T)).mean() > 1.2 * _off_diagonal(alike).mean():
                levels, moved = other
    for _ in range(_ROUNDS):
        rates = slopes(sums, lag_s, at_s, levels)
        if _improve(levels, moved @ rates.T, rates @ rates.T, float(np.vdot(moved, moved)), weights):
            break
        moved = resampled(sums, lag_s, at_s, levels)
    return levels, rates


@compiled(error_model="numpy")
def _improve(levels: np.ndarray, mixed: np.ndarray, bends: np.ndarray, energy: float, weights: np.ndarray) -> bool:
    """One step, in place, and whether it was small enough to be the last.

    `mixed` has the products of the blocks with their slopes, `bends` those of the slopes, and `energy` the blocks'.
    """
    count, own, shared, total, square, largest = len(levels), 0.0, 0.0, 0.0, 0.0, 0.0
    for a in range(count):
        total, square, largest = total + weights[a], square + weights[a] ** 2, max(largest, weights[a])
        for b in range(count):
            own, shared = own + bends[a, b] * (a == b), shared + max(bends[a, b], 0) * (a != b)
    radians, typical = np.sqrt(own / energy), shared / (total**2 - square)
    system, steps = np.empty((count, count)), np.zeros((count, 1))
    for a in range(count):
        diagonal = typical * weights[a] ** 2 + 1e-30
        for b in range(count):
            couple = typical * weights[a] * weights[b]
            # A block that matches the others badly must not take a long step for it.
            bend = max(bends[a, b], 0.5 * couple) * (a != b)
            system[a, b], diagonal = couple - bend, diagonal + bend
            steps[a, 0] += (np.float64(mixed[b, a]) - mixed[a, b]) / 2
        system[a, a] = diagonal
    solve(system, steps)
    mean = size = 0.0
    for a in range(count):
        step = min(max(steps[a, 0], -0.7 / radians), 0.7 / radians)
        levels[a], mean, size = levels[a] + step, mean + step * weights[a], size + step**2 * weights[a]
    for a in range(count):
        levels[a] -= mean / total
    # What is left of a block's error reaches its days by the block's share of the reference.
    return np.sqrt(size / total) * radians < 0.01 * total / largest


def _main_era(cut: np.ndarray, samples: float) -> np.ndarray:
    """Days of two unrelated codas would each match their own, at any stretch. Only those of one can be a reference."""
    alike = _normalised(cut @ cut.T)
    np.fill_diagonal(alike, 0)
    # High powers favour a block that is very like many, over one in between that is fairly like all.
    closest, anchor = alike.max(axis=1), (alike**5).sum(axis=1).argmax()
    is_clear = above_chance(closest, samples) >= SURE + 2
    foreign = is_clear & (alike[anchor] < _UNRELATED * np.sqrt(np.abs(closest * closest[anchor])))
    foreign[anchor] = False
    if not (is_clear[anchor] and foreign.any()):
        return np.ones(len(cut), bool)
    # A block in which the change falls holds both.
    belongs = ~foreign & (above_chance(alike[foreign].mean(axis=0), samples) < 2)
    belongs[anchor] = True
    return belongs


def alternating(weights: np.ndarray) -> np.ndarray:
    """Weights that cancel the days' common signal and keep as much noise as `weights` would."""
    signs = np.where(np.cumsum(weights > 0) % 2, 1.0, -1.0) * weights
    balanced = signs - weights * signs.sum() / max(weights.sum(), 1)
    size = balanced @ np.divide(balanced, weights, out=np.zeros(len(weights)), where=weights > 0)
    return balanced * np.sqrt(weights.sum() / size) if size > 1e-9 else 0 * balanced


def independent_samples(stack: np.ndarray, residue: np.ndarray, coda: Coda) -> float:
    """One over the variance of C between a stack and noise like its residue, from their spectra in the coda."""
    cut = np.zeros((2, len(stack)), np.float32)
    cut[:, coda.indices] = stack[coda.indices], (residue if residue.any() else stack)[coda.indices]
    cut = cut[:, len(stack) // 2 % coda.stride :: coda.stride]
    power = np.abs(fft.rfft(cut, fft.next_fast_len(cut.shape[1] * 5 // 4, real=True))).astype(float) ** 2
    # A raw periodogram's mean square is twice that of the spectrum it samples.
    shared = power[0] @ power[1] / (1 if residue.any() else 2)
    return float(len(coda.indices) * min(1.0, power[0].sum() * power[1].sum() / max(shared * power.shape[1], 1e-300)))


def _normalised(gram: np.ndarray) -> np.ndarray:
    size = np.sqrt(np.maximum(gram.diagonal(), 1e-30))
    return gram / size / size[:, None]


def _off_diagonal(matrix: np.ndarray) -> np.ndarray:
    return matrix.ravel()[1:].reshape(-1, len(matrix) + 1)[:, :-1].ravel()


def _significance(gram: np.ndarray, samples: float) -> float:
    """Of the blocks' mean correlation, in standard deviations of what noise alone would give."""
    alike = _off_diagonal(_normalised(gram))
    return float(alike.mean() * np.sqrt(samples * len(alike) / 2)) if len(alike) else 0.0


def _common_share(traces: np.ndarray, weights: np.ndarray) -> float:
    """The share of the energy of the traces' sum that is not noise."""
    gram = (traces @ traces.T).astype(float)
    total, own = gram.sum(), gram.trace()
    if len(traces) < 2 or not total:
        return 1.0
    return min(max(float((total - own) / (1 - weights @ weights / weights.sum() ** 2) / total), 0.0), 1.0)
