"""The time axis of correlations and results: stacks, numbered from 1970-01-01.

A stack is a day unless `correlate.stack_s` says otherwise, and its number is then the day's. From the stretch stage on,
what the code calls a day is one of these.
"""

from dataclasses import dataclass

from .days import DAY_S, days_of_year, overlap, to_date

# A year of short stacks would be too much for one task, so they are cleaned and published so many days at a time.
_PART_DAYS = 16


@dataclass(frozen=True)
class Calendar:
    stack_s: int = DAY_S

    @property
    def per_day(self) -> int:
        return DAY_S // self.stack_s

    @property
    def is_daily(self) -> bool:
        return self.stack_s == DAY_S

    @property
    def noun(self) -> str:
        return {DAY_S: "day", 3600: "hour"}.get(self.stack_s, "stack")

    def stacks(self, days: range) -> range:
        return range(days.start * self.per_day, days.stop * self.per_day)

    def days(self, stacks: range) -> range:
        """Those that they lie in."""
        return range(stacks.start // self.per_day, -(-stacks.stop // self.per_day))

    def text(self, stack: int) -> str:
        """Its start, as ISO 8601 has it."""
        day, second = divmod(int(stack) * self.stack_s, DAY_S)
        return f"{to_date(day)}" + f"T{second // 3600:02d}:{second // 60 % 60:02d}:00" * (not self.is_daily)

    def label(self, first: int, last: int) -> str:
        return self.text(first) if first == last else f"{self.text(first)} to {self.text(last)}"

    def part(self, number: int) -> range:
        """The stacks of one output of the later stages. That of daily ones is a year."""
        if self.is_daily:
            return days_of_year(number)
        return self.stacks(range(number * _PART_DAYS, (number + 1) * _PART_DAYS))

    def parts(self, stacks: range) -> dict[int, range]:
        """These stacks, by the number of their part."""
        if not stacks:
            return {}
        days = self.days(stacks)
        first, last = (to_date(day).year if self.is_daily else day // _PART_DAYS for day in (days[0], days[-1]))
        return {number: overlap(stacks, self.part(number)) for number in range(first, last + 1)}


DAILY = Calendar()
