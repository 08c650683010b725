"""Correlate: two channels' spectra become their pair's correlation for the day."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..config.digest import token
from ..science.correlate import cross_spectrum, to_lags, whiten, widened
from ..science.rotate import weights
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

    def __init__(self, store: Store, spectra: Spectra) -> None:
        self._store = store
        self._spectra = spectra
        self._day = 0
        self._cached = lru_cache(
            max(2, _CACHE_BYTES // (8 * len(spectra.segments.starts) * len(spectra.segments.bins)))
        )(self._load)
        self.mask = lru_cache(1024)(
            lambda bits: ChannelDay({}, [], accepted=f"{bits:x}").mask(len(spectra.segments.starts))
        )

    def get(self, side: Side, day: int, whitened: bool) -> np.ndarray | None:
        if day != self._day:
            self._cached.cache_clear()
            self._day = day
        return self._cached(side, whitened)

    def _load(self, side: Side, whitened: bool) -> np.ndarray | None:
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
            values = first * widened(parts[0]) + second * widened(parts[1])
        return whiten(values) if whitened else widened(values)


@stage_task
def correlate(batch: Batch[PairDays]) -> None:
    store = batch.store()
    spectra, stored = Spectra(store, batch.config), Correlations.of(store, batch.config)
    loaded = _Spectra(store, spectra)
    with store.noting_damage():
        for work in batch.units:
            record = stored.record(work.period, work.block)
            _unsettle(work, record, stored)
            for day in work.pairs:
                index = day - work.period.days.start
                had_any = record.segments[index].any()
                chunk = next(stored.read_days([day], work.block)).copy() if had_any else stored.empty_day()
                rows, cross = _cross_spectra(work, day, loaded, record, chunk)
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
        line, rows = inputs[day - work.period.days.start], [pair.row for pair in pairs]
        line[rows] = np.where(line[rows] == ABSENT, ABSENT, UNSETTLED)
    if (inputs != record.inputs).any():
        stored.write_record(work.period, work.block, replace(record, inputs=inputs))


def _cross_spectra(
    work: PairDays, day: int, loaded: _Spectra, record: Record, chunk: np.ndarray
) -> tuple[list[int], list[np.ndarray]]:
    """Updates the record, and empties the rows of pairs that share no segment."""
    index = day - work.period.days.start
    rows, cross = [], []
    for pair in work.pairs[day]:
        if shared := pair.source[0].bits & pair.receiver[0].bits:
            # A whitened autocorrelation would be the same every day.
            a, b = (loaded.get(side, day, pair.source != pair.receiver) for side in (pair.source, pair.receiver))
            if a is None or b is None:
                continue
            rows.append(pair.row)
            cross.append(cross_spectrum(a, b, loaded.mask(shared)))
        else:
            chunk[pair.row] = np.nan
        record.inputs[index, pair.row], record.segments[index, pair.row] = pair.identity, shared.bit_count()
    return rows, cross
