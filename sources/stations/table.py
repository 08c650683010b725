"""Station lists as tables: CSV however it was saved, FDSN text, and plain columns."""

import math
import re
from collections import Counter
from dataclasses import replace

import numpy as np

from ...config.errors import SettingsError
from ..tables.cells import is_blank, number, role
from .contradictions import are_on_one_point, clashes, in_sequence, is_about_the_origin, on_one_point, unplaced
from .coordinates import Frame
from .metadata import ONLY_SENSITIVITY, Epoch, NotAList, StationList
from .table_columns import Table, find_table
from .table_dates import dated
from .table_positions import EXAMPLE, Entry, placed

_JOINED = re.compile(r"([A-Za-z0-9]{1,2})_([A-Za-z0-9]{1,5})")
_NO_VALUE = re.compile(r"-12345|-?99(9+|9+\.9+)|-99\.?9*")
_MOVED = "if it moved, give each a start like 2024-06-01T10:00"


def read_table(text: str, name: str, frame: Frame) -> StationList:
    if (table := find_table(text, name)) is None:
        first = next((line for line in text.split("\n") if line.strip()), "")
        shown = f"Its first line is: {first[:80]!r}" if first else "It is empty."
        raise NotAList(f"{name}: found no station columns. Start it with a line like {EXAMPLE}. {shown}")
    found = StationList()
    entries = _entries(table, name, found)
    if not entries:
        raise SettingsError(f"{name} lists no usable station. {next(iter(found.problems.values()), '')}".strip())
    entries = _positioned(entries, table, name, frame)
    entries = _coded(dated(entries, table, name, frame.date_order, found.notes), table, name, found)
    found.epochs = _consistent(entries, name, found)
    found.epochs += _with_networks(found.epochs)
    return found


def _entries(table: Table, name: str, found: StationList) -> list[Entry]:
    """Under the first column of codes, with no dates, and with the coordinates as they are written."""
    entries, unread = [], []
    counts = Counter(code for _, cells in table.rows for code in {cells[column] for column in table.codes})
    for line, cells in table.rows:
        epoch = _named(Epoch("", "", math.nan, math.nan), table, cells, table.codes[0])
        written = [axis.written(cells).strip() for axis in table.axes or ()]
        is_named = any(cells[column] for column in table.codes)
        if not is_named and not any(written):
            continue
        angles = {key: _angle(table.cell(cells, key), limit) for key, limit in (("azimuth", 360), ("dip", 90))}
        unread += [(line, key) for key in angles if angles[key] is None and not is_blank(table.cell(cells, key))]
        epoch = _described(replace(epoch, azimuth=angles["azimuth"], dip=angles["dip"]), table, cells)
        east, north = [axis.read(cells) for axis in table.axes or ()] or (math.nan, math.nan)
        if any(cells[table.width :]):
            problem = f"has {len(cells)} cells for {table.width} columns (are decimal commas unquoted?)"
        elif is_named and east is not None and north is not None:
            entries.append((line, replace(epoch, latitude=north, longitude=east)))
            continue
        elif is_named and not any(written) and _is_oriented(epoch):
            entries.append((line, epoch))
            continue
        else:
            problem = f"has no usable code and coordinates ({', '.join(map(repr, reversed(written)))})"
        for column in table.codes:
            other = _named(epoch, table, cells, column)
            if column == table.codes[0] or (other.station and counts[cells[column]] == 1):
                found.problems[f"{other.network}.{other.station}"] = f"line {line} of {name} {problem}"
    if unread:
        line, key = unread[0]
        example = f"line {line} has the {key} {table.cell(dict(table.rows)[line], key)!r}"
        found.notes.append(f"In {name}, orientations that are no angles in degrees were not used: {example}.")
    return entries


