"""The user's own events, from CSV or QuakeML."""

import contextlib
import csv
import io
import re
import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from ...config.dates import AmbiguousDates, in_zone_of, read_dates
from ...config.days import DAY_S
from ...config.errors import SettingsError, describe
from ...config.text import read_text
from ..places import Unusable, place
from .cells import clean, is_blank, number, role

MAX_BYTES = 32 << 20
_NO_EVENT = re.compile(r"#(\s|$)|```|(total|sum):?$", re.IGNORECASE)
_COLUMNS = {
    "time": ("time", "date", "datetime", "origintime", "origin", "timeutc", "utc", "origindate", "datum", "fecha"),
    "name": ("name", "label", "title", "description", "place", "event", "eventlocationname"),
    "magnitude": ("magnitude", "mag", "m", "mw", "ml"),
    "year": ("year", "yr", "yyyy"),
    "month": ("month", "mo", "mon"),
    "day": ("day", "dy", "dd"),
    "hour": ("hour", "hr", "hh"),
    "minute": ("minute", "min", "mn", "mi"),
    "second": ("second", "sec", "ss"),
}


@dataclass(frozen=True)
class Event:
    """`day` is in UTC days since 1970, with a fraction. An event need not have a place."""

    day: float
    name: str
    latitude: float | None = None
    longitude: float | None = None
    magnitude: float | None = None


def read_events(
    location: str,
    date_order: str | None = None,
    encoding: str | None = None,
    tell: Callable[[str], None] | None = None,
    key: str = "site.events",
) -> list[Event]:
    """`tell` is given what was assumed. `key` is the setting that names the file."""
    try:
        return _read(location, date_order, encoding, tell)
    except SettingsError as error:
        raise SettingsError(f"{key}: {error}") from None


def _read(
    location: str, date_order: str | None, encoding: str | None, tell: Callable[[str], None] | None
) -> list[Event]:
    folder, _, name = location.rpartition("/")
    try:
        raw = place(folder or "/").read(name, MAX_BYTES)
    except Unusable as error:
        raise SettingsError(f"{location} {error}.") from None
    text, assumed = read_text(raw, location, _declared(raw) or encoding)
    if assumed and tell:
        tell(assumed)
    events = _quakeml(text, location) if text.lstrip().startswith("<") else _table(text, location, date_order)
    return sorted(events, key=lambda event: event.day)


def _declared(raw: bytes) -> str | None:
    """An XML file's own word on its encoding, unless that is the UTF-8 which editors leave standing."""
    if found := re.match(rb"\s*<\?xml[^>]*encoding=.(?!utf)([\w-]+)", raw, re.IGNORECASE):
        with contextlib.suppress(LookupError, UnicodeError):
            return found[1].decode() if b"<".decode(found[1].decode()) == "<" else None
    return None


def _named(name: str, magnitude: float | None) -> str:
    return name or ("event" if magnitude is None else f"M {magnitude:.1f}")


def _table(text: str, location: str, date_order: str | None) -> list[Event]:
    try:
        rows = _rows(text.split("\n"), location)
        times = read_dates((values["time"] for values in rows.values()), date_order, future=True)
    except csv.Error as error:
        raise SettingsError(f"{location} cannot be read as a table ({error}).") from None
    except AmbiguousDates as error:
        raise SettingsError(f"in {location}, {error.advice()}") from None
    return [_event(row, times[row["time"]], f"line {line} of {location}") for line, row in rows.items()]


def _rows(lines: list[str], location: str) -> dict[int, dict[str, str]]:
    """By line, each with its whole date under `time`."""
    first, separator, headings, columns = _header(lines, location)
    zone = headings[columns.get("time", columns.get("hour", 0))]
    reader = csv.reader((f"{line}\n" for line in lines[first + 1 :]), delimiter=separator, skipinitialspace=True)
    rows: dict[int, dict[str, str]] = {}
    for row in reader:
        cells, line = list(map(clean, row)), first + 1 + reader.line_num
        values = defaultdict(str, {key: " ".join(cells[i].split()) for key, i in columns.items() if i < len(cells)})
        if not any(values.values()) or cells == headings or _NO_EVENT.match(cells[0]):
            continue
        if line == first + 2 and not re.search(r"\d", "".join(cells)) and not values["name"]:
            continue  # a row of units
        if any(cells[len(headings) :]) and max(columns.values()) != columns.get("name"):
            raise SettingsError(f"line {line} of {location} has more cells than headings.")
        values["time"] = in_zone_of(zone, _whole_time(values))
        rows[line] = values
    return rows


