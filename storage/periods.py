"""The runs of days by which work is planned and recorded."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..config.days import days_of_year, to_date

PERIOD_DAYS = 16


@dataclass(frozen=True, order=True)
class Period:
    """Sixteen days, counted from the first of January. A year's last period is shorter."""

    year: int
    number: int

    @classmethod
    def of(cls, day: int) -> "Period":
        year, index = day_index(day)
        return cls(year, index // PERIOD_DAYS)

    @classmethod
    def named(cls, name: str) -> "Period":
        year, number = name.split("-")
        return cls(int(year), int(number))

    @property
    def name(self) -> str:
        return f"{self.year}-{self.number:02d}"

    @property
    def days(self) -> range:
        return days_of_year(self.year)[self.number * PERIOD_DAYS : (self.number + 1) * PERIOD_DAYS]


def day_index(day: int) -> tuple[int, int]:
    """A day's year, and its index in that year."""
    year = to_date(day).year
    return year, day - days_of_year(year).start


def periods(days: range) -> Iterator[Period]:
    day = days.start
    while day < days.stop:
        period = Period.of(day)
        yield period
        day = period.days.stop
