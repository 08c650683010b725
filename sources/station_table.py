"""Station lists as tables: CSV however it was saved, FDSN text, and plain columns."""

import csv
import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from ..config.days import DAY_S
from ..config.errors import SettingsError
from .cells import clean, number, role
from .coordinates import Frame
from .metadata import EARLIEST, LATEST, Epoch, StationList
from .table_positions import EXAMPLE, Entry, placed

_SEPARATORS = (",", ";", "\t", "|", " ")
_TITLE_ROWS = 60
_JOINED = re.compile(r"([A-Za-z0-9]{1,2})_([A-Za-z0-9]{1,5})")

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class _Table:
    """Numbered rows, and the column of each role. `east` and `north` may be degrees or metres.

    `heading` is that of the east column.
    """

    rows: list[Row]
    columns: dict[str, int]
    width: int
    heading: str | None = None


def read_table(text: str, name: str, frame: Frame) -> StationList:
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    table = _with_header(lines, text, name) or _without_header(lines, text)
    if table is None:
        first = f" Its first line is: {lines[0][1][:80]!r}" if lines else " It is empty."
        raise SettingsError(f"{name}: found no station columns. Start it with a line like {EXAMPLE}.{first}")

    found = StationList()
    entries, undated = [], set()
    for line, cells in table.rows:
        values = {key: cells[column] if column < len(cells) else "" for key, column in table.columns.items()}
        if not any(values.values()) or (role(values["station"]) and role(values["north"])):
            continue
        network, station, location, channel = _codes(values)
        east, north = number(values["east"]), number(values["north"])
        if len(cells) > table.width and any(cells[table.width :]):
            problem = f"has {len(cells)} cells for {table.width} columns (are decimal commas unquoted?)"
        elif east is None or north is None or not station:
            problem = f"has no usable code and coordinates ({values['north']!r}, {values['east']!r})"
        else:
            entries.append((line, Epoch(network, station, north, east, location, channel, *_span(values))))
            if values.get("start") and entries[-1][1].start_s == EARLIEST:
                undated.add(station)
            continue
        found.problems[f"{network}.{station}"] = f"line {line} of {name} {problem}"
    if not entries:
        raise SettingsError(f"{name} lists no usable station. {next(iter(found.problems.values()), '')}".strip())
    # With one date unread, the order of a station's rows is not known, so they must all agree.
    entries = [(n, replace(e, start_s=EARLIEST) if e.station in undated else e) for n, e in entries]
    if table.heading is None and frame == Frame(local=True) and _is_own_grid([epoch for _, epoch in entries]):
        frame = replace(frame, units="metres")
    _keep_consistent(placed(entries, table.heading, name, frame), name, found)
    found.epochs += _with_networks(found.epochs)
    return found


def _is_own_grid(epochs: list[Epoch]) -> bool:
    """Whether unnamed columns are a survey's metres: counted from one of its stations or its middle, or no degrees."""
    places = np.array([(epoch.longitude, epoch.latitude) for epoch in epochs])
    low, middle, high = np.percentile(places, (25, 50, 75), axis=0)
    span, beyond = (high - low).max(), np.abs(middle) > 90
    from_a_station = (places == 0).all(axis=1).any() and np.abs(middle).max() < 3 * span
    return bool(from_a_station or beyond.all() or np.abs(middle).max() < span / 4)


def _with_networks(epochs: list[Epoch]) -> list[Epoch]:
    """A name such as UT_STN15 may be a station's whole code, or its network's too, so it is listed both ways."""
    listed = {(epoch.network, epoch.station) for epoch in epochs}
    joined = ((epoch, _JOINED.fullmatch(epoch.station)) for epoch in epochs if not epoch.network)
    return [
        replace(e, network=codes[1], station=codes[2]) for e, codes in joined if codes and codes.groups() not in listed
    ]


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


def _with_header(lines: list[tuple[int, str]], text: str, name: str) -> _Table | None:
    for line, content in lines[:_TITLE_ROWS]:
        for separator in _SEPARATORS:
            for _, headings in _split(content.lstrip("# "), separator)[:1]:
                roles = [role(heading) for heading in headings]
                found = {r: roles.index(r) for r in roles if r}
                station = next((r for r in ("station", "code", "name") if r in found), None)
                axes = next((pair for pair in (("longitude", "latitude"), ("x", "y")) if set(pair) <= set(found)), None)
                if station is None or axes is None:
                    continue
                if twice := [r for r in (station, *axes) if roles.count(r) > 1]:
                    raise SettingsError(f"{name}, line {line}: more than one column could be the {twice[0]}.")
                columns: dict[str, int] = {
                    r: found[r] for r in ("network", "location", "channel", "start", "end") if r in found
                }
                columns.update(station=found[station], east=found[axes[0]], north=found[axes[1]])
                rows = [row for row in _split(text, separator, line + 1) if not row[1][0].startswith("#")]
                return _Table(rows, columns, len(headings), headings[columns["east"]])
    return None


def _without_header(lines: list[tuple[int, str]], text: str) -> _Table | None:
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
            columns = {"station": first - 1, "east": first, "north": first + 1} | ({"network": 0} if first == 2 else {})
            return _Table(rows, columns, Counter(map(len, usable)).most_common(1)[0][0])
    return None


def _codes(values: dict[str, str]) -> tuple[str, str, str | None, str | None]:
    network, station = values.get("network", "").rstrip("."), values["station"].rstrip(".")
    location, channel = values.get("location"), values.get("channel") or None
    if re.fullmatch(r"\d+\.0", station):
        station = station[:-2]
    elif (parts := station.split(".")) and len(parts) == 4:
        network, station, location, channel = parts
    elif len(parts) in (2, 3) and network.upper() in ("", parts[0].upper()):
        network, station = parts[:2]
    return network, station, (location or "").strip("-") if channel else None, channel


def _time(cell: str, otherwise: float) -> float:
    try:
        time = datetime.fromisoformat(cell.replace("/", "-"))
    except ValueError:
        return otherwise
    return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()


def _span(values: dict[str, str]) -> tuple[float, float]:
    """An end that is only a date includes that day."""
    end = values.get("end", "")
    return _time(values.get("start", ""), EARLIEST), min(_time(end, LATEST) + DAY_S * (len(end) <= 10), LATEST)


def _keep_consistent(entries: list[Entry], name: str, found: StationList) -> None:
    seen: dict[tuple[object, ...], tuple[int, Epoch]] = {}
    for line, epoch in entries:
        station = f"{epoch.network}.{epoch.station}"
        other_line, other = seen.setdefault((station, epoch.location, epoch.channel, epoch.start_s), (line, epoch))
        if abs(epoch.latitude) > 90 or epoch.longitude < -180 or epoch.longitude > 360:
            where = f"latitude {epoch.latitude:.10g}, longitude {epoch.longitude:.10g}"
            found.problems[station] = f"line {line} of {name} gives {where}, which is not on Earth"
        elif _lie_apart(epoch, other):
            found.problems[station] = (
                f"lines {other_line} and {line} of {name} put it in different places; if it moved, give each a "
                "start like 2024-06-01T10:00"
            )
    found.epochs = [epoch for _, epoch in seen.values() if f"{epoch.network}.{epoch.station}" not in found.problems]


def _lie_apart(epoch: Epoch, other: Epoch) -> bool:
    if epoch.xy_m and other.xy_m:
        return math.dist(epoch.xy_m, other.xy_m) > 1
    return max(abs(epoch.latitude - other.latitude), abs(epoch.longitude - other.longitude)) > 1e-3
