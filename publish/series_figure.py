"""Pictures with time along the bottom: dv/v, correlations and coverage."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure

from .coverage import Coverage
from .style import EMPTY, INK, LINE, SCALES, date_axis, day_edges, literal, name_rows, new_figure

_AS_LINES = 8


def series_figure(table: xr.Dataset) -> Figure:
    """A few pairs or stations as lines with their errors; many as their median, above an image of all."""
    dim = "pair" if "pair" in table.dims else "station"
    table = table.sortby(dim)
    names, dates, dvv = list(table[dim].values), table.date.values, table.dvv_percent.values
    figure = new_figure(10, 6.5)
    if len(names) <= _AS_LINES:
        top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        for name, values, error, cc in zip(names, dvv, table.error_percent.values, table.cc.values, strict=True):
            (line,) = top.plot(dates, values, ".-", markersize=2, linewidth=1.2, label=literal(name))
            top.fill_between(dates, values - error, values + error, color=line.get_color(), alpha=0.18, linewidth=0)
            bottom.plot(dates, cc, ".-", markersize=2, color=line.get_color(), linewidth=1)
        if len(names) == 1 and "raw_percent" in table:
            top.plot(dates, table.raw_percent.values[0], ".", color="#888", markersize=3, label="raw", zorder=0)
        bottom.set(ylabel="correlation C", ylim=(0, 1.03))
        bottom.grid(alpha=0.25)
    else:
        top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 3))
        low, middle, high = np.full((3, len(dates)), np.nan)
        some = np.isfinite(dvv).any(axis=0)
        if some.any():
            low[some], middle[some], high[some] = np.nanpercentile(dvv[:, some], (10, 50, 90), axis=0)
        top.fill_between(dates, low, high, color=LINE, alpha=0.2, linewidth=0, label="10th to 90th percentile")
        top.plot(dates, middle, color=LINE, label=f"median of {len(names)} {dim}s")
        scale = SCALES["dvv_percent"]
        least, most = scale.limits(dvv)
        bottom.set_facecolor(EMPTY)
        mesh = bottom.pcolormesh(
            day_edges(dates), np.arange(len(names) + 1), dvv, cmap=scale.colours, vmin=least, vmax=most
        )
        figure.colorbar(mesh, ax=bottom, label=f"{scale.label}; grey: no value", pad=0.01)
        name_rows(bottom, names)
    top.axhline(0, color=INK, linewidth=0.6)
    top.set(ylabel="dv/v (%)", title=f"Velocity change by {dim}")
    top.grid(alpha=0.25)
    top.legend(fontsize=8, ncols=2)
    date_axis(bottom)
    return figure


def correlations_figure(table: xr.Dataset) -> Figure:
    """One pair's correlations day by day, or several pairs' stacks by distance."""
    figure, lag = new_figure(10, 6.5), table.lag.values
    axes = figure.subplots()
    if table.sizes["pair"] == 1:
        daily = table.correlation.values[0].T
        top = float(np.nanpercentile(np.abs(daily), 99)) if np.isfinite(daily).any() else 1.0
        axes.set_facecolor(EMPTY)
        lag_edges = np.append(lag, 2 * lag[-1] - lag[-2]) - (lag[1] - lag[0]) / 2
        axes.pcolormesh(day_edges(table.date.values), lag_edges, daily, cmap="PuOr", vmin=-top, vmax=top)
        axes.set(ylabel="lag (s)", title=f"Daily correlations of {literal(table.pair.values[0])}")
        date_axis(axes)
        return figure
    order = np.argsort(table.distance_km.values)
    table = table.isel(pair=np.sort(order[np.unique(np.linspace(0, len(order) - 1, 60).astype(int))]))
    stacks, distance = (table.correlation * table.segments).sum("date").values, table.distance_km.values
    height = 1.2 * max(np.ptp(distance), 0.1 * distance.max(), 1e-3) / max(12, len(distance))
    for stack, offset in zip(stacks, distance, strict=True):
        if stack.any():
            axes.plot(lag, offset + height * stack / np.abs(stack).max(), color=INK, linewidth=0.5)
    axes.set(xlabel="lag (s)", ylabel="distance (km)", xlim=(lag[0], lag[-1]), title="Stacked correlations")
    return figure


def coverage_figure(coverage: Coverage) -> Figure:
    figure = new_figure(10, float(np.clip(1.8 + 0.2 * len(coverage.channels), 3, 10)))
    axes = figure.subplots()
    dates = np.array(coverage.days).astype("datetime64[D]")
    colours = colormaps["Blues"].with_extremes(bad="#e3e3e3", under="#d95f02")
    rows = np.arange(len(coverage.channels) + 1)
    mesh = axes.pcolormesh(day_edges(dates), rows, 100 * coverage.share, cmap=colours, vmin=1e-6, vmax=100)
    figure.colorbar(mesh, label="segments used (%)", extend="min", pad=0.01)
    axes.set_title("Coverage (grey: no data; orange: data, but all rejected)")
    name_rows(axes, coverage.channels)
    date_axis(axes)
    return figure
