"""Correlate: two channels' spectra become their pair's correlation for the day."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..config.digest import token
from ..config.settings import Config
from ..science.correlate import cross_spectrum, stacked, to_lags
from ..science.operators import Operator, Weight, weighted
from ..science.rotate import weights
from ..science.segment_stack import Stack
from ..science.segments import Segments
from ..storage.correlations import ABSENT, UNSETTLED, Correlations, Record
from ..storage.layout import Damaged
from ..storage.periods import Period
from ..storage.spectra import ChannelDay, Spectra
from ..storage.store import Store
from .batch import Batch, stage_task

_CACHE_BYTES = 250_000_000


class Sensor(NamedTuple):
    """One channel's day, or two horizontal ones with their azimuths. Bit n of `bits` is segment n."""

    rows: tuple[int, ...]
    checksums: tuple[int, ...]
    bits: int
    identity: int
    azimuths: tuple[float, float] | None

    def __repr__(self) -> str:
        # Python refuses to print the `bits` of a day of very short segments in decimal.
        return f"Sensor{self.rows, self.checksums, hex(self.bits), self.identity, self.azimuths}"

    @classmethod
    def of(cls, rows: list[int], states: list[ChannelDay], azimuths: tuple[float, float] | None) -> "Sensor":
        identity = token(f"{[state.identity for state in states]}{azimuths}") >> 12 if azimuths else states[0].identity
        return cls(tuple(rows), tuple(s.checksum for s in states), states[0].bits & states[-1].bits, identity, azimuths)


# A sensor, and the direction that its horizontals are turned to.
Side = tuple[Sensor, float | None]


class PairDay(NamedTuple):
    row: int
    identity: int
    source: Side
    receiver: Side


@dataclass(frozen=True)
class PairDays:
    """The work in one block of pairs and one period, by day. Those chunks are this task's alone to write."""

    period: Period
    block: int
    pairs: dict[int, list[PairDay]]

    @property
    def count(self) -> int:
        return sum(map(len, self.pairs.values()))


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

    def _load(self, side: Side, weight: Weight) -> np.ndarray | None:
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
    with store.noting_damage():
        for work in batch.units:
            record = stored.record(work.period, work.block)
            _unsettle(work, record, stored)
            for day in work.pairs:
                index = day - work.period.days.start
                had_any = record.segments[index].any()
                chunk = next(stored.read_days([day], work.block)).copy() if had_any else stored.empty_day()
                rows, traces = _correlations(_ends(work, day, loaded, record, chunk), spectra.segments, batch.config)
                if rows:
                    chunk[rows] = traces
                if rows or had_any:
                    stored.write_day(day, work.block, chunk)
            stored.write_record(work.period, work.block, record)


def _unsettle(work: PairDays, record: Record, stored: Correlations) -> None:
    """Before a correlation is replaced, its record stops vouching for the inputs it had."""
    inputs = record.inputs.copy()
    for day, pairs in work.pairs.items():
        line, rows = inputs[day - work.period.days.start], [pair.row for pair in pairs]
        line[rows] = np.where(line[rows] == ABSENT, ABSENT, UNSETTLED)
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


def _correlations(pairs: Iterator[Ends], segments: Segments, config: Config) -> tuple[list[int], np.ndarray]:
    """A linear stack is made of the cross-spectra, so that a pair needs one inverse FFT and not one a segment."""
    stack, lags = Stack(*config.correlate.stacking), (config.correlate.max_lag_s, config.preprocess.lag_rate_hz)
    if stack.kind == "linear":
        found = {row: cross_spectrum(a, b, shared) for row, a, b, shared in pairs}
        return list(found), to_lags(np.array([*found.values()]).reshape(-1, len(segments.bins)), segments, *lags)
    found = {row: stacked(a, b, shared, stack, segments, *lags) for row, a, b, shared in pairs}
    return list(found), np.array([*found.values()])
