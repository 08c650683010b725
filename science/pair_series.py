"""Everything that is measured on one pair over one window of days."""

from dataclasses import dataclass

import numpy as np

from .clocks.shift_fit import Shifts, Waves, if_plainly_steady
from .coda import Coda
from .numerics.half import bits_of
from .numerics.small import median
from .reference import Blocks, alternating, build_reference
from .single_days import single_days
from .stack import gather, moving_sums, moving_totals
from .stretch import NO_DELAYS, DailyCurves, Stretches
from .trust.noise import LIKELY, SURE, Noise, above_chance
from .trust.uncertainty import stack_noise

# C is raised by no more than this for the noise in the reference.
_MOST_RAISED = 1.5
_AGAINST_THE_REST = 6.0


@dataclass(frozen=True)
class Record:
    """A pair's float16 correlations `[day, lag]`, with each day's number and weight.

    The days in `window` are measured, against those marked `in_reference`. Each holds `stack_days` of recordings.
    """

    daily: np.ndarray
    days: np.ndarray
    weights: np.ndarray
    in_reference: np.ndarray
    window: slice
    stack_days: int = 1


@dataclass(frozen=True)
class Series:
    """All but `daily` have a column for each current window. `daily` is E of each day by itself, NaN if missing.

    `error` is the RMS stretch that noise gives, and `pull` the share of a change that goes unseen.
    """

    stacks: Stretches
    currents: np.ndarray
    has_coda: np.ndarray
    error: np.ndarray
    pull: np.ndarray
    daily: np.ndarray


class PairSeries:
    """A pair's days beside their references, from which current windows of any length can be measured."""

    def __init__(
        self,
        record: Record,
        lag_s: np.ndarray,
        coda: Coda,
        trials: np.ndarray,
        leave_out: bool = True,
        delays_s: np.ndarray = NO_DELAYS,
    ) -> None:
        """With `delays_s`, the coda is searched for shifts too."""
        inside = record.in_reference & (record.weights > 0)
        for is_split in (False, True):
            self._is_split = is_split
            blocks = Blocks.of(record.days, inside, record.stack_days)
            by_block = blocks.weights(record.weights)
            by_turns = np.zeros(len(inside)) if leave_out else alternating(record.weights * inside)
            rows = np.vstack([by_block, by_turns])
            sums, days = gather(bits_of(record.daily), rows, coda.indices, record.weights > 0)
            self.reference = build_reference(blocks, sums[:-1], by_block.sum(axis=1), lag_s, coda, trials, leave_out)
            if self.reference.belongs.all():
                break
            inside = inside & self.reference.belongs[blocks.of_day]
        self.weights, which = record.weights[record.window].astype(float), self.reference.which[record.window]
        # A missing day needs no stack of its own.
        self.which = np.where(self.weights > 0, which, which[self.weights.argmax()])
        self._days, self._leave_out = days[record.window], leave_out
        self._inside, self._total, self._is_one_day = inside[record.window], by_block.sum(), len(by_block) == 1
        whole, residue = (self.reference.whole, self.reference.residue) if leave_out else (sums[:-1].sum(0), sums[-1])
        self._noise = Noise.of(whole, residue, lag_s, coda)
        self._curves = DailyCurves(self._days, self.reference.stacks, self.which, lag_s, coda, trials, delays_s)
        self._waves = None
        if len(delays_s):
            self._waves = Waves.of(self._curves.delayed_stack, delays_s, lag_s[coda.indices], self.reference.samples)

    def steady_shifts(self) -> Shifts | None:
        """Each day's shift, if the coda by itself shows that no clock is wrong."""
        if self._waves is None:
            return None
        shift, error = self._waves.fit(self._curves.by_delay, self._curves.by_stretch)
        return if_plainly_steady(shift, error, self._waves.omega, self.weights > 0)

    def stacks(self, current_days: int) -> tuple[Stretches, np.ndarray, np.ndarray]:
        """The measurements, each window's C before it was raised, and the current stacks."""
        currents = moving_sums(self._days, self.weights, current_days)
        found = self._curves.of_windows(currents, self.weights)
        if not self._leave_out:
            return found, found.cc[0], currents
        # The reference's noise lowers C, and its thresholds must mean the same in a short record as in a long one.
        raised = np.minimum(self._purity(current_days, 0) ** -0.5, _MOST_RAISED)
        # That noise is itself only estimated, so it is never given all the blame for a C under 1.
        cc = np.minimum(found.cc * raised, 1 - (1 - found.cc) / 4 / raised**2)
        return Stretches(found.stretch, cc, found.rival * cc / np.where(found.cc, found.cc, 1)), found.cc[0], currents

    def measure(self, current_days: int) -> Series:
        stacks, plain_cc, currents = self.stacks(current_days)
        own, shared = (
            moving_totals(w, current_days) / self._total for w in (self.weights, self.weights * self._inside)
        )
        if self._leave_out:
            whole = np.maximum(self.reference.signal, 0.1)
            scale = self._noise.scale * np.sqrt(whole[0] / whole[1] / self._purity(current_days, 1))
            error, pull = stack_noise(stacks.cc[0], scale, 0 * own, 0 * own), 0 * own
        else:
            error = stack_noise(stacks.cc[0], self._noise.scale, own, shared)
            pull = self._noise.pull * shared / np.maximum(own, 1e-12)
            if not self.reference.is_coherent and not self._is_one_day:
                plain_cc = plain_cc * (shared == 0)  # Days that are in both stacks correlate whatever they hold.
        # Among a long record's many windows, chance now and then reaches what would prove a coda in one.
        needed = LIKELY if self.reference.is_coherent else SURE if self._is_one_day else _AGAINST_THE_REST
        score = np.fmax(above_chance(plain_cc, self.reference.samples), 0)
        # Where the coda is usually clear, a bare likeness is none. Another coda's side lobes can give more than that.
        usual = median(score[shared > 0]) if shared.any() and not self._is_one_day else 0.0
        has_coda = score >= max(needed, 0.5 * usual if self._is_split else min(0.4 * usual, _AGAINST_THE_REST))
        curves, (peak, cc) = self._curves, self._curves.by_stretch
        score = np.fmax(above_chance(cc, self.reference.samples), 0)
        daily = single_days(curves.curves, curves.trials, peak, score, self.weights, stacks.stretch[0], has_coda)
        return Series(stacks, currents, has_coda, error, pull, daily)

    def _purity(self, current_days: int, term: int) -> np.ndarray:
        """The share of signal in each window's references."""
        weights = self.weights
        dilution = moving_totals(weights * self.reference.dilution[self.which], current_days)
        dilution /= np.maximum(moving_totals(weights, current_days), 1e-12)
        signal = max(self.reference.signal[term], 0.1)
        return 1 / (1 + np.maximum(dilution, 1) * (1 - signal) / signal)
