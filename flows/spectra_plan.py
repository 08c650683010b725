"""Which of a period's channel-days to preprocess."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

from ..config.days import overlap
from ..science.bandpass import with_skirts
from ..science.health.power import DayNoise, power_frequencies
from ..sources.stations.codes import StoredEpoch
from ..storage.catalog import Indexed
from ..storage.periods import Period
from ..storage.spectra import ChannelDay, Recording
from .corrections import Steps, corrections
from .health_levels import stored_noise
from .run import Run

Key = tuple[str, int]
_DAY_MINUTES = 1440


class SpectraPlan:
    def __init__(self, run: Run, channels: Iterable[str], period: Period, days: range) -> None:
        self._run = run
        self._channels = set(channels)
        self.period = period
        self.days = overlap(period.days, days)
        self.ledger = run.spectra.ledger(period)
        self._noise: dict[tuple[int, int], DayNoise] = {}
        self._stored_rows: dict[int, set[int]] = {}
        self._shared: dict[tuple[int, ...], tuple[dict[str, int], float]] = {}
        self._epochs: dict[str, list[StoredEpoch]] = {}

    @cached_property
    def files(self) -> dict[Key, list[Indexed]]:
        """The files that are in the source now, by the channel-days that they hold."""
        indexed, in_use = self._run.catalog.files(self.period), self._channels
        found = defaultdict(list)
        for file, present in zip(indexed, self._run.survey.present([f.token for f in indexed]), strict=True):
            for channel in in_use.intersection(file.channels) if present else ():
                for first, last in file.channels[channel]["days"]:
                    for day in overlap(range(first, last + 1), self.days):
                        found[channel, day].append(file)
        return dict(sorted(found.items(), key=lambda item: item[0][::-1]))

    def changed(self) -> list[Recording]:
        """Channel-days with a new or altered file, or another correction. A vanished file is no change."""
        recordings = (self.recording(key) for key in self.files)
        return [
            r
            for r in recordings
            if r.previous is None
            or r.responses != r.previous.responses
            or not r.files.items() <= r.previous.files.items()
        ]

    def recording(self, key: Key) -> Recording:
        (channel, day), files, previous = key, self.files[key], self.ledger.get(key)
        distinct = list({id(file.channels): file for file in files}.values())
        # Channels that share their files share these, which matters with 1,440 files a day.
        if (ids := tuple(map(id, files))) not in self._shared:
            tokens = {file.name: file.token for file in sorted(files, key=lambda file: file.name)}
            self._shared[ids] = tokens, sum(1 / len(file.channels) for file in files)
        minutes = len(files) * max(file.channels[channel].get("minutes", _DAY_MINUTES) for file in distinct)
        return Recording(
            channel=channel,
            row=self._run.spectra.rows[channel],
            day=day,
            rate_hz=max(file.channels[channel]["rate_hz"] for file in distinct) * min(1, minutes / _DAY_MINUTES),
            opens=self._shared[ids][1],
            files=self._shared[ids][0],
            responses=self._corrections(key, distinct, previous),
            previous=previous,
        )

    def _corrections(self, key: Key, files: list[Indexed], previous: ChannelDay | None) -> Steps:
        channel, day = key
        if channel not in self._epochs:
            self._epochs[channel] = self._run.stations.of_channel(channel)
        kept = (previous.responses if previous else []) if self._run.config.preprocess.response else None
        return corrections(
            self._epochs[channel], [file.channels[channel].get("epochs", ()) for file in files], day, kept
        )

    def enter(self, recording: Recording, state: ChannelDay) -> None:
        self.ledger[recording.channel, recording.day] = replace(state, noise=None)
        self._stored_rows.pop(recording.day, None)
        if state.noise:
            self._noise[recording.row, recording.day] = state.noise

    def save(self) -> None:
        """The ledger last, since it says what is done."""
        spectra = self._run.spectra
        if self._noise:
            frequency_hz = power_frequencies(with_skirts(spectra.segments.band_hz))
            before = stored_noise(self._run, self.period)
            before = before or spectra.noise.empty(self.period, len(spectra.rows), frequency_hz)
            spectra.noise.write(self.period, before, self._noise)
            self._noise = {}
        spectra.write_ledger(self.period, self.ledger)

    def has_spectra(self, channel: str, day: int) -> bool:
        if day not in self._stored_rows:
            self._stored_rows[day] = self._run.spectra.stored_rows(day)
        return self._run.spectra.rows[channel] in self._stored_rows[day]
