"""Looking for the days on which pairs' correlations change in a way that no metadata explain."""

from collections.abc import Iterator

import numpy as np

from ..config.settings import Config
from ..runtime.batch import Batch, stage_task
from ..science.coda import within
from ..science.history.breaks import Break, find_breaks
from ..storage.correlations import Correlations
from ..storage.layout import dates, whole
from ..storage.outputs import OutputWriter
from .units import LOOK_BACK_DAYS, MARGIN_DAYS, Span

_READ_BYTES = 200_000_000


@stage_task
def breaks(batch: Batch[Span]) -> None:
    store = batch.store()
    stored = Correlations.of(store, batch.config).use_copies()
    for span in batch.units:
        with store.noting_damage():
            found, steady = _examined(span, stored, batch.config)
        filled = {"steady": (whole(("pair", "date"), steady), steady), "date": dates(span.days)}
        OutputWriter(store, span.path).finish({"breaks": found}, filled)


def _examined(span: Span, stored: Correlations, config: Config) -> tuple[list[tuple[int, Break]], np.ndarray]:
    found, steady = [], np.zeros((len(span.pairs), len(span.days)), np.uint8)
    for index, days, daily in _read(span, stored):
        pair = span.pairs[index]
        daily, lag_s = within(daily, stored.lag_s, pair.reach_s)
        daily[pair.era.is_flipped(days)] *= -1
        own, bits = find_breaks(daily, days, lag_s, config.preprocess.band_hz, config.clock.max_shift_s)
        found += [(index, one) for one in own if one.day in span.days]
        # The days of a gap share the boundary that it lies in.
        steady[index] = np.concatenate([[0], bits, [0]])[np.searchsorted(days, span.days)]
    return found, steady


def _read(span: Span, stored: Correlations) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Each pair's index, days and correlations, if it has any in the span."""
    blocks, rows = np.divmod([pair.row for pair in span.pairs], stored.block_rows)
    block, stop = int(blocks[0]), span.days.stop + MARGIN_DAYS
    for back in (MARGIN_DAYS, LOOK_BACK_DAYS):
        days = np.arange(span.days.start - back, stop)
        wanted = stored.segments(range(days[0], stop), block)[:, rows].T > 0
        wanted &= np.array([pair.era.holds(days) for pair in span.pairs])
        wanted &= wanted[:, back : back + len(span.days)].any(axis=1, keepdims=True)
        if (wanted[:, :back].all(axis=1) | ~wanted.any(axis=1)).all():
            break
    wanted[:, :back] &= np.cumsum(wanted[:, back - 1 :: -1], axis=1)[:, ::-1] <= MARGIN_DAYS
    at_once = max(1, _READ_BYTES // (2 * (len(span.days) + 2 * MARGIN_DAYS) * len(stored.lag_s)))
    for first in range(0, len(rows), at_once):
        some = wanted[first : first + at_once]
        read: list[list[np.ndarray]] = [[] for _ in some]
        columns = np.flatnonzero(some.any(axis=0))
        for at in range(0, len(columns), MARGIN_DAYS):
            part = columns[at : at + MARGIN_DAYS]
            for column, chunk in zip(part, stored.read_days(days[part].tolist(), block), strict=True):
                takers = np.flatnonzero(some[:, column])
                for index, trace in zip(takers.tolist(), chunk[rows[first + takers]], strict=True):
                    read[index].append(trace)
        for index, traces in enumerate(read):
            if traces and (sound := ~np.isnan((daily := np.array(traces))[:, 0])).any():
                yield first + index, days[some[index]][sound], daily[sound]
