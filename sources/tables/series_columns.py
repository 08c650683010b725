"""The rows of a table of dv/v, and which column holds what."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

from ...config.errors import SettingsError
from .cells import clean, plain, role

EXAMPLE = "date,station,component,dvv_percent,cc,error_percent"
_SEPARATORS = (",", ";", "\t", "|", " ")
_TITLE_ROWS = 60
_HEADINGS = {
    "date": "date dates day datetime timestamp datum fecha 日付",
    "time": "time times",
    "component": "component components comp cmp",
    "dvv": "dvv dv deltavv δvv velocitychange relativevelocitychange",
    "cc": "cc c ccmax maxcc corr corrcoef correlation correlationcoefficient coh coherence",
    "error": "error err dvverror dvverr errordvv errdvv sigma std stderr uncertainty",
}
_ROLES = {word: name for name, words in _HEADINGS.items() for word in words.split()}
_UNITS = {"%|percent|pct|perc\\b": 1.0, "‰|per ?mille?": 0.1, "ppm": 1e-4, "fraction": 100.0}
_UNIT_WORDS = re.compile(f"{'|'.join(_UNITS)}|utc$|(?<=[ _])in(?=[ _])")


@dataclass(frozen=True)
class Columns:
    """`where` gives each role's column. The rows start after `header_line`, counted from 1."""

    where: dict[str, int]
    headings: list[str]
    separator: str
    header_line: int

    def heading(self, name: str) -> str:
        return self.headings[self.where[name]]

    def to_percent(self, name: str) -> float | None:
        """What a column is multiplied by, if its heading gives a unit."""
        heading = self.heading(name).lower()
        return next((factor for unit, factor in _UNITS.items() if re.search(unit, heading)), None)

    def rows(self, lines: list[str]) -> Iterator[tuple[int, list[str]]]:
        """Line by line, so that a stray quote costs only its own row."""
        for number, line in enumerate(lines[self.header_line :], self.header_line + 1):
            cells = _split(line, self.separator)
            if any(cells) and not cells[0].startswith("# ") and not line.startswith("#") and cells != self.headings:
                yield number, cells


def find_columns(lines: list[str], name: str) -> Columns:
    nearest: tuple[int, str] = 0, next((line for line in lines if line.strip()), "")
    for number, line in enumerate(lines[:_TITLE_ROWS], 1):
        for separator in _SEPARATORS:
            headings = _split(line.lstrip("# "), separator)
            roles = [series_role(heading) for heading in headings]
            nearest = max(nearest, (len(set(roles) - {None}), line), key=lambda each: each[0])
            if "dvv" in roles and ("date" in roles or "time" in roles):
                return _columns(roles, headings, separator, number, name)
    found = f"Its nearest is: {nearest[1][:80]!r}" if nearest[1] else "It is empty."
    raise SettingsError(f"{name}: found no columns for the date and dv/v. It needs a line like {EXAMPLE}. {found}")


def _columns(roles: list[str | None], headings: list[str], separator: str, line: int, name: str) -> Columns:
    where = {each: roles.index(each) for each in roles if each}
    for each, others in (("date", ("time",)), ("station", ("code", "name", "other_code")), ("component", ("channel",))):
        if each not in where and (other := next((other for other in others if other in where), None)):
            where[each] = where.pop(other)
    for each in ("date", "station", "component", "dvv", "cc", "error"):
        if each in where and roles.count(roles[where[each]]) > 1:
            both = [heading for heading, its in zip(headings, roles, strict=True) if its == roles[where[each]]]
            raise SettingsError(f"{name}, line {line}: {' and '.join(both)} could each be the {each}. Rename one.")
    return Columns(where, headings, separator, line)


def series_role(heading: str) -> str | None:
    return _ROLES.get(plain(_UNIT_WORDS.sub("", heading.lower()))) or role(heading)


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    if '"' not in line:
        cells = line.split(separator)
        return [cell.strip() for cell in cells] if line.isascii() and "'" not in line else list(map(clean, cells))
    try:
        return list(map(clean, next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])))
    except csv.Error:
        return [line]
