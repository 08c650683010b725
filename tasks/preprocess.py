"""Preprocess: a channel's day of samples becomes the spectra of its segments."""

import contextlib
from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..config.settings import Preprocess
from ..runtime.batch import Batch, give_memory_back, stage_task
from ..science.growth import recorded_so_far, settled
from ..science.normalise import Normalisation
from ..science.spectra import DaySpectra, assembled, day_spectra
from ..science.traces import DAY_S, Trace
from ..sources.archive import Samples
from ..sources.opening import open_archive
from ..storage.catalog import Responses
from ..storage.layout import Damaged
from ..storage.spectra import FLAT, MOSTLY_FLAT, REVERSED, ChannelDay, Recording, Spectra

# A day at such a rate needs nearly all of a worker's memory.
_FILLS_A_WORKER_HZ = 400


@stage_task
def preprocess(batch: Batch[Recording]) -> list[ChannelDay]:
    store = batch.store()
    archive, spectra, responses = open_archive(batch.config), Spectra(store, batch.config), Responses(store)
    sharing: dict[tuple[tuple[str, ...], int], dict[str, Recording]] = defaultdict(dict)
    for recording in batch.units:
        sharing[tuple(recording.files), recording.day][recording.channel] = recording
    done = {}
    for (names, day), group in sorted(sharing.items(), key=lambda item: item[0]):
        if max(recording.rate_hz for recording in group.values()) > _FILLS_A_WORKER_HZ:
            give_memory_back()
        for channel, samples in archive.read(names, {channel: r.rate_hz for channel, r in group.items()}, day):
            computed = _compute(group[channel], samples, batch.config.preprocess, spectra, responses)
            so_far = [] if batch.config.calendar.is_daily else _keep_settled(group[channel], samples, computed, spectra)
            done[channel, day] = replace(_save(group[channel], samples, computed, spectra), so_far=so_far)
            samples.traces.clear()
            del computed
    return [done[recording.channel, recording.day] for recording in batch.units]


def _compute(
    recording: Recording, samples: Samples, settings: Preprocess, spectra: Spectra, responses: Responses
) -> DaySpectra:
    fast_enough = [trace for trace in samples.traces if trace.rate_hz >= 2 * settings.band_hz[1]]
    if len(fast_enough) < len(samples.traces):
        slowest = min(trace.rate_hz for trace in samples.traces)
        samples.problems.append(f"samples at {slowest:g} Hz are too slow for preprocess.band_hz")
    names = [(start_s, name.lstrip(REVERSED)) for start_s, name in recording.responses]
    epochs = [(start_s, responses.read(name) if name else None) for start_s, name in names]
    reversed_from = [start_s for start_s, name in recording.responses if name.startswith(REVERSED)]
    normalisation = Normalisation(*settings.normalising)
    day = day_spectra(fast_enough, spectra.segments, settings.max_gap_s, epochs, normalisation, reversed_from)
    if fast_enough and not day.accepted.all():
        samples.problems.append(_why_rejected(day, fast_enough, settings))
    return day


def _keep_settled(recording: Recording, samples: Samples, day: DaySpectra, spectra: Spectra) -> list[float]:
    """Where a day has only grown, its earlier segments stay as stored, so that their stacks are not made again.

    Filtered with the new hours they would differ a little, by rounding. Gives what has been recorded so far.
    """
    previous, settings = recording.previous, spectra.config.preprocess
    before = previous.so_far if previous and previous.responses == recording.responses else []
    # Clipping goes by the whole day's level.
    if (day.accepted[-1] and not before) or settings.normalisation == "clip":
        return []
    traces, _ = assembled(samples.traces, spectra.segments, settings.max_gap_s)
    if previous and (kept := settled(traces, before, spectra.segments) & day.accepted).any():
        kept &= previous.mask(len(kept))
        with contextlib.suppress(Damaged):
            day.values[kept] = spectra.read(recording.row, recording.day, previous.checksum)[kept]
    return recorded_so_far(traces)


def _why_rejected(day: DaySpectra, traces: list[Trace], settings: Preprocess) -> str:
    if not day.longest_s:
        inside = any(len(trace.between(0, DAY_S).samples) for trace in traces)
        return FLAT if inside else "no sample lies inside the day"
    if _recorded_s(traces) > max(2 * day.alive_s, settings.segment_s):
        return MOSTLY_FLAT
    if day.longest_s < settings.segment_s - settings.max_gap_s:
        return (
            f"the longest unbroken piece lasts {day.longest_s:.0f} s, "
            f"less than preprocess.segment_s ({settings.segment_s:g})"
        )
    if abs(day.longest_s - day.covered_s) < 1e-3:
        return "the recording is unbroken, but covers only part of the day"
    return f"some segments lack preprocess.max_gap_s ({settings.max_gap_s:g}) seconds or more"


def _recorded_s(traces: list[Trace]) -> float:
    """Within the day, with overlaps counted once."""
    total = reached = 0.0
    for start, end in sorted((trace.start_s, min(trace.end_s, DAY_S)) for trace in traces):
        total, reached = total + max(0, end - max(start, reached)), max(reached, end)
    return total


def _save(recording: Recording, samples: Samples, day: DaySpectra, spectra: Spectra) -> ChannelDay:
    """A file that has vanished takes nothing away: the segments and the noise made from it are kept."""
    previous = recording.previous or ChannelDay({}, [])
    values, accepted = day.values, day.accepted
    files = {name: token for name, token in recording.files.items() if name not in samples.unreached}
    vanished = not set(previous.files) <= samples.files
    lacking = previous.mask(len(accepted)) & ~accepted & vanished
    if lacking.any():
        files = previous.files | files
        if recording.responses != previous.responses and lacking.sum() > accepted.sum():
            # What is left, such as the end of the day before's file, cannot bring the day up to date.
            return replace(previous, files=files)
        try:
            values[lacking] = spectra.read(recording.row, recording.day)[lacking]
        except Damaged:
            reason = "later files were not added: the earlier ones and their spectra are gone"
            reasons = previous.reasons if recording.restore else sorted({*previous.reasons, reason})
            return replace(previous, files=files, reasons=reasons)
        accepted = np.any(values[:, 0] != 0, axis=1)

    checksum = spectra.write(recording.row, recording.day, values, accepted) if accepted.any() else 0
    bits = ChannelDay.hex_of(accepted)
    same = previous.identity and bits == previous.accepted and (recording.restore or checksum == previous.checksum)
    return ChannelDay(
        files=files,
        responses=recording.responses,
        identity=previous.identity if same else checksum + (1 << 32),
        checksum=checksum,
        accepted=bits,
        covered_s=round(max(day.covered_s, previous.covered_s if lacking.any() else 0), 2),
        reasons=[] if accepted.all() and lacking.any() else samples.problems,
        noise=None if lacking.any() else day.noise,
    )