def _named(epoch: Epoch, table: Table, cells: list[str], column: int) -> Epoch:
    network, station = table.cell(cells, "network").rstrip("."), cells[column].rstrip(".")
    channel = table.cell(cells, "channel") or None
    location = table.cell(cells, "location") if "location" in table.columns else None
    if re.fullmatch(r"\d+\.0", station):
        station = station[:-2]
    elif (parts := station.split(".")) and len(parts) == 4:
        network, station, location, channel = parts
    elif len(parts) in (2, 3) and network.upper() in ("", parts[0].upper()):
        network, station = parts[:2]
        location = parts[2] if len(parts) == 3 else location
    # With no channel beside it, an empty location leaves the row to the whole station.
    location = location.strip("-") if location is not None and (location or channel) else None
    return replace(epoch, network=network, station=station, location=location, channel=channel)


def _angle(cell: str, limit: float) -> float | None:
    if bearing := re.fullmatch(r"N\s*([\d.,]+)\s*°?\s*([EW])", cell):
        cell = "-" * (bearing[2] == "W") + bearing[1]
    value = None if re.search("[NSEW]", cell, re.IGNORECASE) else number(cell)
    if value is None or abs(value) > limit:
        return None
    return value % 360 if limit == 360 else value


def _described(epoch: Epoch, table: Table, cells: list[str]) -> Epoch:
    elevation, depth = (number(table.cell(cells, key)) for key in ("elevation", "depth"))
    epoch = replace(epoch, height_m=None if elevation is None and depth is None else (elevation or 0) - (depth or 0))
    if not table.is_fdsn_text:
        return replace(epoch, overrules=True)
    return replace(epoch, rate_hz=number(table.cell(cells, "rate")) or None, response_problem=ONLY_SENSITIVITY)


def _is_oriented(epoch: Epoch) -> bool:
    return epoch.azimuth is not None or epoch.dip is not None


def _positioned(entries: list[Entry], table: Table, name: str, frame: Frame) -> list[Entry]:
    """Codes for "no value" go first, since they would pass for metres."""
    heading = table.east_heading
    in_degrees = frame.units == "degrees" or (frame.units == "auto" and role(heading or "") == "longitude")
    given, others = list[Entry](), list[Entry]()
    for line, epoch in entries:
        codes = [_NO_VALUE.fullmatch(f"{value:.10g}") for value in (epoch.latitude, epoch.longitude)]
        # A longitude of -99 is a real one, and so is any number of metres but SAC's own code.
        is_code = codes[0] or (codes[1] and abs(epoch.longitude) > 360)
        is_zero = epoch.latitude == epoch.longitude == 0 and frame.epsg and not frame.local
        if (is_code and in_degrees) or is_zero or epoch.latitude == epoch.longitude == -12345:
            others.append((line, _without_placeholder(line, epoch, name)))
        else:
            (given if epoch.is_placed else others).append((line, epoch))
    if given:
        if heading is None and frame.local and (frame.epsg, frame.units) == (None, "auto") and _is_own_grid(given):
            frame = replace(frame, units="metres")
        if any(epoch.latitude or epoch.longitude for _, epoch in given):
            given = placed(given, heading, name, frame)
    if not is_about_the_origin([epoch for _, epoch in given]):
        given = [(n, e if e.xy_m or e.latitude or e.longitude else _without_placeholder(n, e, name)) for n, e in given]
    return sorted(given + others, key=lambda entry: entry[0])


def _without_placeholder(line: int, epoch: Epoch, name: str) -> Epoch:
    position = f"{epoch.latitude:.10g}, {epoch.longitude:.10g}"
    return unplaced(epoch, f"line {line} of {name} gives {position}, which is a placeholder")


def _is_own_grid(entries: list[Entry]) -> bool:
    """Whether unnamed columns are a survey's metres: counted from one of its stations or its middle, or no degrees."""
    places = np.array([(epoch.longitude, epoch.latitude) for _, epoch in entries])
    low, middle, high = np.percentile(places, (25, 50, 75), axis=0)
    span, beyond = (high - low).max(), np.abs(middle) > 90
    from_a_station = (places == 0).all(axis=1).any() and np.abs(middle).max() < 3 * span
    return bool(from_a_station or beyond.all() or np.abs(middle).max() < span / 4)


