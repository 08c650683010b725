"""Finding a text table's headings, and the rows under them."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from ..places import Unusable
from .cells import clean, is_blank

_TITLE_LINES = 60


class Header(NamedTuple):
    """`line` counts from 0."""

    line: int
    separator: str
    headings: list[str]


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def possible_headers(lines: list[str]) -> Iterator[Header]:
    for number, line in enumerate(lines[:_TITLE_LINES]):
        yield from (Header(number, separator, split(line.lstrip("# "), separator)) for separator in ",;\t| ")


def rows_under(header: Header, lines: list[str], too_long: list[int] | None = None) -> Iterator[tuple[int, list[str]]]:
    """With their lines, counted from 1, and a cell for each heading.

    Comments and lines with no digit are passed over. So are rows with too many cells, if `too_long` is to list them.
    """
    count = len(header.headings)
    for line, content in enumerate(lines[header.line + 1 :], header.line + 2):
        cells = list(map(clean, split(content, header.separator)))
        if all(map(is_blank, cells)) or cells[0].startswith("#") or not re.search(r"\d", content):
            continue
        if not any(cells[count:]):
            yield line, cells + [""] * (count - len(cells))
        elif too_long is None:
            raise Unusable(f"has more cells than headings on line {line}")
        else:
            too_long.append(line)
