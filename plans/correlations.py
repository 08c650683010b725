"""Which periods to look at, which of their pair-days to correlate, and which pruned spectra those need back.

A pair's day is missing if both ends have spectra, and its record does not name them as its inputs.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..config.days import overlap
from ..config.digest import digest
from ..storage.correlations import Correlations, Record, pair_identity
from ..storage.dropped import Dropped
from ..storage.periods import Period, periods
from ..storage.spectra import ChannelDay, Recording, Spectra
from ..storage.summaries import PeriodSummary
from ..tasks.units import PairDay, PairDays, Sensor
from .listing import Files
from .network.pairs import Network
from .spectra import Key, SpectraPlan


def changed_periods(
    files: Files,
    network: Network,
    dropped: Dropped,
    summaries: Mapping[Period, PeriodSummary],
    stored: Iterable[Period],
) -> dict[Period, str]:
    """Those with files or correlations that were last planned from anything else; and the fingerprint of each now."""
    known = files.inventory.catalog.known
    known = known[files.listing.present(known["token"])]
    spans, which = np.unique(np.stack([known["first"], known["last"]], axis=1), axis=0, return_inverse=True)
    sums = np.zeros(len(spans), np.int64)
    np.add.at(sums, which.ravel(), known["token"])
    totals = dict.fromkeys({*stored, *summaries}, 0)
    for (first, last), total in zip(spans.tolist(), sums.tolist(), strict=True):
        for period in periods(range(first, last + 1)):
            totals[period] = (totals.get(period, 0) + total) % (1 << 64)
    common = network.identity, files.inventory.stations.identity
    now = {
        period: digest(total, common, list(overlap(period.days, files.days)), dropped.within(period.days))
        for period, total in sorted(totals.items())
    }
    return {period: plan for period, plan in now.items() if period not in summaries or summaries[period].plan != plan}


class PeriodPlan(SpectraPlan):
    def __init__(self, files: Files, network: Network, spectra: Spectra, stored: Correlations, period: Period) -> None:
        super().__init__(files, spectra, network.channels, period)
        self._network, self._stored = network, stored
        self._sensors: dict[tuple[tuple[str, ...], int], Sensor | None] = {}
        self._left_as_stored: set[tuple[int, int]] = set()

    def enter(self, recording: Recording, state: ChannelDay) -> None:
        super().enter(recording, state)
        self._sensors.clear()
        self.__dict__.pop("_stale", None)

    def _sensor(self, channels: tuple[str, ...], day: int) -> Sensor | None:
        """None if a channel has not been preprocessed."""
        if (channels, day) not in self._sensors:
            states = [state for channel in channels if (state := self.ledger.get((channel, day))) and state.identity]
            turned = self._inventory.orientations.azimuths(channels).on(day) if len(states) == 2 else None
            usable = len(states) == len(channels) and (len(states) == 1 or turned)
            rows = self._spectra.rows
            self._sensors[channels, day] = Sensor.of([rows[c] for c in channels], states, turned) if usable else None
        return self._sensors[channels, day]

    @cached_property
    def _stale(self) -> list[tuple[int, int, bool, int]]:
        """(day, row, whether its ends share a segment, new identity) of each correlation that is out of date."""
        ends = [self._network.ends[pair] for pair in self._network.pairs.values()]
        index = {channels: i for i, channels in enumerate({end.channels for both in ends for end in both})}
        identity = np.zeros((len(self.period.days), len(index)), np.uint64)
        for day in {day for _, day in self.ledger if day in self.days}:
            sensors = (self._sensor(channels, day) for channels in index)
            identity[day - self.period.days.start] = [sensor.identity if sensor else 0 for sensor in sensors]
        rows = np.array(list(self._network.pairs))
        source, receiver = (identity[:, [index[both[end].channels] for both in ends]] for end in (0, 1))
        # The direction that horizontals are turned to enters their identity, above its checksum.
        turns = np.zeros((2, *source.shape), np.uint64)
        for column, both in enumerate(ends):
            for turn, end in zip(turns, both, strict=True):
                for days, direction in end.direction.spans() if end.direction else ():
                    turn[max(0, days.start - self.period.days.start) :, column] = round(100 * direction) << 34
        wanted = pair_identity(source + turns[0], receiver + turns[1])
        record, stale = self._record, []
        for offset, column in np.argwhere((source > 0) & (receiver > 0) & (wanted != record.inputs[:, rows])).tolist():
            day, row = self.period.days[offset], int(rows[column])
            first, second = (self._sensor(end.channels, day) for end in ends[column])
            shared = bool(first and second and first.bits & second.bits)
            if shared or record.segments[offset, row]:
                stale.append((day, row, shared, int(wanted[offset, column])))
        return stale

    @cached_property
    def _record(self) -> Record:
        return self._stored.period_record(self.period)

    def _lacking(self, day: int, row: int) -> list[Key]:
        ends = self._network.ends[self._network.pairs[row]]
        return [(channel, day) for end in ends for channel in end.channels if not self.has_spectra(channel, day)]

    def stuck(self) -> set[tuple[tuple[str, ...], int]]:
        """The (horizontals, day) all of whose correlations are out of date, and could not be made again."""
        found: dict[bool, set[tuple[tuple[str, ...], int]]] = {True: set(), False: set()}
        for day in {day for day, _ in self._left_as_stored}:
            stored = self._record.segments[day - self.period.days.start]
            for row, pair in self._network.pairs.items():
                turned = [(end.channels, day) for end in self._network.ends[pair] if end.direction and stored[row]]
                found[(day, row) in self._left_as_stored].update(turned)
        return found[True] - found[False]

    def to_restore(self) -> list[Recording]:
        """Pruned spectra that a stale correlation needs, where all of them can be had."""
        wanted: set[Key] = set()
        for day, row, shared, _ in self._stale:
            if shared and all(key in self.files for key in self._lacking(day, row)):
                wanted.update(self._lacking(day, row))
        return [replace(self.recording(key), restore=True) for key in self.files if key in wanted]

    def to_correlate(self) -> tuple[list[PairDays], int]:
        """The work by block, and how many stale correlations must stay as they are for want of inputs."""
        work: dict[int, PairDays] = {}
        beyond_reach = 0
        for day, row, shared, identity in self._stale:
            ends = self._network.ends[self._network.pairs[row]]
            first, second = (self._sensor(end.channels, day) for end in ends)
            if not first or not second or (shared and self._lacking(day, row)):
                beyond_reach += 1
                self._left_as_stored.add((day, row))
                continue
            block, row_in_block = divmod(row, self._stored.block_rows)
            unit = work.get(block) or work.setdefault(block, PairDays(self.period, block, {}))
            sides = (first, ends[0].direction_on(day)), (second, ends[1].direction_on(day))
            unit.pairs.setdefault(day, []).append(PairDay(row_in_block, identity, *sides))
        return [work[block] for block in sorted(work)], beyond_reach
