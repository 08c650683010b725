"""Positions in metres: in a projected system, or in a survey's own."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ...config.errors import SettingsError
from ...config.settings import Source

FOOT_M = 0.3048


@dataclass(frozen=True)
class Frame:
    """How to read a table. With `local`, metres are accepted without an EPSG code."""

    epsg: int | None = None
    units: str = "auto"
    local: bool = False
    date_order: str | None = None
    encoding: str | None = None

    @classmethod
    def of(cls, settings: Source) -> "Frame":
        return cls(settings.epsg, settings.coordinates, settings.is_for_gathers, settings.date_order, settings.encoding)


def is_placeholder(latitude: float, longitude: float) -> bool:
    """Whether degrees stand for no position: 0, 0, or what is not on Earth, such as -12345, 999 or NaN."""
    return not (abs(latitude) <= 90 and abs(longitude) <= 360) or latitude == longitude == 0


@cache
def _system(epsg: int) -> Any:
    import pyproj

    try:
        return pyproj.CRS.from_epsg(epsg)
    except pyproj.exceptions.ProjError:
        raise SettingsError(f"source.epsg: {epsg} is not a known coordinate system.") from None


@cache
def _transformer(epsg: int) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(_system(epsg), 4326, always_xy=True)


def is_projected(epsg: int | None) -> bool:
    return epsg is not None and _system(epsg).is_projected


def unit_m(epsg: int) -> float:
    """Some systems count in feet."""
    return _system(epsg).axis_info[0].unit_conversion_factor


def to_degrees(x_m: Sequence[float], y_m: Sequence[float], epsg: int) -> tuple[list[float], list[float]]:
    """Latitudes and longitudes."""
    if not is_projected(epsg):
        raise SettingsError(f"source.epsg: {epsg} is a system in degrees, but the coordinates are in metres.")
    longitude, latitude = _transformer(epsg).transform(*([v / unit_m(epsg) for v in axis] for axis in (x_m, y_m)))
    return latitude, longitude


def to_grid(latitude: np.ndarray, longitude: np.ndarray, epsg: int) -> tuple[np.ndarray, np.ndarray]:
    """Eastings and northings in metres, to a tenth of a millimetre."""
    x, y = _transformer(epsg).transform(longitude.tolist(), latitude.tolist(), direction="INVERSE")
    return np.round(np.multiply(x, unit_m(epsg)), 4), np.round(np.multiply(y, unit_m(epsg)), 4)
