"""What a table's two coordinates mean: degrees, a projected system, or a survey's own metres."""

import math
import re
from dataclasses import replace

import numpy as np

from ...config.errors import SettingsError
from ..tables.cells import role
from .coordinates import FOOT_M, Frame, is_projected, to_degrees, unit_m
from .metadata import Epoch, NotAList

EXAMPLE = "network,station,latitude,longitude"
_UNITS_M = {"m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1000.0, "ft": FOOT_M, "feet": FOOT_M}

# An epoch with the line that it came from. As read, its east is in `longitude` and its north in `latitude`.
Entry = tuple[int, Epoch]


def placed(entries: list[Entry], heading: str | None, name: str, frame: Frame) -> list[Entry]:
    """`heading` is that of the east column, if the table has any."""
    east, north = [e.longitude for _, e in entries], [e.latitude for _, e in entries]
    line, sample = entries[0]
    example = f"line {line}: {sample.longitude:.10g} and {sample.latitude:.10g}"
    words = re.findall("[a-z]+", (heading or "").lower())
    unit = next((_UNITS_M[word] for word in words if word in _UNITS_M), None)
    if _are_lengths(east, north, heading, bool(unit), frame):
        unit = unit or (unit_m(frame.epsg) if frame.epsg and is_projected(frame.epsg) else 1.0)
        x_m, y_m = ([value * unit for value in axis] for axis in (east, north))
        if frame.epsg is None and not frame.local:
            raise SettingsError(
                f"{name}: the coordinates look like projected metres, not degrees ({example}). Set source.epsg "
                "to their EPSG code, such as 32740 for UTM zone 40 south; only `codawatch gather` does without one. "
                'If they are degrees, set source.coordinates = "degrees".'
            )
        north, east = to_degrees(x_m, y_m, frame.epsg) if frame.epsg else ([math.nan] * len(entries),) * 2
        moved = zip(entries, east, north, x_m, y_m, strict=True)
        return [(n, replace(epoch, longitude=a, latitude=b, xy_m=(x, y))) for (n, epoch), a, b, x, y in moved]
    if _mostly(north, 90) and not _mostly(east, 90):
        if heading:
            raise SettingsError(f"{name}: latitudes lie beyond 90 degrees ({example}). Are the two columns swapped?")
        return [(n, replace(epoch, longitude=epoch.latitude, latitude=epoch.longitude)) for n, epoch in entries]
    if not heading and not _mostly(east, 90):
        raise NotAList(
            f"{name} has no header, and either column could be the latitude ({example}). "
            f"Add a first line that names the columns, like {EXAMPLE} or network,station,x_m,y_m."
        )
    return entries


def _mostly(values: list[float], limit: float) -> bool:
    return sum(abs(value) > limit for value in values) > len(values) / 2


def _are_lengths(east: list[float], north: list[float], heading: str | None, has_unit: bool, frame: Frame) -> bool:
    if frame.units != "auto":
        return frame.units == "metres"
    if _mostly(east, 360) or _mostly(north, 360):
        return True
    if heading is None or role(heading) != "x":
        return False
    # Plain x and y are often degrees. A survey's own grid has its origin in or beside the array, and no network does.
    low, high = np.percentile([east, north], (10, 90), axis=1)
    span = (high - low).max()
    near_origin = span > 0 and (low <= span).all() and (high >= -span).all()
    named = re.search("easting|utm", heading.lower())
    return bool(has_unit or named or near_origin or (_mostly(east, 90) and _mostly(north, 90)))
