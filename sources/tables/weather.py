"""A table of weather, or of anything else that may explain dv/v: a date, perhaps a station, and columns of numbers."""

import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from ...config.dates import AmbiguousDates, in_zone_of, read_dates
from ...config.errors import SettingsError
from ...config.phrases import counted
from ...config.text import read_text, unicode_encoding
from .cells import clean, is_blank, number, plain, role, ungrouped
from .lines import Header, possible_headers, rows_under, split
from .series_columns import series_role

MAX_BYTES, MAX_COLUMNS = 64 << 20, 200
EXAMPLE = "date,temperature,rain"
_WHEN = {
    "date": "date dates datetime timestamp datum fecha data messdatum validtime 日付 年月日 日期 дата 일시",
    "time": "time times hora uhrzeit zeit heure",
    "year": "year yr yyyy jahr ano annee",
    "month": "month mo mon monat mes mois",
    "day": "day dy tag dia jour",
    "doy": "doy dayofyear yday jday julianday",
    "hour": "hour hr hh",
}
_WHEN_ROLES = {word: name for name, words in _WHEN.items() for word in words.split()}
_STATION_ROLES = ("station", "code", "other_code", "name")
# Codes for "no value". A column may hold one truly, so it must also lie far from the rest.
_NO_VALUE = re.compile(r"-?99+(\.9+|\.0)?|-32768\.0|-?1e\+(20|30)")


