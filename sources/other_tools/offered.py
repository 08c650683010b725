"""All that a folder of another tool's correlations holds."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np

from ...config.days import ALL_DAYS, to_day
from ...config.errors import SettingsError, describe
from .found import Found
from .readers import READERS
from .sac_correlations import sac
from .sac_names import NamePattern
from .zero_lag import check_zero_lag, with_zero_lag

_FEWEST_LAGS = 9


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
    def is_one_sided(self) -> bool:
        return any(one.is_one_sided for one in self.found)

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


@dataclass(frozen=True)
class Hints:
    """What the user says of the files. With `first_date`, the last number in each name counts days from the lowest."""

    pair: tuple[str, str] | None = None
    first_date: date | None = None
    names: str | None = None
    zero_lag: str | float | None = None


def look_at(tool: str, path: Path, hints: Hints) -> Offered:
    (pattern, reader), offered = READERS[tool], Offered()
    if hints.names:
        if tool != "sac":
            raise SettingsError(f"--names is for `import sac`: {tool} names its files in its own way.")
        reader = partial(sac, naming=NamePattern(hints.names))
    if not path.exists():
        raise SettingsError(f"There is no {path}.")
    files = (
        [path]
        if path.is_file()
        else sorted(p for p in path.rglob("*") if re.search(pattern, p.name.lower()) and p.is_file())
    )
    for file in files:
        try:
            offered.found += [_with_hints(one, file, hints) for one in reader(file.absolute())]
        except Exception as error:
            offered.skipped[str(file)] = describe(error)
    if not offered.found:
        why = "".join(f" {name}: {problem}" for name, problem in list(offered.skipped.items())[:1])
        raise SettingsError(f"{path} holds no daily correlations of {tool}, in {len(files)} files.{why}")
    if 0 < len(first_hand := [one for one in offered.found if not one.is_restacked]) < len(offered.found):
        offered.found = first_hand
        offered.notes.append("Left out the stacks, as their correlations are here too. For them, name their folder.")
    if hints.first_date:
        start = to_day(hints.first_date) - min(one.number or 0 for one in offered.found)
        offered.found = [replace(one, day=start + (one.number or 0)) for one in offered.found]
    _check_dates(offered.found, tool, path)
    if hints.zero_lag is None:
        offered.notes += check_zero_lag(offered.found)
    else:
        offered.found = [with_zero_lag(one, hints.zero_lag) for one in offered.found]
    return offered


def _with_hints(one: Found, file: Path, hints: Hints) -> Found:
    if one.count < _FEWEST_LAGS:
        raise ValueError(f"it has only {one.count} samples")
    if hints.first_date and one.number is None:
        if not (numbers := re.findall(r"\d+", file.name)):
            raise ValueError("its name has no number for --first-date to count from")
        one = replace(one, number=int(numbers[-1]))
    return replace(one, pair=hints.pair, former_pair=None) if hints.pair else one


def _check_dates(found: list[Found], tool: str, path: Path) -> None:
    (names, *_), most = Counter((one.pair, one.day, one.time) for one in found).most_common(1)[0]
    if (undated := next((one.pair for one in found if one.day is None), None)) or (tool == "sac" and most > 1):
        raise SettingsError(
            f"The files of {' and '.join(undated or names)} do not each have a date of their own. Give --first-date"
            + (", or --names to say where the date is, or to take one kind of file." if tool == "sac" else ".")
        )
    if tool == "msnoise" and most > 1:
        raise SettingsError(f"{path} holds several filters. Name one, such as STACKS/01.")
    if wrong := next((one for one in found if one.day not in ALL_DAYS), None):
        raise SettingsError(
            f"A file of {' and '.join(wrong.pair)} gets a date outside the years 1900 to 2199. Check its name."
        )
