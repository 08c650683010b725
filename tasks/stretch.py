"""Stretch: every current window of a span of days, measured against that span's reference."""

from dataclasses import dataclass

import numpy as np

from ..config.settings import Config
from ..science.clock import pair_shifts
from ..science.mwcs import mwcs
from ..science.noise import Noise
from ..science.series import measure_series
from ..science.stack import moving_sums, moving_totals
from ..science.uncertainty import stack_noise
from ..storage.correlations import Correlations
from ..storage.layout import dates, labels, whole
from ..storage.pieces import PieceWriter
from ..storage.store import Store
from .batch import Batch, stage_task
from .pair_window import PairCoda, Ready, Window, each_pair, filled_windows, highest_hz

QUANTITIES = ("stretch", "cc", "rival")
# Of a day by itself: its stretch, shift and segments. Of its current window: the RMS stretch that noise gives,
# and the share of a change that goes unseen.
TERMS = ("daily", "shift", "segments", "noise", "pull")
# In simulation, MWCS scatters this much more than stretching on the same traces.
_MWCS_NOISE = 1.05


@dataclass(frozen=True)
class Measured:
    """`stacks[quantity, pair, coda window, date]`, and `beside[term, pair, date]` for the whole coda.

    Both are NaN where a current window has too few days.
    """

    stacks: np.ndarray
    beside: np.ndarray


@stage_task
def stretch(batch: Batch[Window]) -> None:
    store = batch.store()
    stored = Correlations.of(store, batch.config)
    for window in batch.units:
        with store.noting_damage():
            measured = measure_window(window, store, stored, batch.config)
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


def measure_window(window: Window, store: Store, stored: Correlations, config: Config) -> Measured:
    velocity, lag_s, current = config.velocity, stored.lag_s, config.velocity.current
    pairs, results = len(window.pairs), len(window.days) - current + 1
    stacks = np.full((len(QUANTITIES), pairs, 1 + velocity.subwindows, results), np.nan, np.float32)
    beside = np.full((len(TERMS), pairs, results), np.nan, np.float32)
    in_reference = np.array([day in window.reference for day in window.days])
    for pair in each_pair(window, store, stored, config):
        weights, reference = pair.weights, pair.reference
        noise = Noise.of(reference.stack, reference.residue, lag_s, pair.coda)
        found = measure_series(pair.days, weights, current, pair.bank, noise)
        own, shared = (moving_totals(w, current) / reference.weight for w in (weights, weights * in_reference))
        values, error = found.stacks.stretch, stack_noise(found.stacks.cc[0], noise.scale, own, shared)
        if velocity.method == "mwcs":
            values, error = _by_mwcs(pair, window.pairs[pair.index], lag_s, config), _MWCS_NOISE * error
        top_hz = highest_hz(config)
        shift, cc = pair_shifts(pair.bank, pair.days, found.daily, lag_s, pair.coda, config.clock.max_shift_s, top_hz)

        filled = filled_windows(weights, current, config)
        of_days = np.array([found.daily, np.where(cc > noise.sure_cc, shift, np.nan), weights])[:, current - 1 :]
        stacks[:, pair.index] = np.where(filled, [values, found.stacks.cc, found.stacks.rival], np.nan)
        beside[:, pair.index] = np.where(
            filled, [*of_days, error, noise.pull * shared / np.maximum(own, 1e-12)], np.nan
        )
    return Measured(stacks, beside)


def _by_mwcs(pair: Ready, coda: PairCoda, lag_s: np.ndarray, config: Config) -> np.ndarray:
    velocity = config.velocity
    length_s = (coda.end_s - coda.start_s) * velocity.subwindow_share
    starts = np.linspace(coda.start_s, coda.end_s - length_s, velocity.subwindows)
    spans = np.array([(coda.start_s, coda.end_s), *((start, start + length_s) for start in starts)])
    currents = moving_sums(pair.daily.astype(np.float32), pair.weights, velocity.current)
    return mwcs(pair.reference.stack, currents, lag_s, spans, coda.side, config.measured_band_hz)
