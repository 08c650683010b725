"""Stretch: every current window of a span of days, measured against that span's reference."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..config.settings import Config
from ..science.coda import Coda, Side
from ..science.stack import cut, days_present, moving_sums, weighted_sum, widen
from ..science.stretch import measure_cut, trial_stretches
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
                "measured": (whole(("quantity", "pair", "window", "date"), measured), measured),
                "quantity": labels("quantity", ["stretch", "cc", "rival"]),
                "pair": labels("pair", [pair.row for pair in window.pairs], long_name="row in the correlations"),
                "date": dates(window.days[batch.config.velocity.current - 1 :]),
            },
        )


def measure_window(window: Window, stored: Correlations, config: Config) -> np.ndarray:
    """`[quantity, pair, coda window, day]`, NaN where a current window has too few days."""
    velocity, lag_s = config.velocity, stored.lag_s
    shape = (3, len(window.pairs), 1 + velocity.subwindows, len(window.days) - velocity.current + 1)
    measured = np.full(shape, np.nan, np.float32)
    fixed = _fixed_references(window, stored) if window.reference != window.days else None
    for index, daily, weights in _each_pair(window.pairs, window.days, stored):
        pair = window.pairs[index]
        filled = days_present(weights, velocity.current) >= math.ceil(velocity.min_fill * velocity.current - 1e-9)
        if not filled.any() or pair.end_s / (1 - velocity.max_stretch_percent / 100) > lag_s[-1] + 1e-9:
            continue
        reference = weighted_sum(daily, weights) if fixed is None else fixed[index]
        coda = Coda.of(lag_s, pair.start_s, pair.end_s, pair.side, velocity.subwindows, velocity.subwindow_share)
        trials = trial_stretches(
            velocity.max_stretch_percent / 100, velocity.step_percent / 100, config.preprocess.band_hz[1], pair.end_s
        )
        currents = moving_sums(cut(daily, coda.indices), weights, velocity.current)
        found = measure_cut(reference, currents, lag_s, coda, trials)
        measured[:, index] = np.where(filled, [found.stretch, found.cc, found.rival], np.nan)
    return measured


def _fixed_references(window: Window, stored: Correlations) -> np.ndarray:
    references = np.zeros((len(window.pairs), len(stored.lag_s)))
    for first in range(0, len(window.reference), 366):
        for index, daily, weights in _each_pair(window.pairs, window.reference[first : first + 366], stored):
            references[index] += weighted_sum(daily, weights)
    return references


def _each_pair(
    pairs: tuple[PairCoda, ...], days: range, stored: Correlations
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Each pair's index, correlations `[day, lag]` and weights, reading as many at once as memory allows."""
    blocks, rows = np.divmod([pair.row for pair in pairs], stored.block_rows)
    at_once = max(1, _READ_BYTES // (2 * len(days) * len(stored.lag_s)))
    for first in range(0, len(rows), at_once):
        values, counts = stored.read(days, int(blocks[0]), rows[first : first + at_once])
        for index in range(len(values)):
            yield first + index, widen(values[index]), counts[index].astype(np.float64)
        del values
