"""Sharpen: one year of the stations' day-by-day series, which is part of publishing."""

import numpy as np

from ..config.days import overlap
from ..config.settings import Config
from ..publish.variables import SHARP_VALUES
from ..runtime.batch import Batch, stage_task
from ..science.outliers import nanmedian
from ..science.sharp import series
from ..science.trust.uncertainty import with_pull
from ..storage.outputs import Output
from ..storage.store import Store
from .maps import grid_of, interpolated, write_maps
from .tables import read_rows, stations_days, write_stations
from .units import SharpYear

# So many days before a year, and after it, are in view.
_BEFORE, _AFTER = 180, 60
_STATIONS_AT_ONCE = 800


@stage_task
def sharpen(batch: Batch[SharpYear]) -> None:
    store, config = batch.store(), batch.config
    for year in batch.units:
        with store.noting_damage():
            network = Output(store, year.network)
            found = dict(zip(SHARP_VALUES, _series(store, year, network, config), strict=True))
        write_stations(store, year.paths["sharp"], network, year.days, config.calendar, found)
        if path := year.paths.get("sharp_maps"):
            grid, mapped = grid_of(network, config), SHARP_VALUES[:1]
            mapper = interpolated(grid, mapped, {variable.key: found[variable] for variable in mapped})
            write_maps(store, path, year.days, grid, mapped, mapper, config)


def _series(store: Store, year: SharpYear, network: Output, config: Config) -> np.ndarray:
    """`[dv/v or error, station, day]`, where a station has a day of its own, or a value between such days."""
    pairs, current = [Output(store, path) for path in year.pairs], config.stacks_a_value
    days = overlap(
        range(year.days.start - _BEFORE, year.days.stop + _AFTER), range(pairs[0].days.start, pairs[-1].days.stop)
    )
    own, stations = slice(year.days.start - days.start, year.days.stop - days.start), Output(store, year.stations)
    has_value = stations["pairs"] > 0
    out = np.full((2, *has_value.shape), np.nan, np.float32)
    # The zero is a mean over about so many days, and an imported series keeps its own.
    zero_days = np.inf if config.source.kind == "series" else config.velocity.baseline_days + current / 2
    for first in range(0, len(has_value), _STATIONS_AT_ONCE):
        some = range(len(has_value))[first : first + _STATIONS_AT_ONCE]
        for station, daily, error in zip(some, *stations_days(pairs, network, some, days, current), strict=True):
            found, present = series.sharpen(daily, error), ~np.isnan(daily)
            between = np.maximum.accumulate(present) & np.maximum.accumulate(present[::-1])[::-1]
            error = np.hypot(found.error, found.noise / np.sqrt(zero_days))
            shown = present[own] | between[own] & has_value[station]
            out[:, station] = np.where(shown, [found.level[own], error[own]], np.nan)
    if not config.velocity.leave_out and config.source.kind != "series":
        pull = read_rows(pairs, "pull", np.arange(network.arrays["pair"].shape[0]), year.days)
        out[1] = with_pull(out[1], out[0], nanmedian(pull.T).T)
    return out
