"""What one period lacks: which channel-days to preprocess, and which pair-days to correlate."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..config.days import DAY_S, overlap
from ..storage.catalog import Indexed
from ..storage.correlations import pair_identity
from ..storage.periods import Period
from ..storage.spectra import ChannelDay
from ..tasks.correlate import PairDay, PairDays, Sensor
from ..tasks.preprocess import Recording
from .components import azimuths
from .network import Network
from .run import Run
from .station_index import StoredEpoch

Key = tuple[str, int]


class PeriodPlan:
    def __init__(self, run: Run, network: Network, period: Period) -> None:
        self._run = run
        self._network = network
        self.period = period
        self._days = overlap(period.days, run.days)
        self.ledger = run.spectra.ledger(period)
        self._stored_rows: dict[int, set[int]] = {}
        self._shared: dict[tuple[int, ...], tuple[dict[str, int], float]] = {}
        self._sensors: dict[tuple[tuple[str, ...], int], Sensor | None] = {}
        self._epochs: dict[str, list[StoredEpoch]] = {}

    @cached_property
    def _files(self) -> dict[Key, list[Indexed]]:
        """The files that are in the source now, by the channel-days that they hold."""
        indexed, in_use = self._run.catalog.files(self.period), set(self._network.channels)
        found = defaultdict(list)
        for file, present in zip(indexed, self._run.survey.present([f.token for f in indexed]), strict=True):
            for channel in in_use.intersection(file.channels) if present else ():
                for first, last in file.channels[channel]["days"]:
                    for day in overlap(range(first, last + 1), self._days):
                        found[channel, day].append(file)
        return dict(sorted(found.items(), key=lambda item: item[0][::-1]))

    def changed(self) -> list[Recording]:
        """Channel-days with a new or altered file, or another response. A vanished file is no change."""
        recordings = (self._recording(key) for key in self._files)
        return [
            r
            for r in recordings
            if r.previous is None
            or r.responses != r.previous.responses
            or not r.files.items() <= r.previous.files.items()
        ]

    def _recording(self, key: Key) -> Recording:
        (channel, day), files, previous = key, self._files[key], self.ledger.get(key)
        distinct = list({id(file.channels): file for file in files}.values())
        responses = self._responses(channel, day, distinct) if self._run.config.preprocess.response else []
        # Channels that share their files share these, which matters with 1,440 files a day.
        if (ids := tuple(map(id, files))) not in self._shared:
            tokens = {file.name: file.token for file in sorted(files, key=lambda file: file.name)}
            self._shared[ids] = tokens, sum(1 / len(file.channels) for file in files)
        return Recording(
            channel=channel,
            row=self._run.spectra.rows[channel],
            day=day,
            rate_hz=max(file.channels[channel]["rate_hz"] for file in distinct),
            opens=self._shared[ids][1],
            files=self._shared[ids][0],
            responses=responses or (previous.responses if previous else []),
            previous=previous,
        )

    def _responses(self, channel: str, day: int, files: list[Indexed]) -> list[list[Any]]:
        """From the station list, or else from the files. Each applies until the next one starts."""
        if channel not in self._epochs:
            self._epochs[channel] = self._network.stations.of_channel(channel)
        midnight = day * DAY_S
        for epochs in (self._epochs[channel], [e for file in files for e in file.channels[channel].get("epochs", ())]):
            valid = [e for e in epochs if e["response"] and e["start_s"] < midnight + DAY_S and e["end_s"] > midnight]
            from_second = {max(0.0, e["start_s"] - midnight): e["response"] for e in sorted(valid, key=_start)}
            steps: list[list[Any]] = []
            for start_s, name in from_second.items():
                if not steps or steps[-1][1] != name:
                    steps.append([start_s if steps else 0.0, name])
            if steps:
                return steps
        return []

    def enter(self, recording: Recording, state: ChannelDay) -> None:
        self.ledger[recording.channel, recording.day] = state
        self._stored_rows.pop(recording.day, None)
        self._sensors.clear()
        self.__dict__.pop("_stale", None)

    def has_spectra(self, channel: str, day: int) -> bool:
        if day not in self._stored_rows:
            self._stored_rows[day] = self._run.spectra.stored_rows(day)
        return self._run.spectra.rows[channel] in self._stored_rows[day]

    def _sensor(self, channels: tuple[str, ...], day: int) -> Sensor | None:
        """None if a channel has not been preprocessed."""
        if (channels, day) not in self._sensors:
            states = [state for channel in channels if (state := self.ledger.get((channel, day))) and state.identity]
            turned = azimuths(self._network.stations, channels, day) if len(states) == 2 else None
            usable = len(states) == len(channels) and (len(states) == 1 or turned)
            rows = self._run.spectra.rows
            self._sensors[channels, day] = Sensor.of([rows[c] for c in channels], states, turned) if usable else None
        return self._sensors[channels, day]

    @cached_property
    def _stale(self) -> list[tuple[int, int, bool, int]]:
        """(day, row, whether its ends share a segment, new identity) of each correlation that is out of date."""
        ends = [self._network.ends[pair] for pair in self._network.pairs.values()]
        index = {channels: i for i, channels in enumerate({end.channels for both in ends for end in both})}
        identity = np.zeros((len(self.period.days), len(index)), np.uint64)
        for day in {day for _, day in self.ledger if day in self._days}:
            sensors = (self._sensor(channels, day) for channels in index)
            identity[day - self.period.days.start] = [sensor.identity if sensor else 0 for sensor in sensors]
        rows = np.array(list(self._network.pairs))
        source, receiver = (identity[:, [index[both[end].channels] for both in ends]] for end in (0, 1))
        turns = np.array([[round(100 * (end.direction or 0)) << 34 for end in both] for both in ends], np.uint64).T
        wanted = pair_identity(source + turns[0], receiver + turns[1])
        record = self._run.correlations.period_record(self.period)
        stale = []
        for offset, column in np.argwhere((source > 0) & (receiver > 0) & (wanted != record.inputs[:, rows])).tolist():
            day, row = self.period.days[offset], int(rows[column])
            first, second = (self._sensor(end.channels, day) for end in ends[column])
            shared = bool(first and second and first.bits & second.bits)
            if shared or record.segments[offset, row]:
                stale.append((day, row, shared, int(wanted[offset, column])))
        return stale

    def _lacking(self, day: int, row: int) -> list[Key]:
        ends = self._network.ends[self._network.pairs[row]]
        return [(channel, day) for end in ends for channel in end.channels if not self.has_spectra(channel, day)]

    def to_restore(self) -> list[Recording]:
        """Pruned spectra that a stale correlation needs, where all of them can be had."""
        wanted: set[Key] = set()
        for day, row, shared, _ in self._stale:
            if shared and all(key in self._files for key in self._lacking(day, row)):
                wanted.update(self._lacking(day, row))
        return [replace(self._recording(key), restore=True) for key in self._files if key in wanted]

    def to_correlate(self) -> tuple[list[PairDays], int]:
        """The work by block, and how many stale correlations must stay as they are for want of inputs."""
        work: dict[int, PairDays] = {}
        beyond_reach = 0
        for day, row, shared, identity in self._stale:
            ends = self._network.ends[self._network.pairs[row]]
            first, second = (self._sensor(end.channels, day) for end in ends)
            if not first or not second or (shared and self._lacking(day, row)):
                beyond_reach += 1
                continue
            block, row_in_block = divmod(row, self._run.correlations.block_rows)
            unit = work.get(block) or work.setdefault(block, PairDays(self.period, block, {}))
            sides = (first, ends[0].direction), (second, ends[1].direction)
            unit.pairs.setdefault(day, []).append(PairDay(row_in_block, identity, *sides))
        return [work[block] for block in sorted(work)], beyond_reach


def _start(epoch: StoredEpoch) -> float:
    return epoch["start_s"]
