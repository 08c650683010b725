"""Recovered against true dv/v, for a simulated network."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from .map_figure import draw_map
from .series_figure import mark_provisional
from .style import INK, date_axis, new_figure


def truth_figure(
    maps: xr.Dataset,
    stations: xr.Dataset,
    truth: xr.DataArray,
    event: np.datetime64,
    epicentre: tuple[float, float],
    shown: np.datetime64,
) -> Figure:
    """The map on the date `shown`, beside the most and the least affected station."""
    figure = new_figure(12.5, 5.2)
    left, right = figure.subplots(1, 2, width_ratios=(1, 1.2))
    draw_map(left, maps.sharp_percent.sel(date=shown), stations.sharp_percent.sel(date=shown))
    left.plot(*epicentre[::-1], "*", markersize=16, color="#ffd23f", markeredgecolor=INK, zorder=4)

    complete = stations.station[stations.dvv_percent.notnull().all("date").values]
    ranked = truth.sel(date=shown, station=complete).to_series().sort_values().index
    for name, where, colour in ((ranked[0], "near the epicentre", "#b2182b"), (ranked[-1], "far from it", "#2166ac")):
        found = stations.sel(station=name)
        values, error = found.sharp_percent.values, found.sharp_error_percent.values
        right.fill_between(found.date, values - error, values + error, color=colour, alpha=0.25, linewidth=0)
        right.plot(found.date, values, color=colour, linewidth=2, label=f"{name}, {where}")
        right.plot(found.date, found.dvv_percent, ":", color=colour, linewidth=1)
        right.plot(truth.date, truth.sel(station=name), "--", color=INK, linewidth=0.8)
    right.plot([], [], "--", color=INK, linewidth=0.8, label="true")
    right.plot([], [], ":", color=INK, linewidth=1, label="trailing stacks")
    mark_provisional(right, stations)
    right.axvline(event, color=INK, linewidth=0.8, linestyle=":")
    right.annotate(" earthquake", (event, 0.98), xycoords=("data", "axes fraction"), va="top", fontsize=9)
    right.set(ylabel="dv/v (%)", title="Recovered against true dv/v, day by day")
    right.margins(x=0, y=0.12)
    right.grid(alpha=0.25)
    right.legend(fontsize=8, loc="lower left")
    date_axis(right)
    return figure
