"""Pictures of dv/v and of coverage, with time along the bottom."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from ..config.calendar import Calendar
from ..science.outliers import UNTRUSTED, Flag, flag_text
from .coverage import Coverage
from .dates import stack_s
from .spacing import joined, widened
from .style import EMPTY, FLAGGED, INK, LINE, SCALES, date_axis, day_edges, literal, name_rows, new_figure, remark

_AS_LINES = 8


def series_figure(table: xr.Dataset, spacing: int = 1) -> Figure:
    """A few pairs or stations as lines with their errors; many as their median, above an image of all.

    Values that are `spacing` days apart are joined. Those that cannot be trusted are in no line or median.
    """
    dim = "pair" if "pair" in table.dims else "station"
    table = table.sortby(dim)
    flags = table.flag.values.astype(np.uint16) if "flag" in table else np.zeros(table.dvv_percent.shape, np.uint16)
    flags = np.where(flags & Flag.NO_DATA, 0, flags)
    trusted = np.where(flags & UNTRUSTED, np.nan, table.dvv_percent.values)
    figure, is_sharp = new_figure(10, 6.5), "sharp_percent" in table
    if table.sizes[dim] <= _AS_LINES:
        top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        _draw_lines(top, bottom, table, trusted, flags, spacing)
    else:
        top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 3))
        leading = table.sharp_percent.values if is_sharp else trusted
        _draw_many(top, bottom, table[dim], table.date.values, leading, flags, spacing)
    if is_sharp:
        mark_provisional(top, table)
    if np.isnan(trusted).all():
        why = f"Flags: {_flag_names(flags)}" if flags.any() else "`codawatch export pairs` gives each value's flags."
        remark(top, f"No value can be trusted on these days.\n{why}")
    noun = Calendar(stack_s(table.date)).noun
    top.axhline(0, color=INK, linewidth=0.6)
    top.set(ylabel="dv/v (%)", title=f"Velocity change by {dim}" + f", {noun} by {noun}" * is_sharp)
    top.grid(alpha=0.25)
    figure.legend(*top.get_legend_handles_labels(), loc="outside lower center", fontsize=8, ncols=3, frameon=False)
    bottom.set_xlim(*day_edges(table.date.values)[[0, -1]])
    date_axis(bottom, table.date.values)
    return figure


def mark_provisional(axes: Axes, stations: xr.Dataset) -> None:
    if (newest := stations.provisional.values).any():
        edges = day_edges(stations.date.values)[[newest.argmax(), -1]]
        axes.axvspan(*edges, color=EMPTY, alpha=0.5, linewidth=0, zorder=0, label="provisional")


def _flag_names(flags: np.ndarray) -> str:
    return flag_text(int(np.bitwise_or.reduce(flags, axis=None))).replace("+", ", ")


def _draw_lines(
    top: Axes, bottom: Axes, table: xr.Dataset, trusted: np.ndarray, flags: np.ndarray, spacing: int
) -> None:
    names, dates = table[table.dvv_percent.dims[0]].values, table.date.values
    errors, cc = table.error_percent.values, table.cc.values
    raw = table.raw_percent.values if "raw_percent" in table else trusted
    size = 2 if spacing == 1 else 4
    for row, (name, values, error) in enumerate(zip(names, trusted, errors, strict=True)):
        at, colour = joined(values, spacing), f"C{row}"
        if "sharp_percent" in table:
            top.plot(dates[at], values[at], ":", color=colour, linewidth=1)
            values, error = table.sharp_percent.values[row], table.sharp_error_percent.values[row]
            at = joined(values, spacing)
        top.plot(dates[at], values[at], ".-", color=colour, markersize=size, linewidth=1.2, label=literal(name))
        top.fill_between(dates[at], (values - error)[at], (values + error)[at], color=colour, alpha=0.18, linewidth=0)
        at = joined(cc[row], spacing)
        bottom.plot(dates[at], cc[row, at], ".-", markersize=size, color=colour, linewidth=1)

    if "sharp_percent" in table:
        top.plot([], [], ":", color=INK, linewidth=1, label="dotted: current windows")
    untrusted = flags & UNTRUSTED > 0
    flagged = np.where(untrusted, np.where(table.dvv_percent.isnull(), raw, table.dvv_percent), np.nan)
    if len(names) == 1 and "raw_percent" in table:
        top.plot(dates, np.where(untrusted, np.nan, raw)[0], ".", color="#888", markersize=3, label="raw", zorder=0)
    marked = np.where((flags > 0) & ~untrusted, trusted, np.nan)
    # A wild value must not flatten the good ones, so it is drawn at the edge.
    low, high = (-np.inf, np.inf) if np.isnan(trusted).all() else np.array([[1.5, -0.5], [-0.5, 1.5]]) @ top.get_ylim()
    for values, marker, meaning in (
        (marked, "o", "marked, but used"),
        (np.where((flagged >= low) & (flagged <= high), flagged, np.nan), "x", "not trusted"),
        (np.where(flagged > high, high, np.nan), "^", "not trusted, above the scale"),
        (np.where(flagged < low, low, np.nan), "v", "not trusted, below the scale"),
    ):
        if (shown := ~np.isnan(values)).any():
            style: dict[str, Any] = {
                "marker": marker,
                "markersize": 4,
                "markerfacecolor": "white",
                "markeredgewidth": 0.8,
            }
            for row in range(len(names)):
                top.plot(dates[shown[row]], values[row, shown[row]], linestyle="", color=f"C{row}", **style)
            top.plot([], [], linestyle="", color=INK, label=f"{meaning}: {_flag_names(flags[shown])}", **style)
    bottom.set(ylabel="correlation C", ylim=(0, 1.03))
    bottom.grid(alpha=0.25)
    if np.isnan(cc).all():
        remark(bottom, "There is no C.")


def _draw_many(
    top: Axes, bottom: Axes, names: xr.DataArray, dates: np.ndarray, dvv: np.ndarray, flags: np.ndarray, spacing: int
) -> None:
    untrusted = flags & UNTRUSTED > 0
    if spacing > 1:
        filled = np.array([widened(has_data, spacing) for has_data in untrusted | ~np.isnan(dvv)])
        wide, untrusted = (np.take_along_axis(values, filled, axis=1) for values in (dvv, untrusted))
    else:
        wide = dvv
    low, middle, high = np.full((3, len(dates)), np.nan)
    if (some := np.isfinite(dvv).any(axis=0)).any():
        low[some], middle[some], high[some] = np.nanpercentile(wide[:, some], (10, 50, 90), axis=0)
    at = joined(middle, spacing)
    top.fill_between(dates[at], low[at], high[at], color=LINE, alpha=0.2, linewidth=0, label="10th to 90th percentile")
    top.plot(dates[at], middle[at], ".-", markersize=2, color=LINE, label=f"median of {len(names)} {names.name}s")

    scale, corners = SCALES["dvv_percent"], (day_edges(dates), np.arange(len(names) + 1))
    least, most = scale.limits(dvv)
    bottom.set_facecolor(EMPTY)
    mesh = bottom.pcolormesh(*corners, wide, cmap=scale.colours, vmin=least, vmax=most, rasterized=True)
    if untrusted.any():
        bottom.pcolormesh(*corners, np.where(untrusted, 1, np.nan), cmap=ListedColormap([FLAGGED]), rasterized=True)
        top.plot([], [], "s", color=FLAGGED, label=f"not trusted: {_flag_names(flags & UNTRUSTED)}")
    bottom.figure.colorbar(mesh, ax=bottom, label=f"{scale.label}; grey: no value", pad=0.01)
    name_rows(bottom, list(names.values))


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
