"""Which of a period's channel-days to preprocess.

A channel's day is missing if a listed file holds some of it, and the spectra's ledger has no entry from that file.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

from ..config.days import DAY_S, overlap
from ..config.phrases import Warn
from ..config.settings import Preprocess
from ..science.bandpass import with_skirts
from ..science.health.power import DayNoise, power_frequencies
from ..sources.stations.codes import StoredEpoch
from ..storage.catalog import Indexed
from ..storage.periods import Period
from ..storage.spectra import ChannelDay, Recording, Spectra
from .listing import Files
from .network.corrections import Steps, corrections

Key = tuple[str, int]
_DAY_MINUTES = 1440


def preprocess_s(settings: Preprocess, recording: Recording) -> float:
    """Decoding goes by the samples recorded, and the rest by those at the working rate."""
    working_hz = min(recording.rate_hz, settings.working_rate_hz)
    return 0.005 + DAY_S * (2e-9 * recording.rate_hz + 2.5e-8 * working_hz) + 0.002 * recording.opens


class SpectraPlan:
    def __init__(self, files: Files, spectra: Spectra, channels: Iterable[str], period: Period) -> None:
        self._listing, self._inventory, self._spectra = files.listing, files.inventory, spectra
        self._channels = set(channels)
        self.period = period
        self.days = overlap(period.days, files.days)
        self.ledger = spectra.ledger(period)
        self._noise: dict[tuple[int, int], DayNoise] = {}
        self._stored_rows: dict[int, set[int]] = {}
        self._shared: dict[tuple[int, ...], tuple[dict[str, int], float]] = {}
        self._epochs: dict[str, list[StoredEpoch]] = {}

    @cached_property
    def files(self) -> dict[Key, list[Indexed]]:
        """The files that are in the source now, by the channel-days that they hold."""
        indexed, in_use = self._inventory.catalog.files(self.period), self._channels
        found = defaultdict(list)
        for file, present in zip(indexed, self._listing.present([f.token for f in indexed]), strict=True):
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
            row=self._spectra.rows[channel],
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
            self._epochs[channel] = self._inventory.stations.of_channel(channel)
        kept = (previous.responses if previous else []) if self._spectra.config.preprocess.response else None
        return corrections(
            self._epochs[channel], [file.channels[channel].get("epochs", ()) for file in files], day, kept
        )

    def enter(self, recording: Recording, state: ChannelDay) -> None:
        self.ledger[recording.channel, recording.day] = replace(state, noise=None)
        self._stored_rows.pop(recording.day, None)
        if state.noise:
            self._noise[recording.row, recording.day] = state.noise

    def save(self, warn: Warn) -> None:
        """The ledger last, since it says what is done."""
        spectra = self._spectra
        if self._noise:
            frequency_hz = power_frequencies(with_skirts(spectra.segments.band_hz))
            before = spectra.stored_noise(self.period, warn)
            before = before or spectra.noise.empty(self.period, len(spectra.rows), frequency_hz)
            spectra.noise.write(self.period, before, self._noise)
            self._noise = {}
        spectra.write_ledger(self.period, self.ledger)

    def has_spectra(self, channel: str, day: int) -> bool:
        if day not in self._stored_rows:
            self._stored_rows[day] = self._spectra.stored_rows(day)
        return self._spectra.rows[channel] in self._stored_rows[day]