def _coded(entries: list[Entry], table: Table, name: str, found: StationList) -> list[Entry]:
    """Under the first column whose codes mostly have one place at a time, and with the other columns' codes."""
    rows = dict(table.rows)
    columns = [
        in_sequence([_named(epoch, table, rows[line], column) for line, epoch in entries]) for column in table.codes
    ]
    faulty = [
        {i for pair in clashes(some) for i in pair} | {i for i, e in enumerate(some) if not e.station}
        for some in columns
    ]
    first = next((k for k, some in enumerate(faulty) if len(some) <= len(entries) / 2), 0)
    if first:
        found.problems |= _clashing([(line, e) for (line, _), e in zip(entries, columns[0], strict=True)], name)
    others = [k for k in range(len(columns)) if k != first]
    coded = []
    for i, (line, _) in enumerate(entries):
        codes = [("", "") if i in faulty[k] else (columns[k][i].network, columns[k][i].station) for k in others]
        coded.append((line, replace(columns[first][i], other_codes=tuple(codes))))
    return coded


def _clashing(entries: list[Entry], name: str) -> dict[str, str]:
    problems: dict[str, str] = {}
    for i, j in clashes([epoch for _, epoch in entries]):
        (line, epoch), (other_line, other) = entries[i], entries[j]
        advice = _MOVED if epoch.start_s == other.start_s else "their dates overlap"
        problem = f"lines {line} and {other_line} of {name} put it in different places; {advice}"
        problems.setdefault(f"{epoch.network}.{epoch.station}", problem)
    return problems


def _consistent(entries: list[Entry], name: str, found: StationList) -> list[Epoch]:
    """A station with a faulty row has no position. It stays listed if its rows say anything else."""
    problems = {}
    rows: dict[tuple[object, ...], Entry] = {}
    for line, epoch in entries:
        station = f"{epoch.network}.{epoch.station}"
        if not math.isnan(epoch.latitude) and not (abs(epoch.latitude) <= 90 and -180 <= epoch.longitude <= 360):
            where = f"latitude {epoch.latitude:.10g}, longitude {epoch.longitude:.10g}"
            problems[station] = f"line {line} of {name} gives {where}, which is not on Earth"
        key = epoch.network, epoch.station or epoch.other_codes, epoch.location, epoch.channel, epoch.start_s
        first_line, first = rows.setdefault((*key, epoch.is_placed), (line, epoch))
        if (first.azimuth, first.dip) != (epoch.azimuth, epoch.dip) and _is_oriented(epoch):
            problem = f"lines {first_line} and {line} of {name} give it different orientations, and neither is used"
            if _is_oriented(first) or first.problem:
                epoch = replace(first, azimuth=None, dip=None, problem=f"{problem}; {_MOVED}")
            rows[*key, epoch.is_placed] = first_line, epoch
    found.problems |= problems | _clashing([entry for entry in entries if entry[1].station], name)
    epochs = []
    for _, epoch in rows.values():
        if not (problem := found.problems.get(f"{epoch.network}.{epoch.station}", "")):
            epochs.append(epoch)
        elif _is_oriented(epoch) or epoch.other_codes:
            epochs.append(unplaced(epoch, problem))
    return on_one_point(epochs, name) if are_on_one_point(epochs) else epochs


def _with_networks(epochs: list[Epoch]) -> list[Epoch]:
    """A name such as UT_STN15 may be a station's whole code, or its network's too, so it is listed both ways."""
    listed = {(epoch.network, epoch.station) for epoch in epochs}
    joined = ((epoch, _JOINED.fullmatch(epoch.station)) for epoch in epochs if not epoch.network)
    return [
        replace(e, network=codes[1], station=codes[2], other_codes=())
        for e, codes in joined
        if codes and codes.groups() not in listed
    ]
