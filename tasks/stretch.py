"""Stretch: every current window of a span of days, measured against that span's reference."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..config.settings import Config
from ..science.coda import Coda, Side
from ..science.half import bits_of
from ..science.noise import Noise, alternating
from ..science.series import measure_series
from ..science.stack import gather, moving_totals
from ..science.stretch import Bank, trial_stretches
from ..science.uncertainty import stack_noise
from ..storage.correlations import Correlations
from ..storage.layout import dates, labels, whole
from ..storage.pieces import PieceWriter
from .batch import Batch, stage_task

_READ_BYTES = 200_000_000


@dataclass(frozen=True)
class PairCoda:
    """A pair's row in the correlations, and the lags that it is measured on."""

    row: int
    start_s: float
    end_s: float
    side: Side


@dataclass(frozen=True)
class Window:
    """One block of pairs over one span of days. `path` is the piece to write."""

    path: str
    pairs: tuple[PairCoda, ...]
    days: range
    reference: range


@dataclass(frozen=True)
class Measured:
    """`stacks[quantity, pair, coda window, date]`, and `beside[term, pair, date]` for the whole coda.

    Both are NaN where a current window has too few days.
    """

    stacks: np.ndarray
    beside: np.ndarray


QUANTITIES = ("stretch", "cc", "rival")
# A day's own stretch; the RMS stretch that noise gives its current window; the share of a change left unseen;
# and the day's segments.
TERMS = ("daily", "noise", "pull", "segments")


@stage_task
def stretch(batch: Batch[Window]) -> None:
    store = batch.store()
    stored = Correlations.of(store, batch.config)
    for window in batch.units:
        with store.noting_damage():
            measured = measure_window(window, stored, batch.config)
        PieceWriter(store, window.path).finish(
            {"reference_days": [window.reference.start, window.reference.stop - 1]},
            {
                "measured": (whole(("quantity", "pair", "window", "date"), measured.stacks), measured.stacks),
                "beside": (whole(("term", "pair", "date"), measured.beside), measured.beside),
                "quantity": labels("quantity", QUANTITIES),
                "term": labels("term", TERMS),
                "pair": labels("pair", [pair.row for pair in window.pairs], long_name="row in the correlations"),
                "date": dates(window.days[batch.config.velocity.current - 1 :]),
            },
        )


def measure_window(window: Window, stored: Correlations, config: Config) -> Measured:
    velocity, lag_s, current = config.velocity, stored.lag_s, config.velocity.current
    pairs, results = len(window.pairs), len(window.days) - current + 1
    stacks = np.full((len(QUANTITIES), pairs, 1 + velocity.subwindows, results), np.nan, np.float32)
    beside = np.full((len(TERMS), pairs, results), np.nan, np.float32)
    fixed = _fixed_references(window, stored) if window.reference != window.days else None
    in_reference = np.array([day in window.reference for day in window.days])
    for index, daily, weights in _each_pair(window.pairs, window.days, stored):
        pair = window.pairs[index]
        filled = moving_totals(weights > 0, current) >= math.ceil(velocity.min_fill * current - 1e-9)
        reach_s = pair.end_s / (1 - velocity.max_stretch_percent / 100)
        if not filled.any() or reach_s > lag_s[-1] + 1e-9:
            continue
        coda = _coda(pair, stored, config)
        sums, days = gather(daily, np.stack([weights, alternating(weights)]), coda.indices)
        reference = _Reference(sums[0], sums[1], weights.sum()) if fixed is None else fixed[index]
        if not reference.weight:
            continue
        limit, step = velocity.max_stretch_percent / 100, velocity.step_percent / 100
        bank = Bank(
            reference.stack, lag_s, coda, trial_stretches(limit, step, config.preprocess.band_hz[1], pair.end_s)
        )
        noise = Noise.of(reference.stack, reference.residue, lag_s, coda)
        found = measure_series(days, weights, current, bank, noise)
        stacks[:, index] = np.where(filled, [found.stacks.stretch, found.stacks.cc, found.stacks.rival], np.nan)

        own, shared = (moving_totals(w, current) / reference.weight for w in (weights, weights * in_reference))
        error = stack_noise(found.stacks.cc[0], noise.scale, own, shared)
        pull = noise.pull * shared / np.maximum(own, 1e-12)
        beside[:, index] = np.where(filled, [found.daily[current - 1 :], error, pull, weights[current - 1 :]], np.nan)
    return Measured(stacks, beside)


def _coda(pair: PairCoda, stored: Correlations, config: Config) -> Coda:
    velocity, top_hz = config.velocity, config.preprocess.band_hz[1]
    return Coda.of(
        stored.lag_s, pair.start_s, pair.end_s, pair.side, velocity.subwindows, velocity.subwindow_share, top_hz
    )


@dataclass(frozen=True)
class _Reference:
    stack: np.ndarray
    residue: np.ndarray
    weight: float

    def __add__(self, other: "_Reference") -> "_Reference":
        return _Reference(self.stack + other.stack, self.residue + other.residue, self.weight + other.weight)


def _fixed_references(window: Window, stored: Correlations) -> dict[int, _Reference]:
    references: dict[int, _Reference] = {}
    for first in range(0, len(window.reference), 366):
        for index, daily, weights in _each_pair(window.pairs, window.reference[first : first + 366], stored):
            sums, _ = gather(daily, np.stack([weights, alternating(weights)]), np.zeros(0, np.intp))
            part = _Reference(sums[0], sums[1], weights.sum())
            references[index] = references[index] + part if index in references else part
    return references


def _each_pair(
    pairs: tuple[PairCoda, ...], days: range, stored: Correlations
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Each pair's index, float16 correlations `[day, lag]` and weights, reading as many at once as memory allows."""
    blocks, rows = np.divmod([pair.row for pair in pairs], stored.block_rows)
    at_once = max(1, _READ_BYTES // (2 * len(days) * len(stored.lag_s)))
    for first in range(0, len(rows), at_once):
        values, counts = stored.read(days, int(blocks[0]), rows[first : first + at_once])
        for index in range(len(values)):
            yield first + index, bits_of(values[index]), counts[index].astype(np.float64)
        del values
