"""A table of dv/v that was measured elsewhere."""

import math
import re
from array import array
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np

from ...config.dates import AmbiguousDates, read_dates
from ...config.days import DAY_S, to_day, today
from ...config.errors import SettingsError
from ...config.text import read_text, unicode_encoding
from .cells import number
from .series_columns import EXAMPLE, Columns, find_columns

MAX_BYTES = 64 << 20
# Dates in 1970 and before are what an unset clock or an empty cell turns into.
_FIRST_DAY = to_day(date(1971, 1, 1))
# No rock changes by this much, and codes for "no value", such as -99, lie beyond it.
_MOST_PERCENT = 50.0
# As fractions, values this large would be changes of 5% and more.
_SURELY_PERCENT = 0.05
_EMPTY = {"", "-", "--", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "nat", "\u2013", "\u2014"}
_VALUES = ("dvv", "cc", "error")


@dataclass(frozen=True)
class SeriesTable:
    """One entry for each series and day. `series` indexes `names`, which are the station and component as written.

    `values` is `[entry, 3]`: dv/v in percent, which is always there, the correlation, and the error in percent.
    `notes` tells what was left out or assumed.
    """

    names: list[tuple[str, str]]
    series: np.ndarray
    days: np.ndarray
    values: np.ndarray
    notes: list[str]

    @property
    def spacing_days(self) -> int:
        """The usual step from one of a series' days to the next."""
        steps = np.diff(self.days)[np.diff(self.series) == 0]
        return int(np.quantile(steps, 0.5, method="lower")) if len(steps) else 1


@dataclass
class _Faults:
    """The lines that have each kind of fault, and what the first of them holds."""

    lines: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    examples: dict[str, str] = field(default_factory=dict)

    def add(self, what: str, line: int, example: str) -> None:
        self.lines[what].append(line)
        self.examples.setdefault(what, example[:80])

    def add_all(self, what: str, lines: np.ndarray, text: list[str]) -> None:
        for line in lines.tolist():
            self.add(what, line, text[line - 1].strip())

    def __len__(self) -> int:
        return sum(map(len, self.lines.values()))

    def told(self) -> list[str]:
        """The commonest first."""
        return [
            f"{len(lines):,} row{'s' * (len(lines) > 1)} with {what} (line {lines[0]}: {self.examples[what]!r})"
            for what, lines in sorted(self.lines.items(), key=lambda item: -len(item[1]))
        ]


