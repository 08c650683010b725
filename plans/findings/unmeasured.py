"""Pairs that were never measured, by what stood in the way: their segments, their coda, the reference or the window."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import numpy as np

from ...config.days import label, overlap
from ...config.measuring import Velocity
from ...config.phrases import counted
from ...config.request import Request
from ...config.settings import Config
from ...science.advice.settings import current_days_for, days_in_windows, least_days
from ...storage.correlations import Correlations, pair_name
from ...storage.dropped import Dropped
from ...storage.periods import periods
from ...storage.results import NoValue
from ...storage.spectra import Spectra
from ...storage.summaries import PeriodSummaries
from ...tasks.units import PairCoda
from ..history.record import Record
from ..windows import reference_of


def uncorrelated(request: Request, record: Record, spectra: Spectra, dropped: Dropped) -> list[NoValue]:
    """The pairs that were planned but have no correlation in the record."""
    network, summaries, days, config = record.network, record.summaries, record.days, request.config
    names, measured = list(spectra.rows), {pair.row for pair in record.pairs}
    usable = {
        name for summary in summaries.values() for name, day in zip(names, summary.newest, strict=False) if day >= 0
    }
    segment = f"preprocess.segment_s ({config.preprocess.segment_s:g} s)"
    seen_in = cache(lambda period: {channel for channel, _ in spectra.ledger(period)})

    @cache
    def was_processed(channel: str) -> bool:
        return any(
            channel in seen_in(period) for days in network.inventory.catalog.runs(channel) for period in periods(days)
        )

    found = defaultdict(list)
    for pair in (pair for row, pair in network.pairs.items() if row not in measured):
        if request.as_of or config.source.is_imported:
            key = "outside_record", f"no correlation from {label(days[0], days[-1])}"
        elif any(drop.covers(end) for drop in dropped.drops for end in pair):
            key = (
                "dropped",
                "no correlation outside the days that were dropped; `codawatch drop --undo` takes them back",
            )
        elif dead := [channel for end in network.ends[pair] for channel in end.channels if channel not in usable]:
            key = "no_segment", f"{dead[0]} has no usable segment of {segment}; its rejected data say why"
            if not was_processed(dead[0]):
                key = "no_segment", f"{dead[0]} was never processed: its recordings are gone, or outside the dates"
        else:
            key = "no_shared_segment", f"the two ends never recorded the same whole segment of {segment}"
        found[key].append(pair_name(pair))
    return [NoValue(cause, reason, pairs) for (cause, reason), pairs in found.items()]


def too_short(velocity: Velocity, names: Sequence[str], stacks: range) -> NoValue:
    key, value = velocity.current_setting(velocity.current)
    lacking = counted(velocity.current - len(stacks), f"more {velocity.calendar.noun}")
    reason = f"the record is shorter than {key} ({value}), and needs {lacking}"
    return NoValue("short_record", reason, list(names))


def unmeasured(config: Config, stored: Correlations, pairs: dict[str, PairCoda], record: Record) -> list[NoValue]:
    """For pairs that have correlations, but not one measurement. Each gets the first cause that holds."""
    velocity, own = config.velocity, _days_with_data(stored, pairs, record.summaries, record.days)
    reference = reference_of(velocity, record, record.stacks)
    needed_s = {name: pair.end_s / (1 - velocity.max_stretch_percent / 100) for name, pair in pairs.items()}
    far = [name for name in pairs if needed_s[name] > stored.lag_s[-1] + 1e-9]
    left = sorted(name for name in pairs.keys() - set(far) if len(own[name]))
    late = [name for name in left if not (pairs[name].reference or np.isin(own[name], reference).any())]
    most = {name: days_in_windows(own[name], velocity.current) for name in sorted(set(left) - set(late))}
    sparse = [name for name in most if most[name] < least_days(velocity.current, velocity.min_fill)]
    found = []
    if far:
        reason = (
            f"the coda lies beyond correlate.max_lag_s ({config.correlate.max_lag_s:g}). That would have to be "
            f"{math.ceil(max(needed_s[name] for name in far))}, or the coda earlier or shorter"
        )
        found.append(NoValue("beyond_lags", reason, far))
    if late:
        found.append(NoValue("no_reference", _no_reference(velocity, reference, [own[name] for name in late]), late))
    if sparse:
        length = current_days_for([own[name] for name in sparse], velocity.current, velocity.min_fill)
        (key, value), (_, better) = map(velocity.current_setting, (velocity.current, length))
        reason = (
            f"no window has enough {velocity.calendar.noun}s. velocity.min_fill ({velocity.min_fill:g}) asks for "
            f"{least_days(velocity.current, velocity.min_fill)} of {key} ({value}), and the "
            f"fullest has {max(most[name] for name in sparse)}. {key} = {better} would give values"
        )
        found.append(NoValue("few_days", reason, sparse))
    return found


def _no_reference(velocity: Velocity, reference: range, own: list[np.ndarray]) -> str:
    span = velocity.calendar.label(reference[0], reference[-1])
    theirs = velocity.calendar.label(min(int(days[0]) for days in own), max(int(days[-1]) for days in own))
    if velocity.reference_start:
        setting, remedy = "velocity.reference_start to velocity.reference_end", "Move those, or remove them and set"
    else:
        setting, remedy = "the first velocity.reference_days", "Raise that, or set"
    return (
        f"no day in the reference, which is {setting} ({span}), while the correlations are from {theirs}. "
        f'{remedy} velocity.reference = "sliding"'
    )


def _days_with_data(
    stored: Correlations, pairs: dict[str, PairCoda], summaries: PeriodSummaries, record: range
) -> dict[str, np.ndarray]:
    """Only the periods in which a pair has something are read."""
    found: dict[str, list[int]] = {name: [] for name in pairs}
    for period, summary in sorted(summaries.items()) if pairs else ():
        days, rows = stored.calendar.stacks(overlap(period.days, record)), int(summary.rows, 16)
        by_block: dict[int, dict[str, int]] = defaultdict(dict)
        for name, pair in pairs.items():
            if days and rows >> pair.row & 1:
                block, column = divmod(pair.row, stored.block_rows)
                by_block[block][name] = column
        for block, columns in by_block.items():
            segments = stored.stack_segments(days, block)
            for name, column in columns.items():
                found[name] += (days.start + np.flatnonzero(segments[:, column])).tolist()
    return {name: np.array(days, int)[pairs[name].era.holds(np.array(days, int))] for name, days in found.items()}
