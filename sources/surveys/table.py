"""The headers of all a survey's traces as one table, without the traces that are of no use."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...config.errors import SettingsError
from ...config.phrases import counted
from ...config.surveys.settings import Survey
from ..places import File
from ..segy.headers import Fields, bytes_of, delays_ms
from ..segy.layout import Layout
from .shots import Indexed, NeedsSetting, header_fields

Tell = Callable[[str], None]
# Trace codes: pressure; plain seismic data; the vertical. Codes 2 to 10 are dead, dummy and auxiliary traces.
_PREFERRED = ((11,), (-1, 0, 1), (12, 15))
_NAMED_FILES = 3


@dataclass(frozen=True)
class Table:
    """`columns` has the fields, and each trace's `file` (an index into `files`), its `number` there and its
    `delay_s`.
    """

    files: list[File]
    layouts: list[Layout]
    fields: Fields
    columns: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(self["file"])

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def only(self, rows: np.ndarray) -> "Table":
        return replace(self, columns={name: column[rows] for name, column in self.columns.items()})

    def trace(self, row: int) -> str:
        return f"{self.files[self['file'][row]].name}, trace {self['number'][row] + 1:,}"

    def field(self, row: int, name: str) -> str:
        return (
            f"{self.trace(row)}, has {self[name][row]} as its {name.replace('_', ' ')} ({bytes_of(name, self.fields)})"
        )


def joined(parts: Sequence[Indexed], survey: Survey, tell: Tell) -> Table:
    files: dict[File, Layout] = {}
    kept, seen, remarks = [], dict[str, str](), dict[str, list[str]]()
    for part in parts:
        name = part.file.name
        if part.problem or part.layout is None:
            remarks.setdefault(f"{part.problem}. It is left out", []).append(name)
        elif part.headers and seen.setdefault(part.content, name) != name:
            remarks.setdefault("is a copy of another file, and is counted once", []).append(name)
        elif part.headers:
            if part.file not in files:
                for note in part.layout.notes:
                    remarks.setdefault(f"is read against its headers: {note}", []).append(name)
                if part.layout.cut:
                    tell(
                        f"{name} is cut short: {part.layout.cut}. Its "
                        f"{counted(part.layout.traces, 'whole trace')} are used."
                    )
            files.setdefault(part.file, part.layout)
            count = len(part.headers["samples"])
            kept.append(
                part.headers
                | {"file": np.full(count, len(files) - 1, np.int32), "number": part.first + np.arange(count)}
            )
    lines = []
    for remark, names in remarks.items():
        others = len(set(names)) - 1
        lines.append(f"{names[0]} {remark}." + f" The same holds for {counted(others, 'more file')}." * bool(others))
    if not kept:
        raise SettingsError(
            f"{survey.path_key}: {survey.path} holds no trace that can be read. {' '.join(lines[:_NAMED_FILES])}"
        )
    for line in lines:
        tell(line)
    columns = {name: np.concatenate([part[name] for part in kept]) for name in kept[0]}
    columns["delay_s"] = delays_ms(columns) / 1000
    table = Table(list(files), list(files.values()), header_fields(survey), columns)
    return _once(_timed(_one_kind(table, survey, tell), survey, tell), tell)


def _one_kind(table: Table, survey: Survey, tell: Tell) -> Table:
    kinds = table["kind"]
    codes = np.unique(kinds).tolist()
    choices = (
        [(survey.trace_code,)]
        if survey.trace_code is not None
        else [*_PREFERRED, *((c,) for c in codes if not 2 <= c <= 10)]
    )
    wanted = next((rows for choice in choices if (rows := np.isin(kinds, choice)).any()), None)
    if wanted is None:
        listed = ", ".join(map(str, codes[:12]))
        raise NeedsSetting(
            f"No trace is seismic data: {table.field(0, 'kind')}. Set survey.trace_code to one of {listed}."
        )
    if not wanted.all():
        first = int(np.argmin(wanted))
        tell(
            f"{counted(int((~wanted).sum()), 'trace')} of other trace codes than {kinds[wanted][0]} are left out: "
            f"{table.field(first, 'kind')}. survey.trace_code chooses."
        )
    return table if wanted.all() else table.only(wanted)


def _timed(table: Table, survey: Survey, tell: Tell) -> Table:
    intervals = table["interval_us"]
    if survey.interval_s:
        if (other := (intervals > 0) & (np.abs(intervals - 1e6 * survey.interval_s) >= 1)).any():
            tell(f"survey.interval_s overrules the {intervals[other][0]:g} µs of {table.trace(int(other.argmax()))}.")
        intervals[:] = 1e6 * survey.interval_s
    elif not intervals.any():
        raise NeedsSetting(
            f"{table.trace(0)}, has no sample interval (bytes 117-118), nor has any other. Set survey.interval_s."
        )
    elif not intervals.all():
        usual = float(np.median(intervals[intervals > 0]))
        tell(
            f"{table.trace(int(intervals.argmin()))}, has no sample interval (bytes 117-118), and takes the "
            f"others' {usual:g} µs."
        )
        intervals[intervals == 0] = usual
    return table


def _once(table: Table, tell: Tell) -> Table:
    """A shot that ends one file often starts the next."""
    if len(table.files) == 1 or not np.ptp(table["source_x"]) + np.ptp(table["source_y"]):
        return table
    keys = [table[name] for name in ("shot", "channel", "offset", "source_x", "source_y", "receiver_x", "receiver_y")]
    order = np.lexsort(keys)
    repeats = np.logical_and.reduce([np.diff(key[order]) == 0 for key in keys]) & (np.diff(table["file"][order]) != 0)
    if not repeats.any():
        return table
    again = order[1:][repeats]
    tell(f"{counted(len(again), 'trace')} repeat others and are counted once, such as {table.trace(int(again.min()))}.")
    return table.only(np.setdiff1d(np.arange(len(table)), again))