def read_series(
    path: Path, station: str | None = None, date_order: str | None = None, encoding: str | None = None
) -> SeriesTable:
    """`station` is for a table that names none. A bad row costs only itself, unless most rows are bad."""
    content, assumed = _text(path, encoding)
    lines = content.split("\n")
    try:
        columns = find_columns(lines, str(path))
    except SettingsError as error:
        raise SettingsError(f"{error} {assumed}".strip()) from None
    if ("station" in columns.where) == bool(station):
        raise SettingsError(
            f"--station is for a table with no station column, and {path} has one."
            if station
            else f"{path} has no station column. Add one, as in {EXAMPLE}, or give --station NET.STA."
        )
    left_out, doubted, notes = _Faults(), _Faults(), [assumed] * bool(assumed)
    names, written, rows = _read_rows(columns, lines, station, left_out, doubted)
    total = len(rows) + len(left_out)
    try:
        times = read_dates(written, date_order)
    except AmbiguousDates as error:
        advice = error.advice("give --date-order")
        raise SettingsError(f"{path}, column {columns.heading('date')}: {advice}") from None
    line, series = rows[:, 0].astype(int), rows[:, 1].astype(int)
    time_s = np.array([times[cell] for cell in written], float)[rows[:, 2].astype(int)]
    values = _in_percent(rows[:, 3:], columns, path, notes)

    kept = np.ones(len(rows), bool)
    for what, wrong in (
        ("a date that cannot be read", np.isnan(time_s)),
        ("a date before 1971 or in the future", (time_s < _FIRST_DAY * DAY_S) | (time_s >= (today() + 2) * DAY_S)),
        (f"a dv/v beyond {_MOST_PERCENT:g}%", np.abs(values[:, 0]) > _MOST_PERCENT),
    ):
        left_out.add_all(what, line[wrong & kept], lines)
        kept &= ~wrong
    for what, column, wrong in (
        ("a correlation outside -1 to 1", 1, np.abs(values[:, 1]) > 1.001),
        ("an error that is not above zero", 2, values[:, 2] <= 0),
    ):
        doubted.add_all(what, line[wrong & kept], lines)
        values[wrong, column] = np.nan
    # An error too large to store must still say that its value is worthless.
    values[:, 1:] = np.clip(values[:, 1:], (-1, 0), (1, 1e6))

    once, contradicted = _without_repeats(np.flatnonzero(kept), series, time_s, values)
    what = "the station, component and date of another row, but another dv/v"
    left_out.add_all(what, np.sort(line[contradicted]), lines)
    if not len(once) or len(left_out) > total / 2:
        raise SettingsError(f"{path} has {_why_unusable(left_out, total)}. Nothing was imported.")
    notes += [f"Left out {fault}." for fault in left_out.told()]
    notes += [f"Took only the other values of {fault}." for fault in doubted.told()]
    series, days, values = _daily(series[once], (time_s[once] // DAY_S).astype(int), values[once])
    if len(days) < len(once):
        notes.append("Where a day has values at several times, they were averaged.")
    return SeriesTable(names, series, days, values, notes)


def _why_unusable(left_out: _Faults, total: int) -> str:
    return f"{left_out.told()[0]}, of {total:,}" if left_out else "no row with a dv/v"


def _text(path: Path, encoding: str | None) -> tuple[str, str]:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise SettingsError(f"Cannot read {path}: {error.strerror}.") from None
    if len(raw) > MAX_BYTES:
        raise SettingsError(f"{path} is over the limit of {MAX_BYTES >> 20} MiB. Import it in parts, which add up.")
    if b"\0" in raw[:2000].rstrip(b"\0") and not unicode_encoding(raw):
        raise SettingsError(f"{path} is not text. If it is a spreadsheet, save it as CSV; if it is packed, unpack it.")
    return read_text(raw, str(path), encoding)


def _read_rows(
    columns: Columns, lines: list[str], station: str | None, left_out: _Faults, doubted: _Faults
) -> tuple[list[tuple[str, str]], list[str], np.ndarray]:
    """The distinct series and dates, and for each row with a dv/v: its line, their indices, and its three values."""
    width, where = len(columns.headings), columns.where
    # An absent column is read from an empty cell that is put after each row.
    day, time, network, code, component, *numbers = (
        where.get(name, -1) for name in ("date", "time", "network", "station", "component", *_VALUES)
    )
    sample = Counter(len(cells) for _, cells in columns.rows(lines[: columns.header_line + 1000]))
    usual = max(sample, key=sample.__getitem__, default=width)
    names: dict[tuple[str, str], int] = {}
    written: dict[str, int] = {}
    rows = array("d")
    for line, cells in columns.rows(lines):
        text = lines[line - 1].strip()
        if len(cells) > max(width, usual) or any(cells[width:]):
            left_out.add("more cells than headings: are decimal commas unquoted?", line, text)
            continue
        # Between spaces, a missing cell moves the others. In the last line, it shows that the file was cut short.
        if len(cells) < (width if columns.separator == " " else min(width, usual) * (line == len(lines))):
            left_out.add("fewer cells than headings", line, text)
            continue
        cells += [""] * (width + 1 - len(cells))
        if (dvv := _value(cells[numbers[0]])) is None:
            left_out.add("a dv/v that is not a number", line, text)
        elif not math.isnan(dvv):
            if not (name := station or cells[code]):
                left_out.add("no station", line, text)
                continue
            if cells[network] and "." not in name:
                name = f"{cells[network]}.{name}"
            others = [_value(cells[column]) for column in numbers[1:]]
            if None in others:
                doubted.add("a correlation or error that is not a number", line, text)
            part = "" if cells[component].lower() in _EMPTY else cells[component].upper().removesuffix(".")
            when = f"{cells[day]} {cells[time]}" if ":" in cells[time] and ":" not in cells[day] else cells[day]
            rows.extend((line, names.setdefault((name.upper(), part), len(names))))
            rows.extend((written.setdefault(when, len(written)), dvv))
            rows.extend(math.nan if value is None else value for value in others)
    return list(names), list(written), np.array(rows).reshape(-1, 6)


def _value(cell: str) -> float | None:
    """NaN for an empty cell, and None for one that is not a number."""
    try:
        return None if "_" in cell or math.isinf(value := float(cell)) else value
    except ValueError:
        if cell.lower() in _EMPTY:
            return math.nan
    # `number` also reads angles, which these are not.
    return None if re.search("[:°oNSWnsw]|^[eE]|[eE]$", cell) else number(cell.removesuffix("%"))


def _in_percent(values: np.ndarray, columns: Columns, path: Path, notes: list[str]) -> np.ndarray:
    factor = columns.to_percent("dvv")
    if factor is None:
        heading, sizes = columns.heading("dvv"), np.abs(values[:, 0])
        sizes = sizes[sizes <= _MOST_PERCENT]
        if len(sizes) and np.quantile(sizes, 0.9) < _SURELY_PERCENT:
            raise SettingsError(
                f"{path}: the heading {heading!r} gives no unit, and its values could be percent or fractions. "
                "Rename it dvv_percent or dvv_fraction."
            )
        notes.append(
            f"The heading {heading!r} gives no unit. Its values are too large for fractions: taken as percent."
        )
        factor = 1.0
    error = columns.to_percent("error") if "error" in columns.where else None
    has_percent_cc = "cc" in columns.where and columns.to_percent("cc") == 1
    with np.errstate(over="ignore"):
        return values * (factor, 0.01 if has_percent_cc else 1.0, error or factor)


def _without_repeats(
    rows: np.ndarray, series: np.ndarray, time_s: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The first of the rows that say the same, and all of those that contradict each other."""
    keys = np.stack([series[rows], time_s[rows]], axis=1)
    _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    group = group.ravel()
    disputed = np.bincount(group, values[rows, 0] != values[rows[first], 0][group], len(first)) > 0
    return rows[first[~disputed]], rows[disputed[group]]


def _daily(series: np.ndarray, days: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean of each day, for rows in order of series and time. Errors too, as a day's values may share theirs."""
    starts = np.flatnonzero(np.diff(series, prepend=-1) | np.diff(days, prepend=-1))
    counts = np.add.reduceat((~np.isnan(values)).astype(int), starts)
    means = np.add.reduceat(np.nan_to_num(values), starts) / np.where(counts, counts, np.nan)
    return series[starts], days[starts], means.astype(np.float32)
