"""One day's map."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..science.maps.geometry import unwrap_longitude
from .coastlines import Box, shores
from .dates import date_texts
from .style import INK, LAND, SCALES, WATER, literal, new_figure, remark

_NAMED_STATIONS = 40


def map_figure(
    grid: xr.DataArray, stations: xr.DataArray, limits: tuple[float, float] | None = None, mark_silent: bool = True
) -> Figure:
    """`grid` and `stations` are the same variable on one date."""
    west, east, south, north = map_box(grid)
    shape = (north - south) / ((east - west) * np.cos(np.radians((south + north) / 2)))
    # Fixed margins, because automatic layout clips the labels of axes whose shape is fixed.
    tall = float(np.clip(5.4 * shape, 2.8, 8))
    figure = new_figure(7.6, tall + 0.9)
    figure.set_layout_engine("none")
    axes = figure.add_axes((0.11, 0.45 / (tall + 0.9), 0.71, tall / (tall + 0.9)))
    draw_map(axes, grid, stations, limits, mark_silent)
    return figure


def map_title(grid: xr.DataArray) -> str:
    return f"{SCALES[str(grid.name)].label} on {str(date_texts(grid.date)).replace('T', ' at ')}"


def map_box(grid: xr.DataArray) -> Box:
    """The grid with a margin, widened so that a line of stations does not give a sliver."""
    longitude, latitude = grid.longitude.values, grid.latitude.values
    squeeze = max(0.02, float(np.cos(np.radians(latitude.mean()))))
    width, height = np.ptp(longitude) * squeeze, np.ptp(latitude)
    half_x, half_y = 0.65 * max(width, 0.75 * height) / squeeze, 0.6 * max(height, 0.6 * width)
    x, y = (longitude[0] + longitude[-1]) / 2, (latitude[0] + latitude[-1]) / 2
    return x - half_x, x + half_x, max(-90.0, y - half_y), min(90.0, y + half_y)


def draw_map(
    axes: Axes,
    grid: xr.DataArray,
    stations: xr.DataArray,
    limits: tuple[float, float] | None = None,
    mark_silent: bool = True,
) -> None:
    scale, box, values = SCALES[str(grid.name)], map_box(grid), stations.values
    # An inversion's map can go beyond its stations.
    low, high = limits or max(scale.limits(values), scale.limits(grid.values), key=lambda both: both[1])
    axes.set_facecolor(WATER)
    for shore in shores(box):
        axes.fill(*shore.points.T, color=LAND if shore.is_land else WATER, linewidth=0, zorder=0)
        axes.plot(*shore.coast.T, color="#59636e", linewidth=0.7, zorder=2)
    mesh = axes.pcolormesh(
        grid.longitude, grid.latitude, grid.values, cmap=scale.colours, vmin=low, vmax=high, zorder=1
    )

    x, y = unwrap_longitude(stations.longitude.values), stations.latitude.values
    few, silent = len(x) <= _NAMED_STATIONS, np.isnan(values)
    marks: dict[str, Any] = {"s": 60 if few else 7, "marker": "^", "linewidths": 0.8 if few else 0.3, "zorder": 3}
    axes.scatter(x, y, c=values, cmap=scale.colours, vmin=low, vmax=high, edgecolors=INK, plotnonfinite=True, **marks)
    is_of_cells = grid.name == "resolution"
    if is_of_cells:
        axes.scatter(x, y, c="white", edgecolors=INK, **marks)
    elif mark_silent and silent.any():
        axes.scatter(x[silent], y[silent], c="#9aa0a6", edgecolors=INK, label="no value", **marks)
        axes.legend(loc="lower left", fontsize=8)
    if silent.all() and not is_of_cells:
        remark(axes, "No station has a value on this day.")
    elif grid.isnull().all() and not is_of_cells:
        remark(axes, "No cell is resolved on this day: see --variable resolution, and maps.prior_percent.")
    for name, point in zip(stations.station.values, zip(x, y, strict=True), strict=True) if few else ():
        label = axes.annotate(literal(name), point, xytext=(0, 6), textcoords="offset points", ha="center", fontsize=7)
        label.set_path_effects([withStroke(linewidth=1.8, foreground="white", alpha=0.85)])

    axes.set(xlim=box[:2], ylim=box[2:], title=map_title(grid))
    axes.set_aspect(1 / max(0.02, np.cos(np.radians((box[2] + box[3]) / 2))))
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda v, _: _degrees((v + 180) % 360 - 180, "EW")))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda v, _: _degrees(v, "NS")))
    caption = f"\u2190 slower      {scale.label}      faster \u2192" if scale.colours == "RdBu" else scale.label
    axes.figure.colorbar(mesh, cax=axes.inset_axes((1.03, 0.1, 0.035, 0.8)), label=caption)


def _degrees(value: float, sides: str) -> str:
    return f"{round(abs(value), 6):.8g}°{sides[int(value < 0)] if 0 < abs(value) < 180 else ''}"
