"""A table's coordinates, which may be spread over columns for degrees, minutes, seconds and the hemisphere."""

import re
from dataclasses import dataclass, replace

from ...config.errors import SettingsError
from ..tables.cells import number, plain, role

_SIDES = {
    "latitude": dict.fromkeys(("n", "north", "北", "北緯"), 1) | dict.fromkeys(("s", "south", "南", "南緯"), -1),
    "longitude": dict.fromkeys(("e", "east", "東", "東経"), 1) | dict.fromkeys(("w", "west", "西", "西経"), -1),
}
_SIGNS = _SIDES["latitude"] | _SIDES["longitude"]
_ABOUT_SIDES = re.compile(r"hem|^(lat|lon)|^(ns|sn|ew|we|northsouth|eastwest|dir|direction|side|unnamed\d*)?(\d*)$")


@dataclass(frozen=True)
class Axis:
    """Columns. `negated` is for a heading that counts south or west."""

    column: int
    side: int | None = None
    minutes: int | None = None
    seconds: int | None = None
    negated: bool | None = None

    def read(self, cells: list[str]) -> float | None:
        """None if it is no number, or if its sign and its hemisphere disagree."""
        text = cells[self.column]
        if self.minutes is not None and cells[self.minutes]:
            seconds = cells[self.seconds] if self.seconds is not None else ""
            text = f"{text}:{cells[self.minutes]}:{seconds}"
        if (value := number(text)) is None:
            return None
        has_letter = bool(re.search("^[NSEW]|[NSEW]$", text, re.IGNORECASE))
        if self.side is not None and (sign := _SIGNS.get(cells[self.side].lower())):
            return None if (value < 0 < sign) or (has_letter and sign < 0 < value) else sign * abs(value)
        return -value if self.negated and not has_letter else value

    def written(self, cells: list[str]) -> str:
        columns = (self.column, self.minutes, self.seconds, self.side)
        return " ".join(cells[column] for column in columns if column is not None)


def axes_of(headings: list[str], values: list[set[str]], where: str) -> tuple[Axis, Axis] | None:
    """East and north. `values` are each column's distinct cells."""
    roles = list(map(role, headings))
    if "latitude" in roles and "longitude" in roles:
        east, north = (_in_degrees(name, headings, values, where) for name in ("longitude", "latitude"))
        # A lone column of N or S under any other heading may well mean "no" or "short period".
        if east.side is None or north.side is None:
            east, north = (
                axis if axis.side is None or _is_about_sides(headings[axis.side]) else replace(axis, side=None)
                for axis in (east, north)
            )
        return east, north
    if "x" in roles and "y" in roles:
        x, y = (_only([i for i, its in enumerate(roles) if its == name], name, where) for name in "xy")
        return Axis(x), Axis(y)
    return None


def _in_degrees(name: str, headings: list[str], values: list[set[str]], where: str) -> Axis:
    sides = [i for i, cells in enumerate(values) if cells and {cell.lower() for cell in cells} <= _SIDES[name].keys()]
    named = [i for i, heading in enumerate(headings) if role(heading) == name]
    whole = [i for i in named if i not in sides and not re.search(r"min|sec", headings[i].lower())]
    column = _only(whole or named, name, where)
    minutes = column + 1 if _is_part(headings, column + 1, "min") else None
    seconds = column + 2 if minutes and _is_part(headings, column + 2, "sec") else None
    beside = (seconds or minutes or column) + 1, column - 1
    sides = [i for i in sides if i != column and role(headings[i]) in (None, name, "x", "y")]
    side = next((i for i in sides if _is_about_sides(headings[i])), next((i for i in beside if i in sides), None))
    heading = headings[column].lower()
    signs = {_SIDES[name].get(word) for word in re.findall(r"[a-z]+|[南北]緯|[東西]経", heading)} - {None}
    # Under "longitude (W)", numbers that are all negative have been given their sign already.
    counts_back = signs == {-1} and not re.search(r"neg|[(\[ ]-|-[)\]]", heading)
    negated = counts_back and any((number(cell) or 0) > 0 for cell in values[column])
    return Axis(column, side, minutes, seconds, negated or None)


def _is_about_sides(heading: str) -> bool:
    return bool(_ABOUT_SIDES.search(plain(heading)))


def _is_part(headings: list[str], column: int, unit: str) -> bool:
    """Whether a column holds the minutes or the seconds of the one before it."""
    heading = re.sub(r"[\W_]", "", headings[column].lower()) if column < len(headings) else ""
    return bool(re.fullmatch(rf"(lat|lon|long|latitude|longitude)?{unit}(utes?|onds?|s)?\d?", heading))


def _only(columns: list[int], name: str, where: str) -> int:
    if len(columns) > 1:
        raise SettingsError(f"{where}: more than one column could be the {name}.")
    return columns[0]
