"""dv/v as date against frequency."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import ArrayLike

from ..science.maps.stations import weights_of
from .style import EMPTY, SCALES, date_axis, day_edges, literal, new_figure, remark

_AS_PANELS = 3


def spectrum_figure(table: xr.Dataset) -> Figure:
    """A few stations each by itself; more as their weighted mean. Beside each is its usual error."""
    dvv, error, names = table.dvv_percent.values, table.error_percent.values, [*map(literal, table.station.values)]
    if len(names) > _AS_PANELS:
        weight = np.where(np.isnan(dvv), 0, weights_of(error))
        with np.errstate(invalid="ignore"):
            dvv = (np.nansum(weight * dvv, axis=0) / weight.sum(axis=0))[None]
            # Each pair is in two stations.
            error = (np.sqrt(2 * np.nansum((weight * error) ** 2, axis=0)) / weight.sum(axis=0))[None]
        names = [f"the mean of {len(names)} stations"]
    figure = new_figure(10.5, 1.6 + 3 * len(names))
    panels = figure.subplots(len(names), 2, sharex="col", sharey=True, width_ratios=(6, 1), squeeze=False)
    # The colours go by the better half of the values, or the noisiest frequency would set them.
    usual = float(np.nanmedian(error)) if np.isfinite(error).any() else 0.0
    scale, frequency = SCALES["dvv_percent"], table.frequency.values
    low, high = scale.limits(np.where(error <= usual, dvv, np.nan))
    step = (frequency[1] / frequency[0]) ** 0.5
    corners = day_edges(table.date.values), np.append(frequency / step, frequency[-1] * step)
    for (image, side), name, values, errors in zip(panels, names, dvv, error, strict=True):
        image.set_facecolor(EMPTY)
        shown = np.where(errors > max(high, 2 * usual), np.nan, values)
        mesh = image.pcolormesh(*corners, shown, cmap=scale.colours, vmin=low, vmax=high, rasterized=True)
        image.set(yscale="log", ylabel="frequency (Hz)", title=f"Velocity change by frequency: {name}")
        _plain_ticks(image.yaxis)
        side.plot(np.ma.median(np.ma.masked_invalid(errors), axis=1), frequency, ".-")
        side.set_xlim(left=0)
        side.grid(alpha=0.25)
        if "depth_km" in table.coords:
            _depth_axis(side, float(table.depth_km[0] * frequency[0]))
        if np.isnan(values).all():
            remark(image, "No frequency has a coda that can be trusted on these days.")
    panels[-1, 1].set_xlabel("usual error (%)")
    date_axis(panels[-1, 0], table.date.values)
    label = f"\u2190 slower      {scale.label}      faster \u2192          grey: no value, or an error beyond the scale"
    figure.colorbar(mesh, ax=panels[:, 0], location="bottom", label=label, aspect=50, pad=0.02, extend="both")
    return figure


def _plain_ticks(axis: Axis) -> None:
    axis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def _depth_axis(axes: Axes, km_hz: float) -> None:
    def turned(values: ArrayLike) -> np.ndarray:
        return km_hz / np.maximum(values, 1e-12)

    depth = axes.secondary_yaxis("right", functions=(turned, turned))
    depth.set_ylabel(f"rough depth (km), at {3 * km_hz:g} km/s")
    _plain_ticks(depth.yaxis)
