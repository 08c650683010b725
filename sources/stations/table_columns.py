"""The rows of a station table, and which column holds what."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, field

from ...config.errors import SettingsError
from ..tables.cells import clean, number, plain, role
from .table_axes import Axis, axes_of

_SEPARATORS = (",", ";", "\t", "|", " ")
_TITLE_ROWS = 60
_CODES = ("station", "code", "name", "other_code")
_OTHERS = ("network", "location", "channel", "start", "end", "azimuth", "dip", "rate", "elevation", "depth")

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Table:
    """Numbered rows of at least `width` cells. `codes` are the columns that could name the station, likeliest first.

    `axes` are east and north, in degrees or metres; a table of orientations has none.
    """

    rows: list[Row]
    width: int
    codes: list[int]
    axes: tuple[Axis, Axis] | None
    columns: dict[str, int] = field(default_factory=dict)
    headings: list[str] = field(default_factory=list)

    def cell(self, cells: list[str], name: str) -> str:
        return cells[self.columns[name]] if name in self.columns else ""

    @property
    def east_heading(self) -> str | None:
        return self.headings[self.axes[0].column] if self.headings and self.axes else None

    @property
    def is_fdsn_text(self) -> bool:
        return _is_fdsn_text(self.headings)


def find_table(text: str, name: str) -> Table | None:
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    return _with_header(lines, text, name) or _without_header(lines, text)


def _split(text: str, separator: str, first_line: int = 1) -> list[Row]:
    lines = text.split("\n")[first_line - 1 :]
    if separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(first_line - 1 + reader.line_num, [clean(cell) for cell in row]) for row in reader]
    except csv.Error:
        return []
    return [(line, cells) for line, cells in rows if any(cells)]


def _with_header(lines: list[tuple[int, str]], text: str, name: str) -> Table | None:
    for needs in ({"longitude", "latitude"}, {"x", "y"}), ({"azimuth"}, {"dip"}):
        for line, content in lines[:_TITLE_ROWS]:
            for separator in _SEPARATORS:
                for _, headings in _split(content.lstrip("# "), separator)[:1]:
                    roles = set(map(role, headings))
                    if any(some <= roles for some in needs):
                        rows = _split(text, separator, line + 1)
                        if table := _headed(headings, rows, f"{name}, line {line}"):
                            return table
    return None


def _headed(headings: list[str], rows: list[Row], where: str) -> Table | None:
    roles, width = list(map(role, headings)), len(headings)
    rows = [(n, cells + [""] * (width - len(cells))) for n, cells in rows if not cells[0].startswith("#")]
    # Files that were joined repeat their headings.
    rows = [row for row in rows if not all(a and a == b for a, b in zip(map(role, row[1]), roles, strict=False) if b)]
    values = [{cells[i] for _, cells in rows} - {""} for i in range(width)]
    axes = axes_of(headings, values, where)
    codes = [i for kind in _CODES for i, its in enumerate(roles) if its == kind]
    if not axes and (not codes or {"latitude", "longitude", "x", "y"} & set(roles)):
        return None
    taken = {column for axis in axes or () for column in vars(axis).values() if column is not None}
    codes += [i for i in range(width) if not roles[i] and i not in taken and _are_codes(headings[i], values[i])]
    if not codes:
        return None
    columns: dict[str, int] = {name: roles.index(name) for name in _OTHERS if name in roles}
    words = list(map(plain, headings))
    if {"distance", "dist", "offset", "baz"} & set(words):
        columns.pop("azimuth", None)  # It is a path's, and no sensor's.
    elif roles.count("azimuth") > 1 and not axes:
        raise SettingsError(f"{where}: more than one column could be the azimuth.")
    if {"azimuth", "dip"} & columns.keys() and (named := {"comp", "component"} & set(words)):
        columns.setdefault("channel", words.index(max(named)))
    if "location" in columns and "channel" not in columns and any(len(v) > 2 for v in values[columns["location"]]):
        del columns["location"]  # It is a place's name.
    return Table(rows, width, codes[:1] if _is_fdsn_text(headings) else codes, axes, columns, headings)


def _are_codes(heading: str, values: set[str]) -> bool:
    """Bare numbers count only under a heading that calls them codes, since heights would match by chance."""
    if not values or not all(re.fullmatch(r"[\w.-]{1,16}", value, re.ASCII) for value in values):
        return False
    if re.search(r"(code|cd|id|no|nr|number|serial)$", plain(heading)) and not re.match("net|org", plain(heading)):
        return True
    return len(values) > 1 and all(re.search("[A-Za-z]", value) for value in values)


def _is_fdsn_text(headings: list[str]) -> bool:
    words = list(map(plain, headings))
    return words[:2] == ["network", "station"] and ("scalefreq" in words or "scaleunits" in words)


def _without_header(lines: list[tuple[int, str]], text: str) -> Table | None:
    """Rows of `NET.STA a b ...` or `NET STA a b ...`."""
    for separator in (";", "\t", "|", ",", " "):
        rows = [row for row in _split(text, separator) if len(row[1]) >= 3 and not row[1][0].startswith("#")]
        if not rows or len(rows) < sum(not content.startswith("#") for _, content in lines) / 2:
            continue
        # A code such as 0012 reads as a number, but not one with a fraction or a sign.
        coded = all(re.fullmatch(r"\w{1,2}", c[0]) and re.fullmatch(r"\w+", c[1]) and len(c) > 3 for _, c in rows)
        first = 2 if coded or sum(number(cells[1]) is None for _, cells in rows) > len(rows) / 2 else 1
        usable = [c for _, c in rows if len(c) > first + 1 and None not in map(number, c[first : first + 2])]
        if len(usable) > len(rows) / 2:
            width = Counter(map(len, usable)).most_common(1)[0][0]
            rows = [(n, cells + [""] * (width - len(cells))) for n, cells in rows]
            return Table(rows, width, [first - 1], (Axis(first), Axis(first + 1)), {"network": 0} if first == 2 else {})
    return None
