"""Correlate: two channels' spectra become their pair's correlation for the day."""

import contextlib
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..config.settings import Config
from ..runtime.batch import Batch, stage_task
from ..science.correlate import cross_spectrum, stacked, to_lags
from ..science.operators import Operator, Weight, weighted
from ..science.rotate import weights
from ..science.segment_stack import Stack
from ..science.segments import Segments
from ..storage.correlations import ABSENT, OUTDATED, Correlations, Record
from ..storage.layout import Damaged
from ..storage.short_stacks import DayOfStacks
from ..storage.spectra import ChannelDay, Spectra
from ..storage.store import Store
from .units import PairDay, PairDays, Turned

_CACHE_BYTES = 250_000_000
# Any change in a segment's samples shows at every frequency, so a few of them tell whether it is the same.
_TELLING_BINS = 32


class _Spectra:
    """Keeps what was used last, so that neighbouring blocks read a station they share only once."""

    def __init__(self, store: Store, spectra: Spectra, operator: Operator) -> None:
        self._store = store
        self._spectra = spectra
        self._operator = operator
        self._day = 0
        self._cached = lru_cache(
            max(2, _CACHE_BYTES // (8 * len(spectra.segments.starts) * len(spectra.segments.bins)))
        )(self._load)
        self.mask = lru_cache(1024)(
            lambda bits: ChannelDay({}, [], accepted=f"{bits:x}").mask(len(spectra.segments.starts))
        )

    def get(self, pair: PairDay, day: int) -> list[np.ndarray | None]:
        """The weighted spectra of its source and its receiver."""
        if day != self._day:
            self._cached.cache_clear()
            self._day = day
        # A weighted autocorrelation would be the same every day.
        both = ("none", "none") if pair.source == pair.receiver else self._operator.weights
        return [self._cached(side, weight) for side, weight in zip((pair.source, pair.receiver), both, strict=True)]

    def close(self) -> None:
        """The cache refers back to this, so it would otherwise stay until Python next looks for cycles."""
        self._cached.cache_clear()

    def _load(self, side: Turned, weight: Weight) -> np.ndarray | None:
        sensor, direction = side
        try:
            parts = [
                self._spectra.read(row, self._day, checksum)
                for row, checksum in zip(sensor.rows, sensor.checksums, strict=True)
            ]
        except Damaged as damage:
            self._store.note_damage(damage.key)
            return None
        values = parts[0]
        if sensor.azimuths and direction is not None:
            first, second = map(np.float32, weights(direction, *sensor.azimuths))
            values = first * weighted(parts[0], "none") + second * weighted(parts[1], "none")
        return weighted(values, weight, self._operator.water_level)


@stage_task
def correlate(batch: Batch[PairDays]) -> None:
    store = batch.store()
    spectra, stored = Spectra(store, batch.config), Correlations.of(store, batch.config)
    loaded = _Spectra(store, spectra, Operator(*batch.config.correlate.operating))
    with store.noting_damage(), contextlib.closing(loaded):
        for work in batch.units:
            record = stored.record(work.period, work.block)
            _mark_outdated(work, record, stored)
            for day in work.pairs:
                _correlate_day(work, day, loaded, record, stored, spectra.segments, batch.config)
            stored.write_record(work.period, work.block, record)


def _mark_outdated(work: PairDays, record: Record, stored: Correlations) -> None:
    """Before a correlation is replaced, its record stops vouching for the inputs it had."""
    inputs = record.inputs.copy()
    for day, pairs in work.pairs.items():
        line, rows = inputs[day - work.period.days.start], [pair.row for pair in pairs]
        line[rows] = np.where(line[rows] == ABSENT, ABSENT, OUTDATED)
    if (inputs != record.inputs).any():
        stored.write_record(work.period, work.block, replace(record, inputs=inputs))


# A pair's row, its source's and its receiver's spectra, and the segments that they share.
Ends = tuple[int, np.ndarray, np.ndarray, np.ndarray]


def _ends(work: PairDays, day: int, loaded: _Spectra, record: Record, chunk: np.ndarray) -> Iterator[Ends]:
    """Updates the record, and empties the rows of pairs that share no segment."""
    index = day - work.period.days.start
    for pair in work.pairs[day]:
        if shared := pair.source[0].bits & pair.receiver[0].bits:
            a, b = loaded.get(pair, day)
            if a is None or b is None:
                continue
            yield pair.row, a, b, loaded.mask(shared)
        else:
            chunk[pair.row] = np.nan
        record.inputs[index, pair.row], record.segments[index, pair.row] = pair.identity, shared.bit_count()


def _correlations(pairs: Iterable[Ends], segments: Segments, config: Config) -> tuple[list[int], np.ndarray]:
    """A linear stack is made of the cross-spectra, so that a pair needs one inverse FFT and not one a segment."""
    stack, lags = Stack(*config.correlate.stacking), (config.correlate.max_lag_s, config.preprocess.lag_rate_hz)
    if stack.kind == "linear":
        found = {row: cross_spectrum(a, b, shared) for row, a, b, shared in pairs}
        return list(found), to_lags(np.array([*found.values()]).reshape(-1, len(segments.bins)), segments, *lags)
    found = {row: stacked(a, b, shared, stack, segments, *lags) for row, a, b, shared in pairs}
    return list(found), np.array([*found.values()])


def _correlate_day(
    work: PairDays, day: int, loaded: _Spectra, record: Record, stored: Correlations, segments: Segments, config: Config
) -> None:
    counts = record.segments[day - work.period.days.start]
    had_any = counts.any()
    chunk = next(stored.read_days([day], work.block)).copy() if had_any else stored.empty_day()
    ends = _ends(work, day, loaded, record, chunk)
    if stored.short:
        stacks = stored.short.read_day(day, work.block) if had_any else stored.short.empty_day()
        rows = [_update_stacks(stacks, pair, segments, config) for pair in ends]
        stacks.segments[:, counts == 0] = stacks.inputs[:, counts == 0] = 0
        traces, counts[rows] = stacks.daily()[rows], stacks.segments.sum(axis=0)[rows]
        if rows or had_any:
            stored.store.check_lock()
            stored.short.write_day(day, work.block, stacks)
    else:
        rows, traces = _correlations(ends, segments, config)
    if rows:
        chunk[rows] = traces
    if rows or had_any:
        stored.write_day(day, work.block, chunk)


def _update_stacks(stacks: DayOfStacks, pair: Ends, segments: Segments, config: Config) -> int:
    """Makes those of a pair's short stacks whose spectra are new, and gives its row."""
    (row, a, b, shared), new = pair, []
    for number, own in enumerate(segments.within_stacks(config.correlate.stack_s)):
        told = b"".join(end[own][shared[own], :, :_TELLING_BINS].tobytes() for end in (a, b))
        checksum = zlib.crc32(told) | bool(told)
        if not told:
            stacks.values[number, row] = np.nan
        elif checksum != stacks.inputs[number, row]:
            new.append((number, a[own], b[own], shared[own]))
        stacks.segments[number, row], stacks.inputs[number, row] = shared[own].sum(), checksum
    if new:
        numbers, traces = _correlations(new, segments, config)
        stacks.values[numbers, row] = traces
    return row
