"""What a run says of its channels, of the stations' histories, and of the days that it leaves out."""

from collections import Counter
from collections.abc import Iterable

from ...config.days import label, overlap, to_date
from ...config.phrases import Warn, counted
from ...storage.dropped import Dropped, impossible_days
from ...storage.health import CURRENT_DAYS
from ...storage.summaries import PeriodSummary
from ..history.record import Record
from ..network.pairs import Network

_MOST_WARNINGS = 5
# What happened longer ago than this is left to `status`, unless it still holds.
_NEWS_DAYS = 30 + CURRENT_DAYS


def warn_of_bridged(record: Record, bridged: list[list[int]], warn: Warn) -> None:
    """Each is a pair's index, and the day of its first value."""
    if recent := [(day, record.pairs[index].name) for index, day in bridged if day > record.days[-1] - _NEWS_DAYS]:
        day, name = min(recent)
        more = f" and {len(recent) - 1:,} more" * (len(recent) > 1)
        warn(
            f"{name}{more} took over from other pairs on {to_date(day)}, with no pair running on between them. "
            "Their level is carried over, so a change in that gap is not seen."
        )


def warn_of_history(record: Record, dropped: Dropped, warn: Warn) -> None:
    catalog = record.network.inventory.catalog
    lines = [
        f"{one.station} from {to_date(one.first_day)}: {one.detail}."
        for one in sorted(record.findings, reverse=True)
        if one.last_day > record.days[-1] - _NEWS_DAYS
    ]
    lines += [f"{channel}: {note}." for channel, notes in sorted(record.notes.items()) for note in notes]
    for line in lines[:_MOST_WARNINGS]:
        warn(line)
    if len(lines) > _MOST_WARNINGS:
        warn(f"`codawatch status` has {len(lines) - _MOST_WARNINGS:,} more on the stations' histories.")

    future = [
        (channel, days)
        for channel in catalog.channels
        if (days := overlap(catalog.runs(channel)[-1], impossible_days()))
        and not any(drop.covers(channel) and drop.last >= days[-1] for drop in dropped.drops)
    ]
    if future:
        first, last = min(days[0] for _, days in future), max(days[-1] for _, days in future)
        warn(
            f"What is stored of {future[0][0]}{', and more,' * (len(future) > 1)} on {label(first, last)} is left out, "
            f"because that is in the future. To keep it out for good: codawatch drop --start {to_date(first)}"
        )


def uncorrected_channels(network: Network, summaries: Iterable[PeriodSummary]) -> dict[str, str]:
    days: Counter[str] = Counter()
    for summary in summaries:
        days.update(summary.uncorrected)
    notes = {}
    for channel in sorted(set(network.channels) & set(days)):
        problem = next(
            filter(None, (e["response_problem"] for e in network.inventory.stations.of_channel(channel))), ""
        )
        why = f"its response is malformed or incomplete: {problem}" if problem else "no response is known"
        notes[channel] = f"not corrected for the instrument on {counted(days[channel], 'day')}: {why}"
    return notes
