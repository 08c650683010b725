"""A latitude-longitude grid that fits a network, and station values on it."""

from functools import lru_cache, partial

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ..science.maps.geometry import KM_PER_DEGREE, unwrap_longitude
from ..science.maps.interpolate import linear_weights

_AUTOMATIC_CELLS = (60, 300)
_MAX_CELLS = 1000


class Grid:
    """Longitudes rise without a break, past 180 if the network crosses that meridian."""

    def __init__(self, latitude: np.ndarray, longitude: np.ndarray, cell_km: float | None, reach_km: float) -> None:
        longitude = unwrap_longitude(longitude)
        self._km_per_longitude = KM_PER_DEGREE * max(0.02, np.cos(np.radians((latitude.min() + latitude.max()) / 2)))
        self.stations_km = self._to_km(latitude, longitude)
        sites = np.unique(self.stations_km, axis=0)
        spacing = float(np.median(KDTree(sites).query(sites, k=2)[0][:, 1])) if len(sites) > 1 else 1.0
        self.spacing_km = spacing
        extent = max(float(np.ptp(sites, axis=0).max()), spacing)
        if cell_km is None:
            cell_km = extent / float(np.clip(6 * extent / spacing, *_AUTOMATIC_CELLS))
        cell_km = max(cell_km, extent / _MAX_CELLS)
        self._margin_km = max(cell_km, 0.15 * spacing)
        self._reach_km = max(reach_km, cell_km)

        def axis(values: np.ndarray, km_per_degree: float) -> np.ndarray:
            step, margin = cell_km / km_per_degree, self._margin_km / km_per_degree
            return (
                np.arange(np.floor((values.min() - margin) / step), np.ceil((values.max() + margin) / step) + 1) * step
            )

        rows = axis(latitude, KM_PER_DEGREE)
        self.latitude = rows[np.abs(rows) <= 90]
        self.longitude = axis(longitude, self._km_per_longitude)
        cells = self._to_km(*(a.ravel() for a in np.meshgrid(self.latitude, self.longitude, indexing="ij")))
        self._near = np.flatnonzero(np.isfinite(KDTree(sites).query(cells, distance_upper_bound=self._reach_km)[0]))
        self._cells = cells[self._near]
        self._weights = lru_cache(maxsize=32)(
            partial(_weights, self.stations_km, self._cells, self._reach_km, self._margin_km)
        )

    @property
    def near_km(self) -> np.ndarray:
        """The cells that are within reach of a station, as points on the plane of `stations_km`."""
        return self._cells

    def from_near(self, values: np.ndarray) -> np.ndarray:
        """From `[day, cell]` for those, to `[day, latitude, longitude]`."""
        out = np.full((len(values), len(self.latitude) * len(self.longitude)), np.nan, np.float32)
        out[:, self._near] = values
        return out.reshape(-1, len(self.latitude), len(self.longitude))

    def _to_km(self, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
        return np.stack([longitude * self._km_per_longitude, latitude * KM_PER_DEGREE], axis=1)

    def interpolate(self, values: np.ndarray) -> np.ndarray:
        """From `[station, day]` to `[day, latitude, longitude]`. Each day uses the stations that have a value."""
        near = np.full((values.shape[1], len(self._near)), np.nan, np.float32)
        for day, column in enumerate(values.T):
            present = ~np.isnan(column)
            if present.any():
                cells, matrix = self._weights(present.tobytes())
                near[day, cells] = matrix @ column[present]
        return self.from_near(near)


def _weights(
    stations: np.ndarray, cells: np.ndarray, reach_km: float, margin_km: float, present: bytes
) -> tuple[np.ndarray, csr_array]:
    return linear_weights(stations[np.frombuffer(present, bool)], cells, reach_km, margin_km)
