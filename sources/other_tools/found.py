"""A correlation in another tool's files, and what those files have in common."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np
import obspy

from ...config.days import to_day

Position = tuple[float, float] | None
_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)(?:[-_.]?(\d\d)[-_.]?(\d\d)|[-_.](\d{3}))(?!\d)")


@dataclass(frozen=True)
class Found:
    """One correlation, whose values are read when `load` is called. `first_lag_s` is that of its first sample.

    A stack of several days has their number in `span_days`, and the middle one as its `day`. `time` tells a part
    of a day from the others, and `number` counts days where names have no date. `stated_lag_s` is a SAC header's
    `b`. `former_pair` is the name that the first importer gave the pair, which its stores still use.
    `is_restacked` marks what a tool's later stage made from its own correlations.
    """

    pair: tuple[str, str]
    day: int | None
    rate_hz: float
    first_lag_s: float
    count: int
    load: Callable[[], np.ndarray]
    positions: tuple[Position, Position] = (None, None)
    span_days: int = 1
    time: str = ""
    number: int | None = None
    stated_lag_s: float | None = None
    is_restacked: bool = False
    is_one_sided: bool = False
    former_pair: tuple[str, str] | None = None

    @property
    def ordered(self) -> tuple[str, str]:
        return min(self.pair), max(self.pair)

    @property
    def length_s(self) -> float:
        return (self.count - 1) / self.rate_hz


def day_in(text: str) -> int | None:
    """The last date in a name."""
    for year, month, day, number in reversed(_DATE.findall(text)):
        try:
            return to_day(
                datetime.strptime(year + number, "%Y%j").date() if number else date(int(year), int(month), int(day))
            )
        except ValueError:
            continue
    return None


def read_trace(path: Path, kind: str, headers: bool = False) -> obspy.Trace:
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        return obspy.read(file, format=kind, headonly=headers)[0]


def position(values: Any, latitude: str, longitude: str) -> Position:
    """None also for 0, 0, which tools write when they know no place."""
    found = [float(str(values[key])) for key in (latitude, longitude) if key in values]
    on_earth = len(found) == 2 and abs(found[0]) <= 90 and abs(found[1]) <= 360
    return (found[0], found[1]) if on_earth and any(found) else None
