"""Correlate: two channels' spectra become their pair's correlation for the day."""

from collections import OrderedDict
from dataclasses import dataclass, replace

import numpy as np

from ..science.correlate import cross_spectrum, to_lags, whiten
from ..storage.correlations import ABSENT, UNSETTLED, Correlations, Record, pair_identity
from ..storage.layout import Damaged
from ..storage.periods import Period
from ..storage.spectra import ChannelDay, Spectra
from ..storage.store import Store
from .batch import Batch, stage_task

_CACHE_BYTES = 250_000_000


@dataclass(frozen=True)
class PairDays:
    """The work in one block of pairs and one period, which are this task's alone to write.

    `pairs[day]` lists (row in the block, source's row, receiver's row); `channels[row, day]` is their state.
    """

    period: Period
    block: int
    pairs: dict[int, list[tuple[int, int, int]]]
    channels: dict[tuple[int, int], ChannelDay]

    @property
    def count(self) -> int:
        return sum(map(len, self.pairs.values()))


class _Whitened:
    """Recently used spectra, so that neighbouring blocks read a station they share only once."""

    def __init__(self, store: Store, spectra: Spectra) -> None:
        self._store = store
        self._spectra = spectra
        self._cache: OrderedDict[tuple[int, int], tuple[np.ndarray, np.ndarray] | None] = OrderedDict()
        self._room = max(2, _CACHE_BYTES // (8 * len(spectra.segments.starts) * len(spectra.segments.bins)))

    def get(self, row: int, day: int, state: ChannelDay) -> tuple[np.ndarray, np.ndarray] | None:
        if (row, day) not in self._cache:
            while len(self._cache) >= self._room or (self._cache and next(iter(self._cache))[1] != day):
                self._cache.popitem(last=False)
            try:
                values = self._spectra.read(row, day, state.checksum)
                self._cache[row, day] = whiten(values), state.mask(len(values))
            except Damaged as damage:
                self._store.note_damage(damage.key)
                self._cache[row, day] = None
        self._cache.move_to_end((row, day))
        return self._cache[row, day]


@stage_task
def correlate(batch: Batch[PairDays]) -> None:
    store = batch.store()
    spectra, stored = Spectra(store, batch.config), Correlations.of(store, batch.config)
    whitened = _Whitened(store, spectra)
    with store.noting_damage():
        for work in batch.units:
            record = stored.record(work.period, work.block)
            _unsettle(work, record, stored)
            for day in work.pairs:
                index = day - work.period.days.start
                had_any = record.segments[index].any()
                chunk = next(stored.read_days([day], work.block)).copy() if had_any else stored.empty_day()
                rows, cross = _cross_spectra(work, day, whitened, record, chunk)
                if rows:
                    max_lag_s, rate_hz = batch.config.correlate.max_lag_s, batch.config.preprocess.lag_rate_hz
                    chunk[rows] = to_lags(np.stack(cross), spectra.segments, max_lag_s, rate_hz)
                if rows or had_any:
                    stored.write_day(day, work.block, chunk)
            stored.write_record(work.period, work.block, record)


def _unsettle(work: PairDays, record: Record, stored: Correlations) -> None:
    """Before a correlation is replaced, its record stops vouching for the inputs it had."""
    inputs = record.inputs.copy()
    for day, pairs in work.pairs.items():
        line, rows = inputs[day - work.period.days.start], [row for row, _, _ in pairs]
        line[rows] = np.where(line[rows] == ABSENT, ABSENT, UNSETTLED)
    if (inputs != record.inputs).any():
        stored.write_record(work.period, work.block, replace(record, inputs=inputs))


def _cross_spectra(
    work: PairDays, day: int, whitened: _Whitened, record: Record, chunk: np.ndarray
) -> tuple[list[int], list[np.ndarray]]:
    """Updates the record, and empties the rows of pairs that share no segment."""
    index = day - work.period.days.start
    rows, cross = [], []
    identities = np.array([[work.channels[end, day].identity for end in ends] for _, *ends in work.pairs[day]])
    for (row, source, receiver), identity in zip(work.pairs[day], pair_identity(*identities.T), strict=True):
        first, second = work.channels[source, day], work.channels[receiver, day]
        count = (first.bits & second.bits).bit_count()
        if count:
            a, b = whitened.get(source, day, first), whitened.get(receiver, day, second)
            if a is None or b is None:
                continue
            rows.append(row)
            cross.append(cross_spectrum(a[0], b[0], a[1] & b[1]))
        else:
            chunk[row] = np.nan
        record.inputs[index, row], record.segments[index, row] = identity, count
    return rows, cross
