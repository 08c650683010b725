"""Preprocess: a channel's day of samples becomes the spectra of its segments."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from ..config.settings import Preprocess
from ..science.spectra import DaySpectra, day_spectra
from ..science.traces import DAY_S, Trace
from ..sources.archive import Archive, open_archive
from ..sources.places import Unusable
from ..storage.catalog import Responses
from ..storage.layout import Damaged
from ..storage.spectra import ChannelDay, Spectra
from .batch import Batch, stage_task

# Channels that share their files are read together, up to this many samples.
_SAMPLES_AT_ONCE = 40_000_000


@dataclass(frozen=True)
class Recording:
    """One channel's day. With `restore`, its inputs are unchanged and only its pruned spectra are wanted back."""

    channel: str
    row: int
    day: int
    rate_hz: float
    size: int
    files: dict[str, int]
    responses: list[list[Any]]
    previous: ChannelDay | None = None
    restore: bool = False


@dataclass
class _Samples:
    traces: list[Trace]
    files: set[str]
    reasons: list[str]


@stage_task
def preprocess(batch: Batch[Recording]) -> list[ChannelDay]:
    store = batch.store()
    archive, spectra, responses = open_archive(batch.config), Spectra(store, batch.config), Responses(store)
    done = {}
    for group in _read_together(batch.units):
        samples = _read(archive, group)
        for recording in group:
            found = samples.pop(recording.channel)
            day = _compute(recording, found, batch.config.preprocess, spectra, responses)
            done[recording.channel, recording.day] = _save(recording, found, day, spectra)
    return [done[recording.channel, recording.day] for recording in batch.units]


def _read_together(recordings: Sequence[Recording]) -> Iterator[list[Recording]]:
    def place(recording: Recording) -> tuple[list[str], int]:
        return sorted(recording.files), recording.day

    for _, same_files in groupby(sorted(recordings, key=place), key=place):
        group: list[Recording] = []
        for recording in same_files:
            if group and sum(r.rate_hz for r in (*group, recording)) * DAY_S > _SAMPLES_AT_ONCE:
                yield group
                group = []
            group.append(recording)
        yield group


def _read(archive: Archive, group: list[Recording]) -> dict[str, _Samples]:
    samples: dict[str, _Samples] = defaultdict(lambda: _Samples([], set(), []))
    channels = [recording.channel for recording in group]
    for name in sorted(group[0].files):
        try:
            traces, problem = archive.read(name, channels, group[0].day)
        except Unusable as error:
            traces, problem = {}, str(error)
        for channel in channels:
            found = samples[channel]
            if channel in traces:
                found.traces += traces[channel]
                found.files.add(name)
            if problem and len(found.reasons) < 3:
                found.reasons.append(f"{name} {problem}")
    return samples


def _compute(
    recording: Recording, samples: _Samples, settings: Preprocess, spectra: Spectra, responses: Responses
) -> DaySpectra:
    fast_enough = [trace for trace in samples.traces if trace.rate_hz >= 2 * settings.band_hz[1]]
    if len(fast_enough) < len(samples.traces):
        slowest = min(trace.rate_hz for trace in samples.traces)
        samples.reasons.append(f"samples at {slowest:g} Hz are too slow for preprocess.band_hz")
    epochs = [(start_s, name and responses.read(name)) for start_s, name in recording.responses]
    day = day_spectra(fast_enough, spectra.segments, settings.max_gap_s, epochs)
    if fast_enough and not day.accepted.all():
        samples.reasons.append(_why_rejected(day, fast_enough, settings))
    return day


def _why_rejected(day: DaySpectra, traces: list[Trace], settings: Preprocess) -> str:
    if not day.longest_s:
        inside = any(len(trace.between(0, DAY_S).samples) for trace in traces)
        return "the samples are a flat line or NaN" if inside else "no sample lies inside the day"
    if day.longest_s < settings.segment_s - settings.max_gap_s:
        return (
            f"the longest unbroken piece lasts {day.longest_s:.0f} s, "
            f"less than preprocess.segment_s ({settings.segment_s:g})"
        )
    return f"some segments lack preprocess.max_gap_s ({settings.max_gap_s:g}) seconds or more"


def _save(recording: Recording, samples: _Samples, day: DaySpectra, spectra: Spectra) -> ChannelDay:
    """A file that has vanished takes nothing away: the segments made from it are carried over."""
    previous = recording.previous or ChannelDay({}, [])
    values, accepted, files = day.values, day.accepted, recording.files
    vanished = not set(previous.files) <= samples.files
    lacking = previous.mask(len(accepted)) & ~accepted & vanished
    if lacking.any():
        files = previous.files | files
        try:
            values[lacking] = spectra.read(recording.row, recording.day)[lacking]
        except Damaged:
            reason = "later files were not added: the earlier ones and their spectra are gone"
            reasons = previous.reasons if recording.restore else sorted({*previous.reasons, reason})
            return replace(previous, files=files, responses=recording.responses, reasons=reasons)
        accepted = np.any(values[:, 0] != 0, axis=1)

    checksum = spectra.write(recording.row, recording.day, values) if accepted.any() else 0
    bits = ChannelDay.hex_of(accepted)
    same = previous.identity and bits == previous.accepted and (recording.restore or checksum == previous.checksum)
    return ChannelDay(
        files=files,
        responses=recording.responses,
        identity=previous.identity if same else checksum + (1 << 32),
        checksum=checksum,
        accepted=bits,
        covered_s=round(max(day.covered_s, previous.covered_s if lacking.any() else 0), 2),
        reasons=[] if accepted.all() and lacking.any() else samples.reasons,
    )
