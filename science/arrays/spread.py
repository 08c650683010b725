"""The receivers of an array, and their offsets and azimuths from each other."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..maps.geometry import unwrap_longitude

# A map grid that stretches the array by more than this share, as Web Mercator does, is not used for offsets.
_GRID_TOLERANCE = 0.003


@cache
def _ellipsoid() -> Any:
    from pyproj import Geod

    return Geod(ellps="WGS84")


def _geodesics(latitude: float, longitude: float, to: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    azimuth, _, distance = _ellipsoid().inv([longitude] * len(to), [latitude] * len(to), *to.T[::-1].tolist())
    return np.array(distance), np.mod(azimuth, 360)


@dataclass(frozen=True)
class Spread:
    """`xy_m[receiver, (east, north)]` is in the named `system`. `degrees` is (latitude, longitude), where known."""

    names: list[str]
    xy_m: np.ndarray
    system: str = "local"
    degrees: np.ndarray | None = None
    on_ellipsoid: bool = False

    @classmethod
    def from_degrees(cls, names: list[str], degrees: np.ndarray) -> "Spread":
        centre = degrees[:, 0].mean(), unwrap_longitude(degrees[:, 1]).mean()
        distance, azimuth = _geodesics(*centre, degrees)
        system = "azimuthal equidistant about {:.6f}, {:.6f}".format(*centre)
        return cls(names, east_north(distance, azimuth), system, degrees, on_ellipsoid=True)

    @classmethod
    def from_grid(cls, names: list[str], xy_m: np.ndarray, system: str, degrees: np.ndarray) -> "Spread":
        grid = cls(names, xy_m, system, degrees)
        true = replace(grid, on_ellipsoid=True)
        return grid if np.allclose(grid.seen_from(0)[0], true.seen_from(0)[0], _GRID_TOLERANCE, 0.01) else true

    def take(self, rows: list[int], names: list[str]) -> "Spread":
        return replace(
            self, names=names, xy_m=self.xy_m[rows], degrees=None if self.degrees is None else self.degrees[rows]
        )

    def seen_from(self, source: int) -> tuple[np.ndarray, np.ndarray]:
        """Each receiver's offset in metres, and its azimuth in degrees."""
        if self.on_ellipsoid and self.degrees is not None:
            return _geodesics(self.degrees[source, 0], self.degrees[source, 1], self.degrees)
        east, north = (self.xy_m - self.xy_m[source]).T
        return np.hypot(east, north), np.degrees(np.arctan2(east, north)) % 360

    def within(self, source: int, max_offset_m: float | None) -> np.ndarray:
        """Which of the others belong to its gather."""
        others = np.arange(len(self.names)) != source
        return others & (self.seen_from(source)[0] <= max_offset_m + 1e-6) if max_offset_m else others

    def columns(self) -> dict[str, np.ndarray]:
        found = {"x_m": self.xy_m[:, 0], "y_m": self.xy_m[:, 1]}
        return (
            found if self.degrees is None else found | {"latitude": self.degrees[:, 0], "longitude": self.degrees[:, 1]}
        )


def east_north(offset_m: np.ndarray, azimuth_deg: np.ndarray) -> np.ndarray:
    turn = np.radians(azimuth_deg)
    return offset_m[:, None] * np.stack([np.sin(turn), np.cos(turn)], axis=1)


def spacing_m(xy_m: np.ndarray) -> float:
    """The median distance from a place to the nearest other. Zero if there is only one."""
    places = np.unique(xy_m.round(2), axis=0)
    return float(np.median(KDTree(places).query(places, 2)[0][:, 1])) if len(places) > 1 else 0.0


def strays(xy_m: np.ndarray) -> np.ndarray:
    """Which places lie so far from the rest that a coordinate is probably mistyped."""
    distance = np.hypot(*(xy_m - np.median(xy_m, axis=0)).T)
    usual = np.percentile(distance, 75, method="lower")
    return (distance > 8 * usual) & (usual > 0) & (len(distance) >= 6)