def _header(lines: list[str], location: str) -> tuple[int, str, list[str], dict[str, int]]:
    """The line and separator that name the most columns."""
    found = []
    for first, separator in ((n, s) for n in range(min(len(lines), 60)) for s in ",;\t|"):
        cells = next(csv.reader([lines[first].lstrip("#")], delimiter=separator, skipinitialspace=True), [])
        headings = list(map(clean, cells))
        plain = [re.sub(r"[(\[].*|[ _](utc|jst)$|[\W_]", "", heading.lower()) for heading in headings]
        columns = {key: plain.index(w) for key, words in _COLUMNS.items() for w in reversed(words) if w in plain}
        roles = list(map(role, headings))
        columns |= {key: roles.index(key) for key in ("latitude", "longitude") if key in roles}
        dates = [plain.index(word) for word in ("date", "origindate") if word in plain]
        columns |= {"date": dates[0]} if dates and dates[0] != columns["time"] else {}
        if "time" in columns or {"year", "month", "day"} <= columns.keys():
            found.append((first, separator, headings, columns))
    if not found:
        raise SettingsError(f"{location} needs a first line like time,latitude,longitude,magnitude,name.")
    return max(found, key=lambda header: len(header[3]))


def _whole_time(values: dict[str, str]) -> str:
    date, time = values["date"], values["time"]
    is_clock = re.match(r"\d\d?:|$", time)
    if is_clock and not date and values["year"]:
        date = f"{values['year']}-{values['month']}-{values['day']}"
    if not time and values["hour"]:
        time = f"{values['hour']}:{values['minute']:0>2}:{values['second'] or 0}"
    return time if not is_clock and ":" in time else f"{date} {time}".strip()


def _event(values: dict[str, str], time_s: float | None, where: str) -> Event:
    if time_s is None:
        raise SettingsError(f"{where}: {values['time']!r} is not a time like 2016-04-15 or 2016-04-15T16:25:06Z.")
    latitude, longitude, magnitude = (number(values[key]) for key in ("latitude", "longitude", "magnitude"))
    placed = latitude is not None and longitude is not None and abs(latitude) <= 90 and abs(longitude) <= 360
    if not placed and not (is_blank(values["latitude"]) and is_blank(values["longitude"])):
        raise SettingsError(
            f"{where}: {values['latitude']!r}, {values['longitude']!r} is not a latitude and longitude."
        )
    return Event(time_s / DAY_S, _named(values["name"], magnitude), latitude, longitude, magnitude)


def _quakeml(text: str, location: str) -> list[Event]:
    import obspy  # slow to import

    if "<!DOCTYPE" in text:
        raise SettingsError(f"{location} has a DOCTYPE, which QuakeML does not.")
    try:
        with warnings.catch_warnings(action="ignore"):
            raw = re.sub(r"^\s*<\?xml[^>]*\?>", "", text).encode()
            catalogue = obspy.read_events(io.BytesIO(raw), format="QUAKEML")
    except Exception as error:
        raise SettingsError(f"{location} cannot be read as QuakeML ({describe(error)}).") from None
    events = []
    for event in catalogue:
        origin = event.preferred_origin() or next(iter(event.origins), None)
        size = event.preferred_magnitude() or next(iter(event.magnitudes), None)
        if origin and origin.time:
            magnitude = size.mag if size else None
            name = _named(next((note.text for note in event.event_descriptions if note.text), ""), magnitude)
            events.append(Event(origin.time.timestamp / DAY_S, name, origin.latitude, origin.longitude, magnitude))
    return events
