"""The starts and ends in a station table."""

import re
from calendar import monthrange
from dataclasses import replace

from ...config.dates import AmbiguousDates, in_zone_of, read_dates
from ...config.days import DAY_S
from ..tables.cells import is_blank
from .metadata import EARLIEST, LATEST, Epoch
from .table_columns import Table
from .table_positions import Entry

_OPEN = re.compile(
    r"-1|0|9{4,}|open|now|today|present|current|ongoing|active|running|no ending time|現在", re.IGNORECASE
)


def dated(entries: list[Entry], table: Table, name: str, order: str | None, notes: list[str]) -> list[Entry]:
    """With one date unread, the order of a station's rows is not known, so they all go without."""
    rows = dict(table.rows)
    written = {line: [_spelled_out(table, rows[line], key) for key in ("start", "end")] for line, _ in entries}
    cells = {cell for both in written.values() for cell in both if cell}
    try:
        times = read_dates(cells, order, future=True)
    except AmbiguousDates as error:
        notes.append(f"The dates in {name} were not used: {error.advice()}")
        return entries
    read: dict[int, Epoch] = {}
    faults: dict[tuple[str, str], str] = {}
    for line, epoch in entries:
        start, end = written[line]
        start_s, end_s = times.get(start, EARLIEST), times.get(end, LATEST)
        if start_s is None or end_s is None:
            fault = f"has {start if start_s is None else end!r}, which is no date like 2024-01-31"
        else:
            # An end that is only a date includes that day.
            is_day = end_s % DAY_S == 0 and not re.search(r":|\dT\d|\d{9}", end)
            fault = f"ends on {end}, before it starts on {start}" * (end_s + is_day * (DAY_S - 1) < start_s)
            read[line] = replace(epoch, start_s=start_s, end_s=min(end_s + is_day * DAY_S, LATEST))
        if fault:
            faults.setdefault((epoch.network, epoch.station), f"line {line} of {name} {fault}; its dates are not used")
    return [
        (line, replace(e, problem=e.problem or why) if (why := faults.get((e.network, e.station))) else read[line])
        for line, e in entries
    ]


def _spelled_out(table: Table, cells: list[str], key: str) -> str:
    """Empty for an open end. A bare year or month is taken whole."""
    cell = table.cell(cells, key)
    if is_blank(cell) or _OPEN.fullmatch(cell):
        return ""
    if found := re.fullmatch(r"((?:19|2\d)\d\d)(?:[-/](0?[1-9]|1[0-2]))?", cell):
        year, month = int(found[1]), int(found[2] or (1 if key == "start" else 12))
        return f"{year}-{month:02}-{1 if key == 'start' else monthrange(year, month)[1]:02}"
    return in_zone_of(table.headings[table.columns[key]], cell)
