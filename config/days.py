"""UTC days, numbered from 1970-01-01."""

from datetime import UTC, date, datetime, timedelta

from .errors import SettingsError

DAY_S = 86_400
_ORIGIN = date(1970, 1, 1)


def to_day(value: date) -> int:
    return (value - _ORIGIN).days


def to_date(day: int) -> date:
    return _ORIGIN + timedelta(days=int(day))


def parse_date(value: date | str | None, name: str) -> date | None:
    if isinstance(value, datetime):
        return value.date()
    try:
        return value if value is None or isinstance(value, date) else date.fromisoformat(value)
    except (TypeError, ValueError):
        raise SettingsError(f"{name}: {value!r} is not a date like 2024-01-31.") from None


def today() -> int:
    return to_day(datetime.now(UTC).date())


def days_of_year(year: int) -> range:
    return range(to_day(date(year, 1, 1)), to_day(date(year + 1, 1, 1)))


def overlap(a: range, b: range) -> range:
    return range(max(a.start, b.start), min(a.stop, b.stop))


def label(first: int, last: int) -> str:
    return str(to_date(first)) if first == last else f"{to_date(first)} to {to_date(last)}"


# Anything outside these years is a broken clock or header.
ALL_DAYS = range(to_day(date(1900, 1, 1)), to_day(date(2200, 1, 1)))


def days_between(start: date | None, end: date | None) -> range:
    """Both included. An end that is not given is open."""
    if start and end and start > end:
        raise SettingsError(f"--start ({start}) is after --end ({end}).")
    asked = range(to_day(start) if start else ALL_DAYS.start, to_day(end) + 1 if end else ALL_DAYS.stop)
    return overlap(asked, ALL_DAYS)


def more_days(count: int) -> str:
    return f"{count} more day{'s' * (count != 1)}"
