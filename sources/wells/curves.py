"""A log file's curves, as they stand: LAS, or a text table such as the ocean-drilling programmes'."""

import io
import logging
import re
from typing import NamedTuple

import numpy as np

from ...config.errors import describe
from ...config.text import read_text
from ..places import Unusable
from ..tables.cells import clean, is_blank, number, ungrouped
from ..tables.lines import split

MAX_BYTES = 256 << 20
_NULLS = (-999.25, -999.0, -9999.0, -9999.25, -99999.0, -999.2499)
_HEADER_LINES = 300
_UNIT = re.compile(r"(.+?)\s*(?:[(\[](.*)[)\]]|:(.*))")


class Curve(NamedTuple):
    name: str
    unit: str
    values: np.ndarray


def read_curves(raw: bytes, name: str) -> list[Curve]:
    """With NaN for what is missing."""
    if b"\0\0\0" in raw[:4096]:
        raise Unusable("is no text. DLIS and LIS must be turned into LAS first")
    text = read_text(raw, name)[0]
    found = _las(text) if re.search(r"(?im)^\s*~[vwc]", text[:20_000]) else _table(text.split("\n"))
    return [
        curve._replace(values=np.where(np.isin(curve.values, _NULLS) | np.isinf(curve.values), np.nan, curve.values))
        for curve in found
    ]


def _las(text: str) -> list[Curve]:
    import lasio  # slow to import

    logging.getLogger("lasio").setLevel(logging.ERROR)
    try:
        # It would take a string for a file's name, or a URL.
        file = lasio.read(io.StringIO(text), ignore_header_errors=True, mnemonic_case="preserve")
    except Exception as error:
        raise Unusable(f"cannot be read as LAS ({describe(error)[:200]})") from None
    found = []
    for curve in file.curves:
        values = (
            curve.data
            if curve.data.dtype.kind in "fiu"
            else np.array([number(str(cell)) for cell in curve.data], float)
        )
        found.append(Curve(curve.original_mnemonic, curve.unit, np.asarray(values, float)))
    return found


def _cells(line: str, separator: str | None) -> list[str]:
    return [ungrouped(clean(cell), separator) for cell in split(line.strip(" \r"), separator or " ")]


def _numbers(cells: list[str]) -> list[float | None]:
    """A unit such as the s of m/s must not be read as a hemisphere."""
    return [np.nan if is_blank(cell) else None if cell[-1].isalpha() else number(cell) for cell in cells]


def _is_data(line: str, separator: str | None) -> bool:
    found = _numbers(_cells(line, separator))
    return sum(value is not None and bool(np.isfinite(value)) for value in found) >= max(2, found.count(None) + 1)


def _table(lines: list[str]) -> list[Curve]:
    starts = (
        (at, s)
        for at in range(min(len(lines), _HEADER_LINES))
        for s in ("\t", ";", "|", None, ",")
        if _is_data(lines[at], s)
    )
    if not (start := next(starts, None)):
        raise Unusable("has no rows of numbers")
    first, separator = start
    count, rows = len(_cells(lines[first].rstrip("\t ,;"), separator)), []
    above = [line.lstrip("#%/! ") for line in lines[:first] if re.search(r"[^\W_]", line)]
    headings = _headings(above, separator, count)
    for line, content in enumerate(lines[first:], first + 1):
        if re.match(r"\s*[\"']?[-+.\d]", content) and re.search(r"\d", content):
            cells = _cells(content, separator)
            if any(cells[len(headings) :]) or (separator is None and len(cells) != count):
                raise Unusable(f"has {len(cells)} cells on line {line}, and {len(headings)} headings")
            rows.append((_numbers(cells) + [None] * len(headings))[: len(headings)])
    return [Curve(name, unit, values) for (name, unit), values in zip(headings, np.array(rows, float).T, strict=True)]


def _named(heading: str) -> tuple[str, str]:
    found = _UNIT.fullmatch(heading := heading.strip("'\" "))
    return (found[1], found[2] or found[3] or "") if found else (heading, "")


def _headings(above: list[str], separator: str | None, count: int) -> list[tuple[str, str]]:
    """Names over their units; or names with their units; or a legend with a line for each column."""

    def parted(line: str) -> list[str]:
        for own in (separator, "\t") if separator else ("\t", None):
            if len(cells := _cells(line.rstrip("\t ,;") if own != "\t" else line, own)) >= count and (
                own or len(cells) == count
            ):
                return cells
        cells = re.findall(r"'[^']*'|\"[^\"]*\"|[^\s(\[]+(?: ?[(\[][^)\]]*[)\]])?", line)
        return cells if len(cells) == count else []

    last = [parted(line) for line in above[-2:]]
    if (
        len(last) == 2
        and last[0]
        and last[1]
        and re.fullmatch(r"[(\[]?(m|mbsf|mbrf|meters?|metres?|ft|feet|f|km)[)\]]?", last[1][0], re.I)
    ):
        return [
            (_named(name)[0], unit.strip("()[]"))
            for name, unit in zip(last[0], last[1] + [""] * len(last[0]), strict=False)
        ]
    legend = [re.split(r"\s{2,}|\t", line.strip()) for line in above[-count:]]
    if (
        len(legend) == count
        and all(2 <= len(parts) <= 3 for parts in legend)
        and legend[0][0].upper().startswith("DEP")
    ):
        return [(parts[0], parts[2] if len(parts) == 3 else "") for parts in legend]
    if last and last[-1]:
        return list(map(_named, last[-1]))
    raise Unusable(f"has no headings for its {count} columns. It needs a line like depth (m),vp (m/s),rhob (g/cm3)")