@dataclass(frozen=True)
class WeatherTable:
    """`values[row, column]` under the `headings`. `stations` has each row's, or "" for all."""

    headings: list[str]
    times_s: np.ndarray
    stations: np.ndarray
    values: np.ndarray
    places: dict[str, tuple[float, float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read_weather(raw: bytes, name: str, date_order: str | None = None, encoding: str | None = None) -> WeatherTable:
    """A bad row or cell costs only itself, unless most are bad."""
    where = f"explain.weather: {name}"
    if b"\0" in raw[:2000].rstrip(b"\0") and not unicode_encoding(raw):
        raise SettingsError(f"{where} is not text. If it is a spreadsheet, save it as CSV; if it is packed, unpack it.")
    text, assumed = read_text(raw, name, encoding)
    lines = text.split("\n")
    header, roles = _header(lines, where)
    too_long: list[int] = []
    rows = [(line, cells) for line, cells in rows_under(header, lines, too_long) if cells != header.headings]
    when = [_when(cells, roles, header) for _, cells in rows]
    try:
        times = read_dates(when, date_order, future=True)
    except AmbiguousDates as error:
        raise SettingsError(f"{where}: {error.advice()}") from None
    undated = [line for (line, _), text in zip(rows, when, strict=True) if times[text] is None]
    bad = sorted(undated + too_long)
    if len(bad) >= len(rows) - len(undated):
        why = (
            f"line {bad[0]} has {'no date' if bad[0] in undated else 'more cells than headings'}"
            if bad
            else "it has no rows"
        )
        raise SettingsError(f"{where} cannot be read: {why}. It needs lines like {EXAMPLE}, and 2024-01-31,4.5,0.2.")
    notes = [assumed] * bool(assumed)
    if bad:
        notes.append(
            f"{name}: left out {counted(len(bad), 'row')} with no date or too many cells, first on line {bad[0]}."
        )
    table = [cells for (_, cells), text in zip(rows, when, strict=True) if times[text] is not None]
    times_s = np.array([times[text] for text in when if times[text] is not None], float)

    columns = {}
    for index, heading in enumerate(header.headings):
        if heading and index not in roles.values() and not _is_no_cause(heading):
            values, unread = _numbers([cells[index] for cells in table], header.separator)
            if np.isfinite(values).sum() > len(unread):
                columns[heading + "'" * (heading in columns)] = values
                if unread:
                    notes.append(
                        f"{name}: {counted(len(unread), 'cell')} of {heading} cannot be read, "
                        f"such as {unread[0][:30]!r}."
                    )
    if not columns:
        raise SettingsError(f"{where} has no column of numbers beside its dates. It needs lines like {EXAMPLE}.")
    stations = np.array([_station(cells, roles) for cells in table])
    places: dict[str, tuple[float, float]] = {}
    if {"latitude", "longitude"} <= roles.keys():
        for station, cells in dict(zip(stations.tolist(), table, strict=True)).items():
            latitude, longitude = number(cells[roles["latitude"]]), number(cells[roles["longitude"]])
            places |= {} if latitude is None or longitude is None else {station: (latitude, longitude)}
    return WeatherTable(list(columns), times_s, stations, np.array([*columns.values()]).T, places, notes)


def _header(lines: list[str], where: str) -> tuple[Header, dict[str, int]]:
    """Of the lines that name a date and something else, the one with the most rows of its own length under it."""
    found = []
    for header in possible_headers(lines):
        header = header._replace(headings=list(map(clean, header.headings)))
        roles: dict[str, int] = {}
        for index, heading in enumerate(header.headings):
            word = re.sub("(?<=..)(utc|gmt|jst|local)$", "", plain(heading))
            its = _WHEN_ROLES.get(word) or role(heading) or ""
            if its in (*_WHEN, *_STATION_ROLES, "network", "latitude", "longitude"):
                roles.setdefault(its, index)
        if header.headings[:1] == [""] and not roles.keys() & {"date", "time", "year"}:
            roles["date"] = 0  # as pandas saves an index with no name
        if len(header.headings) > 1 and roles.keys() & {"date", "time", "year", "day", "month"}:
            under = (split(line, header.separator) for line in lines[header.line + 1 : header.line + 30])
            fitting = sum(len(cells) == len(header.headings) for cells in under)
            is_words = any(re.search(r"[^\W\d]", heading) for heading in header.headings)
            found.append(((is_words, fitting > 0, header.separator != " ", len(roles), fitting), header, roles))
    if not found:
        raise SettingsError(f"{where} has no column of dates. It needs a first line like {EXAMPLE}.")
    _, header, roles = max(found, key=lambda each: each[0])
    if len(header.headings) > MAX_COLUMNS:
        raise SettingsError(f"{where} has over {MAX_COLUMNS} columns. Give each station rows of its own.")
    return header, roles


def _when(cells: list[str], roles: dict[str, int], header: Header) -> str:
    part = defaultdict(str, {name: cells[index] for name, index in roles.items() if name in _WHEN})
    date, time = part["date"], part["time"] or (f"{part['hour']}:00" if part["hour"].isdigit() else "")
    if not date and part["year"]:
        date = (
            f"{part['year']}-{part['doy']:0>3}" if part["doy"] else f"{part['year']}-{part['month']}-{part['day'] or 1}"
        )
    date = date or part["day"] or part["month"]
    text = time if not date else f"{date} {time}" if re.match(r"\d\d?:", time) and ":" not in date else date
    text += "-01" * bool(re.fullmatch(r"\d{4}-\d\d", text))
    return in_zone_of(header.headings[roles.get("time", roles.get("date", 0))], text)


def _station(cells: list[str], roles: dict[str, int]) -> str:
    code = next((cells[roles[name]] for name in _STATION_ROLES if name in roles), "")
    network = cells[roles["network"]] if "network" in roles and code and "." not in code else ""
    return f"{network}.{code}" if network else code


def _is_no_cause(heading: str) -> bool:
    """The dv/v itself may stand in the same table, and so may how good a value is."""
    return series_role(heading) in ("dvv", "error", "cc") or bool(re.search("flag|quality|attributes", heading, re.I))


def _numbers(cells: list[str], separator: str) -> tuple[np.ndarray, list[str]]:
    """Also the cells that are neither numbers nor empty. A T is a trace of rain."""
    read, unread = {}, []
    for cell, count in Counter(cells).items():
        value = 0.0 if cell == "T" else number(re.sub(r"\s*(°\s*[CF]|mm|%)$", "", ungrouped(cell, separator)))
        read[cell] = math.nan if value is None else value
        unread += [cell] * count * (value is None and not is_blank(cell))
    values = np.array([read[cell] for cell in cells])
    codes = [value for value in set(read.values()) if _NO_VALUE.fullmatch(repr(value))]
    if len(rest := values[np.isfinite(values) & ~np.isin(values, codes)]):
        reach = np.ptp(rest) / 2
        codes = [code for code in codes if not rest.min() - reach <= code <= rest.max() + reach]
    values[np.isin(values, codes)] = np.nan
    return values, unread
