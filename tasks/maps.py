"""Writing a year of maps, by interpolation between the stations or by inversion of the pairs."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..config.settings import Config
from ..publish.grid import Grid
from ..publish.variables import MAPPED, RESOLUTION, Variable
from ..science.maps.inversion import Inversion, Prior
from ..science.maps.kernels import Medium
from ..storage.layout import Array, dates, labels
from ..storage.outputs import Output, OutputWriter
from ..storage.periods import PERIOD_DAYS
from ..storage.store import Store
from .tables import ends_of

# A smaller grid has more days in a chunk, and in a file of the site, for the sake of fewer requests.
_CELLS_A_PERIOD = 40_000
# Gives each variable's `[day, latitude, longitude]` on some of the days, by its key.
Mapper = Callable[[slice], Mapping[str, np.ndarray]]


def grid_of(network: Output, config: Config) -> Grid:
    reach_km = config.maps.reach_km or config.correlate.max_distance_km
    return Grid(network["latitude"], network["longitude"], config.maps.cell_km, reach_km)


def interpolated(grid: Grid, variables: Sequence[Variable], stations: Mapping[str, np.ndarray]) -> Mapper:
    return lambda days: {v.key: grid.interpolate(stations[v.key][:, days]) for v in variables}


def inverted(
    grid: Grid, network: Output, pairs: np.ndarray, stations: Mapping[str, np.ndarray], config: Config
) -> Mapper:
    """`pairs[dv/v or error, pair, day]` has the trusted values. C and the spread are interpolated."""
    maps, linear = config.maps, interpolated(grid, [v for v in MAPPED if v.key in ("cc", "spread")], stations)
    medium = Medium(config.kernel_speed_km_s, maps.mean_free_path_km or grid.spacing_km)
    prior = Prior(maps.prior_percent, maps.correlation_km or grid.spacing_km)
    coda_s = np.stack([network["coda_start_s"], network["coda_end_s"]], axis=1)
    inversion = Inversion(grid.stations_km[ends_of(network)], coda_s, grid.near_km, medium, prior)

    def mapper(days: slice) -> dict[str, np.ndarray]:
        dvv, error, resolution = map(grid.from_near, inversion.maps(*pairs[:, :, days]))
        found = {**linear(days), "dvv": dvv, "error": error}
        is_resolved = resolution >= maps.min_resolution
        return {key: np.where(is_resolved, values, np.nan) for key, values in found.items()} | {
            RESOLUTION.key: resolution
        }

    return mapper


def write_maps(
    store: Store, path: str, days: range, grid: Grid, variables: Sequence[Variable], mapper: Mapper, config: Config
) -> None:
    dims, size = ("date", "latitude", "longitude"), (len(grid.latitude), len(grid.longitude))
    step = PERIOD_DAYS * int(np.clip(_CELLS_A_PERIOD // (size[0] * size[1]), 1, 4))
    step = min(step, -(-len(days) // PERIOD_DAYS) * PERIOD_DAYS)
    arrays = {v.name: Array(dims, (len(days), *size), (step, *size), v.dtype, v.attrs) for v in variables}
    writer = OutputWriter(store, path, arrays)
    for number, first in enumerate(range(0, len(days), step)):
        found = mapper(slice(first, first + step))
        writer.put(number, {v.name: found[v.key] for v in variables})
    writer.finish(
        {},
        {
            "date": dates(days, config.calendar),
            "latitude": labels("latitude", grid.latitude, units="degrees_north", standard_name="latitude"),
            "longitude": labels("longitude", grid.longitude, units="degrees_east", standard_name="longitude"),
        },
    )
