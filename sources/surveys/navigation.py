"""The tables that go with continuous recordings: when and where each shot was, and each instrument's place and
clock.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ...config.dates import AmbiguousDates, in_zone_of, read_dates
from ...config.errors import SettingsError
from ...config.surveys.ocean_bottom import Continuous
from ...config.text import read_text
from ..places import Unusable, place
from ..stations.coordinates import FOOT_M, is_placeholder, is_projected, to_grid, unit_m
from ..tables import cells
from ..tables.lines import possible_headers, rows_under
from .coordinates import utm_zone

_MAX_BYTES = 64 << 20
_DEEPEST_M, _LARGEST_SKEW_S = 11_000, 600
_WORDS = {
    "time": "time datetime shottime timeutc utc origintime timestamp",
    "date": "date shotdate",
    "station": "obs instrument obsid",
    "x": "sourcex sx shotx",
    "y": "sourcey sy shoty",
    "source_depth": "sourcedepth gundepth",
    "water_depth": "waterdepth bathymetry seafloordepth",
    "sync_time": "synctime sync synced synchronised synchronized",
    "skew_time": "skewtime recoverytime recovered",
    "skew": "skew skews skewms skewsec clockskew",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_UNITS = {"km": 1000.0, "ft": FOOT_M, "feet": FOOT_M, "ms": 0.001}
_EXAMPLES = {"shots": "time,x_m,y_m,source_depth_m,water_depth_m", "instruments": "station,x_m,y_m,depth_m"}


class Navigation(NamedTuple):
    """Points are `[n, 2]` in metres, and times UTC seconds. A depth of 0 is not known.

    `clocks[instrument]` has when its clock was set, and how many seconds it has gained a second since.
    """

    shot_s: np.ndarray
    source: np.ndarray
    source_depth_m: np.ndarray
    water_depth_m: np.ndarray
    stations: list[str]
    receiver: np.ndarray
    receiver_depth_m: np.ndarray
    clocks: np.ndarray
    epsg: int | None

    def by_its_clock(self, instrument: np.ndarray, shot: np.ndarray) -> np.ndarray:
        set_s, rate = self.clocks[instrument].T
        return self.shot_s[shot] + rate * (self.shot_s[shot] - set_s)


def _role(heading: str) -> str | None:
    found = _ROLES.get(cells.plain(cells.clean(heading))) or cells.role(cells.clean(heading))
    return "station" if found in ("code", "name", "other_code") else found


class _Table:
    def __init__(self, settings: Continuous, key: str, anonymous: bool) -> None:
        folder, _, name = getattr(settings, key).rpartition("/")
        lines = read_text(place(folder or "/", anonymous=anonymous).read(name, _MAX_BYTES), name)[0].splitlines()
        self._order, first = settings.date_order, "time" if key == "shots" else "station"
        for header in possible_headers(lines):
            self.columns = {role: at for at, role in reversed(list(enumerate(map(_role, header.headings))))}
            if first in self.columns and any(
                self.columns.keys() >= ends for ends in ({"x", "y"}, {"latitude", "longitude"})
            ):
                break
        else:
            raise Unusable(f"needs a first line like {_EXAMPLES[key]}. latitude,longitude may stand for x_m,y_m")
        self._separator = header.separator
        self._headings, self._rows, seen = header.headings, dict[int, list[str]](), set[tuple[str, ...]]()
        for line, row in rows_under(header, lines):
            if tuple(row) not in seen:
                self._rows[line] = row
            seen.add(tuple(row))
        if not self._rows:
            raise Unusable("has headings, but no rows")

    def texts(self, role: str) -> list[str]:
        return [row[self.columns[role]] if role in self.columns else "" for row in self._rows.values()]

    def refuse(self, role: str, wrong: np.ndarray, why: str) -> None:
        if wrong.any():
            at = int(wrong.argmax())
            heading = self._headings[self.columns[role]].strip() if role in self.columns else role
            raise Unusable(f"has {self.texts(role)[at]!r} under {heading!r} on line {list(self._rows)[at]}, {why}")

    def unit(self, role: str) -> float | None:
        words = re.findall("[a-z]+", self._headings[self.columns[role]].lower()) if role in self.columns else []
        return next((_UNITS.get(word, 1.0) for word in words[1:] if word in (*_UNITS, "m")), None)

    def _has_floor(self, role: str) -> bool:
        """A shot's plain depth may be its gun's."""
        return role == "water_depth" or "time" not in self.columns

    def numbers(self, role: str, blank: float | None = None) -> np.ndarray:
        texts, is_angle = self.texts(role), role in ("latitude", "longitude")
        texts = [cells.ungrouped(text, self._separator) for text in texts]
        # No sea floor is sounded to the millimetre in a few metres of water, so there the mark parts thousands.
        if role in ("depth", "water_depth", "elevation") and (self.unit(role) or 1) <= 1 and self._has_floor(role):
            texts = [re.sub(r"^(-?\d\d?)[.,](\d{3})$", r"\1\2", text) for text in texts]
        # In any other column, a unit in the cell would be read as a hemisphere.
        found = [
            blank if cells.is_blank(text) else cells.number(text) if is_angle or not text[-1].isalpha() else None
            for text in texts
        ]
        self.refuse(role, np.array([value is None for value in found]), "which is no number")
        return np.array(found, float) * (self.unit(role) or 1)

    def depths(self, *roles: str) -> np.ndarray:
        role = next((role for role in roles if role in self.columns), roles[0])
        found = np.abs(self.numbers(role, 0))
        self.refuse(role, found > _DEEPEST_M, "which is deeper than any sea")
        return found

    def times(self, role: str, wanted: np.ndarray | bool = True) -> np.ndarray:
        heading = self._headings[self.columns[role]] if role in self.columns else ""
        dates = self.texts("date" if role == "time" else "")
        texts = [
            in_zone_of(heading, f"{date} {time}".strip()) for date, time in zip(dates, self.texts(role), strict=True)
        ]
        try:
            read = read_dates(texts, self._order)
        except AmbiguousDates:
            raise Unusable("has dates that can be read in two ways. Set survey.continuous.date_order") from None
        found = np.array([read[text] if role != "time" or ":" in text else None for text in texts], float)
        self.refuse(role, np.isnan(found) & wanted, "which is no time like 2016-04-15T16:25:06.250Z")
        return found

    def points(self, epsg: int | None) -> tuple[np.ndarray, int | None]:
        if self.columns.keys() >= {"x", "y"}:
            own = unit_m(epsg) if epsg and not self.unit("x") else 1.0
            return own * np.stack([self.numbers("x"), self.numbers("y")], axis=1), epsg
        latitude, longitude = self.numbers("latitude"), self.numbers("longitude")
        self.refuse("latitude", np.array(list(map(is_placeholder, latitude, longitude))), "which is no place on Earth")
        epsg = epsg or utm_zone(np.array([longitude[0], latitude[0]]))
        return np.stack(to_grid(latitude, longitude, epsg), axis=1), epsg


@contextmanager
def _naming(settings: Continuous, key: str) -> Iterator[None]:
    try:
        yield
    except Unusable as error:
        raise SettingsError(f"survey.continuous.{key}: {getattr(settings, key)} {error}.") from None


def read_navigation(settings: Continuous, epsg: int | None, anonymous: bool) -> Navigation:
    if epsg and not is_projected(epsg):
        raise SettingsError(f"survey.epsg: {epsg} is in degrees. Name the grid that the line is to be on.")
    with _naming(settings, "shots"):
        shots = _Table(settings, "shots", anonymous)
        shot_s, (source, zone) = shots.times("time"), shots.points(epsg)
        shots.refuse("time", _repeats(shot_s), "as an earlier shot has")
        depths = shots.depths("source_depth", "depth"), shots.depths("water_depth")
        # A plain "depth" of hundreds of metres is the water's.
        is_water = "source_depth" not in shots.columns and np.median(depths[0]) > 100
        source_depth, water_depth = (0 * depths[0], depths[1] if depths[1].any() else depths[0]) if is_water else depths
    with _naming(settings, "instruments"):
        table = _Table(settings, "instruments", anonymous)
        if not epsg and ("x" in table.columns) != ("x" in shots.columns):
            raise Unusable("and the shots have degrees in one and metres in the other. Set survey.epsg")
        stations, depth = table.texts("station"), table.depths("depth", "water_depth", "elevation")
        table.refuse("station", _repeats(np.array(stations)), "as an earlier instrument has")
        table.refuse("depth", depth == 0, "but an instrument needs its depth below sea level")
        skew = table.numbers("skew", 0)
        table.refuse("skew", np.abs(skew) > _LARGEST_SKEW_S, "which is too many seconds. For ms, head it skew_ms")
        set_s, read_s = (table.times(role, skew != 0) for role in ("sync_time", "skew_time"))
        table.refuse("skew_time", (skew != 0) & (read_s <= set_s), "which is not after its sync_time")
        clocks = np.where(skew != 0, [set_s, skew / np.where(skew != 0, read_s - set_s, 1)], 0).T
        receiver, _ = table.points(zone)
    return Navigation(shot_s, source, source_depth, water_depth, stations, receiver, depth, clocks, zone)


def _repeats(values: np.ndarray) -> np.ndarray:
    return ~np.isin(np.arange(len(values)), np.unique(values, return_index=True)[1])
