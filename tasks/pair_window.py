"""Each pair's correlations over a span of days, read and made ready to be measured."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..config.settings import Config
from ..science.coda import Coda, Side
from ..science.half import bits_of
from ..science.noise import alternating
from ..science.outliers import median_filter
from ..science.refilter import REACH, refiltered
from ..science.stack import gather, moving_totals
from ..science.stretch import Bank, trial_stretches
from ..storage.correlations import Correlations
from ..storage.pieces import Piece
from ..storage.store import Store

_READ_BYTES = 200_000_000
_CLOCK_MEDIAN_DAYS = 5


@dataclass(frozen=True)
class PairCoda:
    """A pair's row in the correlations, and the lags that it is measured on."""

    row: int
    start_s: float
    end_s: float
    side: Side


@dataclass(frozen=True)
class Window:
    """One block of pairs over one span of days. `path` is the piece to write.

    `clocks` names the published pieces of stations whose clock errors are to be taken out, if any.
    """

    path: str
    pairs: tuple[PairCoda, ...]
    days: range
    reference: range
    clocks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Reference:
    stack: np.ndarray
    residue: np.ndarray
    weight: float

    def __add__(self, other: "Reference") -> "Reference":
        return Reference(self.stack + other.stack, self.residue + other.residue, self.weight + other.weight)


@dataclass(frozen=True)
class Ready:
    """`daily` is `[day, lag]` as float16, and `days` is its coda alone."""

    index: int
    daily: np.ndarray
    days: np.ndarray
    weights: np.ndarray
    reference: Reference
    coda: Coda
    bank: Bank


def highest_hz(config: Config) -> float:
    """Nothing above this is left in the correlations that are measured."""
    return min(REACH * config.measured_band_hz[1], config.preprocess.band_hz[1])


def filled_windows(weights: np.ndarray, length: int, config: Config) -> np.ndarray:
    return moving_totals(weights > 0, length) >= math.ceil(config.velocity.min_fill * length - 1e-9)


def each_pair(
    window: Window, store: Store, stored: Correlations, config: Config, subwindows: bool = True
) -> Iterator[Ready]:
    """Leaves out a pair with no data, no reference, or a coda beyond the stored lags."""
    velocity, lag_s, top_hz = config.velocity, stored.lag_s, highest_hz(config)
    limit, step = velocity.max_stretch_percent / 100, velocity.step_percent / 100
    fixed: dict[int, Reference] = {}
    for first in range(0, len(window.reference), 366) if window.reference != window.days else ():
        for index, daily, weights in _read(window, window.reference[first : first + 366], store, stored, config):
            part = _stacked(daily, weights, np.zeros(0, np.intp))[0]
            fixed[index] = fixed[index] + part if index in fixed else part
    for index, daily, weights in _read(window, window.days, store, stored, config):
        pair = window.pairs[index]
        if not weights.any() or pair.end_s / (1 - limit) > lag_s[-1] + 1e-9:
            continue
        count = velocity.subwindows * subwindows
        coda = Coda.of(lag_s, pair.start_s, pair.end_s, pair.side, count, velocity.subwindow_share, top_hz)
        own, days = _stacked(daily, weights, coda.indices)
        if (reference := fixed.get(index, own)).weight:
            bank = Bank(reference.stack, lag_s, coda, trial_stretches(limit, step, top_hz, pair.end_s))
            yield Ready(index, daily, days, weights, reference, coda, bank)


def _stacked(daily: np.ndarray, weights: np.ndarray, indices: np.ndarray) -> tuple[Reference, np.ndarray]:
    sums, days = gather(bits_of(daily), np.stack([weights, alternating(weights)]), indices)
    return Reference(sums[0], sums[1], weights.sum()), days


def _read(
    window: Window, days: range, store: Store, stored: Correlations, config: Config
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Each pair's index, correlations and weights, reading as many at once as memory allows."""
    blocks, rows = np.divmod([pair.row for pair in window.pairs], stored.block_rows)
    at_once = max(1, _READ_BYTES // (2 * len(days) * len(stored.lag_s)))
    clocks = _clocks(store, window.clocks, days)
    for first in range(0, len(rows), at_once):
        values, counts = stored.read(days, int(blocks[0]), rows[first : first + at_once])
        for index in range(len(values)):
            shifts = None
            if clocks:
                source, receiver = (
                    clocks[end.rsplit(".", 2)[0]] for end in stored.pairs[window.pairs[first + index].row]
                )
                shifts = receiver - source
            if config.velocity.band_hz or clocks:
                values[index] = refiltered(values[index], stored.lag_s, config.velocity.band_hz, shifts)
            yield first + index, values[index], counts[index].astype(np.float64)
        del values


def _clocks(store: Store, paths: tuple[str, ...], days: range) -> dict[str, np.ndarray]:
    """Each station's clock error by day, smoothed, and carried across days that have none."""
    pieces = [Piece(store, path) for path in paths]
    if not pieces:
        return {}
    known = range(pieces[0]["date"][0], pieces[-1]["date"][-1] + 1)
    values = median_filter(np.hstack([piece["clock_s"] for piece in pieces]), _CLOCK_MEDIAN_DAYS)
    clocks = {}
    for station, row in zip(pieces[0]["station"], values, strict=True):
        present = ~np.isnan(row)
        clocks[station] = (
            np.interp(days, np.array(known)[present], row[present]) if present.any() else np.zeros(len(days))
        )
    return clocks
