"""What a run says of the stations' histories, and of the days that it leaves out."""

from ..config.days import label, overlap, to_date
from ..storage.dropped import impossible_days
from ..storage.health import CURRENT_DAYS
from .record import Record
from .run import Run

_MOST_WARNINGS = 5
# What happened longer ago than this is left to `status`, unless it still holds.
_NEWS_DAYS = 30 + CURRENT_DAYS


def report_bridged(run: Run, record: Record, bridged: list[list[int]]) -> None:
    """Each is a pair's index, and the day of its first value."""
    if recent := [(day, record.pairs[index].name) for index, day in bridged if day > record.days[-1] - _NEWS_DAYS]:
        day, name = min(recent)
        more = f" and {len(recent) - 1:,} more" * (len(recent) > 1)
        run.warn(
            f"{name}{more} took over from other pairs on {to_date(day)}, with no pair running on between them. "
            "Their level is carried over, so a change in that gap is not seen."
        )


def report_history(run: Run, record: Record) -> None:
    if not run.request.as_of:
        run.report(history_notes={channel: "; ".join(notes) for channel, notes in sorted(record.notes.items())})
    lines = [
        f"{one.station} from {to_date(one.first_day)}: {one.detail}."
        for one in sorted(record.findings, reverse=True)
        if one.last_day > record.days[-1] - _NEWS_DAYS
    ]
    lines += [f"{channel}: {note}." for channel, notes in sorted(record.notes.items()) for note in notes]
    for line in lines[:_MOST_WARNINGS]:
        run.warn(line)
    if len(lines) > _MOST_WARNINGS:
        run.warn(f"`codawatch status` has {len(lines) - _MOST_WARNINGS:,} more on the stations' histories.")

    future = [
        (channel, days)
        for channel in run.catalog.channels
        if (days := overlap(run.catalog.runs(channel)[-1], impossible_days()))
        and not any(drop.covers(channel) and drop.last >= days[-1] for drop in run.dropped.drops)
    ]
    if future:
        first, last = min(days[0] for _, days in future), max(days[-1] for _, days in future)
        run.warn(
            f"What is stored of {future[0][0]}{', and more,' * (len(future) > 1)} on {label(first, last)} is left out, "
            f"because that is in the future. To keep it out for good: codawatch drop --start {to_date(first)}"
        )
