"""What is known against a station's instrument, as spans of days."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple

from ..config.days import to_date

Kind = Literal["polarity", "clock", "moved", "response", "dead", "noise"]
HEALTH_COLUMNS = ("date", "station", "kind", "detail")
# A finding is current if it held on one of so many of the record's newest days.
CURRENT_DAYS = 7
# The finding of what happens on one day, such as a move, covers so many.
EVENT_DAYS = 7
# How the detail of a finding ends, if the record before it cannot be compared with that after it.
ANEW = "; its pairs start anew"


class Finding(NamedTuple):
    """It holds from `first_day` to `last_day`, both included. `station` is NET.STA, and `detail` is for people."""

    first_day: int
    last_day: int
    station: str
    kind: Kind
    detail: str


class Span(NamedTuple):
    """A finding about one channel."""

    first_day: int
    last_day: int
    channel: str
    kind: Kind
    text: str


def day_runs(days: Sequence[int]) -> list[slice]:
    """Where rising days follow each other without a break."""
    starts = [index for index, day in enumerate(days) if not index or day > days[index - 1] + 1]
    return [slice(*ends) for ends in zip(starts, [*starts[1:], len(days)], strict=False)]


def daily_rows(findings: Iterable[Finding]) -> Iterator[dict[str, Any]]:
    """One row of HEALTH_COLUMNS for each day of each finding, by date and station."""
    days = sorted((day, *one[2:]) for one in findings for day in range(one.first_day, one.last_day + 1))
    return (dict(zip(HEALTH_COLUMNS, (to_date(day).isoformat(), *rest), strict=True)) for day, *rest in days)


def health_text(findings: Iterable[Finding], station: str, days: range) -> str:
    """All that was found at a station on any of these days, or "ok"."""
    found = {
        f"{one.kind}: {one.detail}"
        for one in findings
        if one.station == station and one.first_day < days.stop and one.last_day >= days.start
    }
    return "; ".join(sorted(found)) or "ok"
