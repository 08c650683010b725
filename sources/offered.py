"""All that a folder of another tool's correlations holds."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import numpy as np

from ..config.days import to_day
from ..config.errors import SettingsError, describe
from .found import Found
from .other_tools import READERS


@dataclass
class Offered:
    """`skipped` gives the reason for each file or day that could not be used. `notes` are for the user."""

    found: list[Found] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def max_lag_s(self) -> float:
        return min(min(-one.first_lag_s, one.first_lag_s + one.length_s) for one in self.found)

    @property
    def nyquist_hz(self) -> float:
        return min(one.rate_hz for one in self.found) / 2

    @property
    def span_days(self) -> int:
        return max(one.span_days for one in self.found)

    @property
    def spacing_days(self) -> int:
        """The usual step from one of a pair's dates to the next. With one date each, the days in a stack."""
        days = defaultdict(set)
        for one in self.found:
            days[one.ordered].add(one.day or 0)
        steps = np.concatenate([np.diff(sorted(some)) for some in days.values()])
        return int(np.quantile(steps, 0.5, method="lower")) if len(steps) else self.span_days


def look_at(tool: str, path: Path, pair: tuple[str, str] | None, first_date: date | None) -> Offered:
    """With `first_date`, the last number in each file's name counts days from the lowest."""
    (pattern, reader), offered, numbers = READERS[tool], Offered(), []
    files = (
        [path]
        if path.is_file()
        else sorted(p for p in path.rglob("*") if re.search(pattern, p.name.lower()) and p.is_file())
    )
    for file in files:
        try:
            found = list(reader(file.absolute()))
            numbers += [int(re.findall(r"\d+", file.name)[-1]) if first_date else 0] * len(found)
            offered.found += [replace(one, pair=pair or one.pair) for one in found]
        except Exception as error:
            offered.skipped[str(file)] = describe(error)
    if not offered.found:
        why = "".join(f" {name}: {problem}" for name, problem in list(offered.skipped.items())[:1])
        raise SettingsError(f"{path} holds no daily correlations of {tool}, in {len(files)} files.{why}")
    if first_date:
        days = np.array(numbers) - min(numbers) + to_day(first_date)
        offered.found = [replace(one, day=day) for one, day in zip(offered.found, days.tolist(), strict=True)]
    (names, _), most = Counter((one.pair, one.day) for one in offered.found).most_common(1)[0]
    if any(one.day is None for one in offered.found) or (tool == "sac" and most > 1):
        raise SettingsError(
            f"The files of {' and '.join(names)} do not each have a date of their own. Give --first-date."
        )
    if tool == "msnoise" and most > 1:
        raise SettingsError(f"{path} holds several filters. Name one, such as STACKS/01.")
    return offered
