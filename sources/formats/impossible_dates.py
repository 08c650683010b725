"""Days on which nothing can have been recorded, as one file shows them."""

from datetime import date

from ...config.days import label, to_day, today
from ..archive import Contents

# A clock that was never set counts from 1970, and so do headers with no date.
_FIRST_BELIEVED = date(1971, 1, 1)
# For a station in another time zone, or a machine whose clock is behind.
_DAYS_AHEAD = 1


def drop_impossible_days(contents: Contents, start: date | None) -> None:
    """`start` is the user's first day, which is believed however early."""
    possible = range(to_day(min(start or _FIRST_BELIEVED, _FIRST_BELIEVED)), today() + _DAYS_AHEAD + 1)
    dropped = {day for recorded in contents.channels.values() for day in recorded.seconds if day not in possible}
    if not dropped:
        return
    for recorded in contents.channels.values():
        recorded.seconds = {day: seconds for day, seconds in recorded.seconds.items() if day in possible}
    contents.channels = {name: recorded for name, recorded in contents.channels.items() if recorded.seconds}
    problems = []
    if early := [day for day in dropped if day < possible.start]:
        problems.append(misdated(early, "as by a clock that was never set"))
    if late := [day for day in dropped if day >= possible.stop]:
        problems.append(f"has samples dated {label(min(late), max(late))}, in the future")
        contents.retry_on = min(late) - _DAYS_AHEAD
    contents.problem = ", and ".join(filter(None, [*problems, contents.problem]))


def misdated(days: list[int], how: str) -> str:
    return f"has samples dated {label(min(days), max(days))}, {how} (if the date is right, set source.start to it)"
