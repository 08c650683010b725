"""The user's own events, from CSV or QuakeML."""

import csv
import io
import re
import warnings
from dataclasses import dataclass
from datetime import UTC, datetime

from ..config.days import DAY_S
from ..config.errors import SettingsError, describe
from ..config.text import decode
from .cells import clean, number, role
from .places import Unusable, place

MAX_BYTES = 32 << 20
_COLUMNS = {
    "time": ("time", "date", "datetime", "origintime", "origin"),
    "name": ("name", "label", "title", "description", "place", "event", "eventlocationname"),
    "magnitude": ("magnitude", "mag", "m", "mw", "ml"),
}


@dataclass(frozen=True)
class Event:
    """`day` is in UTC days since 1970, with a fraction. An event need not have a place."""

    day: float
    name: str
    latitude: float | None = None
    longitude: float | None = None
    magnitude: float | None = None


def read_events(location: str) -> list[Event]:
    folder, _, name = location.rpartition("/")
    try:
        text = decode(place(folder or "/").read(name, MAX_BYTES), location)
    except Unusable as error:
        raise SettingsError(f"site.events: {location} {error}.") from None
    events = _quakeml(text, location) if text.lstrip().startswith("<") else _table(text, location)
    return sorted(events, key=lambda event: event.day)


def _named(name: str, magnitude: float | None) -> str:
    return name or ("event" if magnitude is None else f"M {magnitude:.1f}")


def _table(text: str, location: str) -> list[Event]:
    lines = text.split("\n")
    for first, separator in ((n, s) for n in range(min(len(lines), 20)) for s in ",;\t|"):
        headings = next(csv.reader([lines[first].lstrip("#")], delimiter=separator), [])
        plain = [re.sub(r"\(.*|[\W_]", "", clean(heading).lower()) for heading in headings]
        columns = {
            key: next((plain.index(word) for word in words if word in plain), None) for key, words in _COLUMNS.items()
        }
        if len(headings) > 1 and columns["time"] is not None:
            break
    else:
        raise SettingsError(f"site.events: {location} needs a first line like time,latitude,longitude,magnitude,name.")
    columns |= {
        key: next((i for i, h in enumerate(headings) if role(clean(h)) == key), None)
        for key in ("latitude", "longitude")
    }
    columns["date"] = plain.index("date") if "date" in plain and "time" in plain else None

    events = []
    for line, cells in enumerate(csv.reader(lines[first + 1 :], delimiter=separator, skipinitialspace=True), first + 2):
        values = {key: clean(cells[i]) if i is not None and i < len(cells) else "" for key, i in columns.items()}
        if any(values.values()):
            events.append(_event(values, f"site.events: line {line} of {location}"))
    return events


def _event(values: dict[str, str], where: str) -> Event:
    written = f"{values['date']} {values['time']}".strip()
    try:
        time = datetime.fromisoformat(written.replace("/", "-"))
    except ValueError:
        raise SettingsError(f"{where}: {written!r} is not a time like 2016-04-15 or 2016-04-15T16:25:06Z.") from None
    latitude, longitude, magnitude = (number(values[key]) for key in ("latitude", "longitude", "magnitude"))
    placed = latitude is not None and longitude is not None and abs(latitude) <= 90 and abs(longitude) <= 360
    if (values["latitude"] or values["longitude"]) and not placed:
        raise SettingsError(
            f"{where}: {values['latitude']!r}, {values['longitude']!r} is not a latitude and longitude."
        )
    day = (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp() / DAY_S
    return Event(day, _named(values["name"], magnitude), latitude, longitude, magnitude)


def _quakeml(text: str, location: str) -> list[Event]:
    import obspy  # slow to import

    if "<!DOCTYPE" in text:
        raise SettingsError(f"site.events: {location} has a DOCTYPE, which QuakeML does not.")
    try:
        with warnings.catch_warnings(action="ignore"):
            raw = re.sub(r"^\s*<\?xml[^>]*\?>", "", text).encode()
            catalogue = obspy.read_events(io.BytesIO(raw), format="QUAKEML")
    except Exception as error:
        raise SettingsError(f"site.events: {location} cannot be read as QuakeML ({describe(error)}).") from None
    events = []
    for event in catalogue:
        origin = event.preferred_origin() or next(iter(event.origins), None)
        size = event.preferred_magnitude() or next(iter(event.magnitudes), None)
        if origin and origin.time:
            magnitude = size.mag if size else None
            name = _named(next((note.text for note in event.event_descriptions if note.text), ""), magnitude)
            events.append(Event(origin.time.timestamp / DAY_S, name, origin.latitude, origin.longitude, magnitude))
    return events
