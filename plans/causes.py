"""The user's weather and earthquakes, laid on a result's stations and days for the tasks that explain its dv/v."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple
from functools import cached_property

import numpy as np

from ..config.calendar import Calendar
from ..config.days import DAY_S
from ..config.digest import digest
from ..config.errors import SettingsError
from ..config.phrases import Warn, and_more, some_of
from ..config.settings import Config
from ..science.explain.records import MEMORY_DAYS, Kind, lists_only_wet, on_stacks, strongest
from ..science.maps.geometry import distance_km
from ..sources.places import Unusable, place
from ..sources.tables.cells import plain
from ..sources.tables.events import Event, read_events
from ..sources.tables.weather import MAX_BYTES, WeatherTable, read_weather
from ..storage.layout import Array, dates
from ..storage.outputs import Output, OutputWriter, is_complete
from ..storage.store import Store

MAX_CAUSES = 12
_KINDS: dict[Kind, str] = {
    "temperature": r"(?<![a-z])(air|soil|luft|mean)?temp|^t(avg|mean|max|min|air|2m|soil|mk|g|m)?$|^t2m"
    r"|°\s*[cf]|deg_?[cf]|気温|температур|气温|기온",
    "rain": r"(?<![a-z])(rain|prec)|prcp|^ppt|^(tp|rr|rsk|p)$|niederschlag|lluvia"
    r"|pluie|pioggia|chuva|降水|雨|осадки|강수",
}
# The exported columns that a cause's own must not be mistaken for.
_TAKEN = ("dvv", "model", "model_error", "daily_model", "residual", "offset", "healing")


class Causes:
    """The files are read at once, for their fingerprint, and parsed only when there is work to do."""

    def __init__(self, config: Config, site_events: Sequence[Event], warn: Warn) -> None:
        self._config, self._warn, settings = config, warn, config.explain
        self._reading = config.source.date_order, config.source.encoding
        self._files = {location: _read(location) for location in settings.weather}
        self._events = (
            read_events(settings.events, *self._reading, warn, "explain.events") if settings.events else site_events
        )
        contents = [hashlib.sha256(raw).hexdigest() for raw in self._files.values()]
        rules = settings.model_dump(exclude={"weather", "events"})
        self.fingerprint = digest(contents, [*map(astuple, self._events)], rules, self._reading)

    @cached_property
    def tables(self) -> list[WeatherTable]:
        found = [read_weather(raw, location, *self._reading) for location, raw in self._files.items()]
        for note in (note for table in found for note in table.notes):
            self._warn(note)
        return found

    @cached_property
    def columns(self) -> dict[str, Kind]:
        """The headings that are used. Raises `SettingsError` for a bad table."""
        settings = self._config.explain
        known = list(dict.fromkeys(heading for table in self.tables for heading in table.headings))

        def named(key: str) -> list[str]:
            found = [
                [h for h in known if h == name] or [h for h in known if plain(h) == plain(name)]
                for name in getattr(settings, key)
            ]
            if not all(found):
                missing = getattr(settings, key)[found.index([])]
                raise SettingsError(
                    f"explain.{key}: no column of numbers is called {missing!r}. There are: {', '.join(known)}."
                )
            return [some[0] for some in found]

        told: dict[str, Kind] = {heading: kind for kind in _KINDS for heading in named(kind)}
        used = (
            [*dict.fromkeys([*named("columns"), *told])]
            if settings.columns
            else [h for h in known if h in told or not self._is_a_clock(h)]
        )
        if len(used) > MAX_CAUSES:
            raise SettingsError(
                f"explain.weather has {len(used)} columns: {some_of(used)}. "
                f"Choose up to {MAX_CAUSES} with explain.columns."
            )
        return {heading: told.get(heading) or _kind(heading) for heading in used}

    def _is_a_clock(self, heading: str) -> bool:
        """A row number, or the date again as a number, would pass a trend off as weather."""
        table = next(table for table in self.tables if heading in table.headings)
        own = table.stations == table.stations[0]
        times, values = table.times_s[own], table.values[own, table.headings.index(heading)]
        times, values = times[~np.isnan(values)], values[~np.isnan(values)]
        return (
            len(times) > 10
            and np.ptp(values) > 0
            and np.ptp(times) > 0
            and abs(np.corrcoef(times, values)[0, 1]) > 0.999999
        )

    def write(self, store: Store, folder: str, network: Output, days: range) -> str:
        """Returns the output's path. It has `weather[source, column, day]`, and each station's source and events."""
        calendar, names = self._config.calendar, network["station"].tolist()
        places = np.stack([network["latitude"], network["longitude"]], axis=1)
        chosen = [_stations_of(table, names, places, self._warn) for table in self.tables]
        if is_complete(store, path := f"{folder}/causes-{digest(self.fingerprint, network.path, days)}"):
            return path
        per_station = [tuple(each[index] for each in chosen) for index in range(len(names))]
        sources = {source: index for index, source in enumerate(dict.fromkeys(per_station))}
        earliest = min((int(table.times_s.min() // calendar.stack_s) for table in self.tables), default=days.start)
        span = range(min(days.start, max(earliest, days.start - MEMORY_DAYS * calendar.per_day)), days.stop)
        shape = len(sources), max(1, len(self.columns)), len(span)
        writer = OutputWriter(
            store, path, {"weather": Array(("source", "column", "date"), shape, (1, *shape[1:]), "float32")}
        )
        for source, index in sources.items():
            writer.put(index, {"weather": self._weather(source, span, calendar)[None]})
        first_day, last_day = days.start / calendar.per_day, days.stop / calendar.per_day
        events = [event for event in self._events if first_day - 365 < event.day < last_day]
        sizes = np.array([[e.latitude, e.longitude, e.magnitude] for e in events], float).reshape(-1, 3)
        felt = [strongest(distance_km(*where, *sizes.T[:2]), sizes[:, 2]) for where in places]
        attrs = {
            "columns": list(zip(self.columns, _column_names(list(self.columns)), self.columns.values(), strict=True)),
            "sources": [sources[source] for source in per_station],
            "events": {index: [events[index].day, events[index].name] for index in sorted(set().union(*felt))},
            "felt": felt,
        }
        writer.finish(attrs, {"date": dates(span, calendar)})
        return path

    def _weather(self, source: tuple[str, ...], span: range, calendar: Calendar) -> np.ndarray:
        """A station's own rows go before those that are for all."""
        out = np.full((len(self.columns), len(span)), np.nan, np.float32)
        for row, (heading, kind) in zip(out, self.columns.items(), strict=True):
            tables = [(table, own) for table, own in zip(self.tables, source, strict=True) if heading in table.headings]
            for is_own in (True, False):
                parts = [
                    (t, t.stations == (own if is_own else ""), t.headings.index(heading))
                    for t, own in tables
                    if own or not is_own
                ]
                times_s = np.concatenate([[], *(table.times_s[rows] for table, rows, _ in parts)])
                values = np.concatenate([[], *(table.values[rows, column] for table, rows, column in parts)])
                if (known := ~np.isnan(values)).any():
                    if kind == "rain" and lists_only_wet(times_s[known] / DAY_S, values[known]):
                        self._warn(f"explain.weather lists only wet days under {heading}, so the others count as dry.")
                    row[:] = on_stacks(times_s / calendar.stack_s, values, span, kind, DAY_S // calendar.stack_s)
                    break
        return out


def _read(location: str) -> bytes:
    folder, _, name = location.rpartition("/")
    try:
        return place(folder or "/").read(name, MAX_BYTES)
    except Unusable as error:
        raise SettingsError(f"explain.weather: {location} {error}.") from None


def _kind(heading: str) -> Kind:
    forms = heading.lower(), plain(heading)
    return next((kind for kind, words in _KINDS.items() if any(re.search(words, form) for form in forms)), "level")


def _column_names(headings: list[str]) -> list[str]:
    """As they are exported, before `_percent`."""
    names: list[str] = []
    for heading in headings:
        name = re.sub(r"[\W_]+", "_", re.sub(r"[(\[].*", "", heading).lower()).strip("_") or "column"
        while name in (*_TAKEN, *names):
            name += "_term"
        names.append(name)
    return names


def _stations_of(table: WeatherTable, names: list[str], places: np.ndarray, warn: Warn) -> list[str]:
    """For each of the network's stations, the table's station whose rows it takes, or "".

    If none of the table's is the network's, they are weather stations: the only one serves all, or else the nearest.
    """
    theirs, by_code = sorted(set(table.stations.tolist()) - {""}), defaultdict(str)
    for code in theirs:
        by_code[".".join(code.upper().split(".")[:2])] = code
    found = [by_code[".".join(name.upper().split(".")[:2])] or by_code[name.upper().split(".")[1]] for name in names]
    if theirs and not any(found) and len(theirs) == 1:
        return theirs * len(names)
    if theirs and not any(found) and set(theirs) <= table.places.keys():
        where = np.array([table.places[code] for code in theirs]).T
        return [theirs[int(distance_km(*one, *where).argmin())] for one in places]
    if unknown := sorted(set(theirs) - set(found)):
        warn(
            f"explain.weather has rows for {unknown[0]}{and_more(unknown)}, which is no station here. "
            "For weather stations, give each a latitude and a longitude."
        )
    return found
