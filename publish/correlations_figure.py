"""Pictures of correlations, with the lags on which dv/v is measured."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from .spacing import spacing_days, widened
from .style import EMPTY, INK, LINE, date_axis, day_edges, literal, new_figure, remark

_CODA = "#0b7a4b"
_MOST_STACKS = 40
_SIDES = {"both": (1, -1), "causal": (1,), "acausal": (-1,)}


def correlations_figure(table: xr.Dataset) -> Figure:
    """One pair's correlations day by day beside their stack, or several pairs' stacks by distance."""
    if table.sizes["pair"] == 1:
        return _by_day(table.isel(pair=0).compute())
    order = np.argsort(table.distance_km.values, kind="stable")
    return _by_distance(
        table.isel(pair=np.sort(order[np.unique(np.linspace(0, len(order) - 1, _MOST_STACKS).astype(int))]))
    )


def _codas(pair: xr.Dataset) -> list[list[float]]:
    return [
        sorted(sign * float(lag) for lag in (pair.coda_start_s, pair.coda_end_s)) for sign in _SIDES[pair.side.item()]
    ]


def _near_coda(table: xr.Dataset) -> xr.Dataset:
    reach_s = 1.5 * float(table.coda_end_s.max())
    return table.sel(lag=slice(-reach_s, reach_s))


def _stack(table: xr.Dataset) -> np.ndarray:
    return ((table.correlation * table.segments).sum("date") / table.segments.sum("date").clip(min=1)).values


def _coda_size(pair: xr.Dataset, values: np.ndarray) -> float:
    """The direct wave or the peak at zero lag is far stronger, and would hide the coda if it set the scale."""
    lag = np.abs(pair.lag.values)
    inside = np.abs(values[..., (lag >= float(pair.coda_start_s)) & (lag <= float(pair.coda_end_s))])
    some = next((part[part > 0] for part in (inside, np.abs(values)) if (part > 0).any()), np.ones(1))
    return float(np.percentile(some, 99))


def _by_day(pair: xr.Dataset) -> Figure:
    pair = _near_coda(pair)
    figure, lag, has_data = new_figure(10, 6.5), pair.lag.values, pair.segments.values > 0
    image, beside = figure.subplots(1, 2, sharey=True, width_ratios=(5, 1))
    daily, stack = pair.correlation.values, _stack(pair)
    top, shown = _coda_size(pair, daily), daily[widened(has_data, spacing_days(has_data[None]))]
    lag_edges = np.append(lag, 2 * lag[-1] - lag[-2]) - (lag[1] - lag[0]) / 2
    image.set_facecolor(EMPTY)
    mesh = image.pcolormesh(
        day_edges(pair.date.values), lag_edges, shown.T, cmap="PuOr", vmin=-top, vmax=top, rasterized=True
    )
    figure.colorbar(mesh, ax=beside, extend="both", label="correlation; grey: none")
    beside.plot(stack, lag, color=INK, linewidth=0.6)
    for start_s, end_s in _codas(pair):
        beside.axhspan(start_s, end_s, color=_CODA, alpha=0.15, linewidth=0)
        for edge_s in (start_s, end_s):
            image.axhline(edge_s, color=_CODA, linewidth=1.2)
    reach = 1.05 * min(float(np.abs(stack).max()) or 1, 6 * _coda_size(pair, stack))
    beside.set(xlim=(-reach, reach), xticks=[0], title=f"Stack of {has_data.sum():,}")
    apart = f", {float(pair.distance_km):.3g} km" * bool(pair.distance_km > 0)
    coda = f"coda from {float(pair.coda_start_s):.3g} to {float(pair.coda_end_s):.3g} s, in green"
    image.set(ylabel="lag (s)", ylim=lag_edges[[0, -1]], title=f"{literal(pair.pair.item())}{apart}\n{coda}")
    if not has_data.any():
        remark(image, "There is no correlation on these days.")
    date_axis(image, pair.date.values)
    return figure


def _by_distance(table: xr.Dataset) -> Figure:
    """Components share a distance, so where there are several the stacks are evenly spaced instead."""
    table = _near_coda(table)
    order = np.lexsort((table.pair.values, table.distance_km.values))
    stacks, table = _stack(table)[order], table.isel(pair=order)
    lag, distance, count = table.lag.values, table.distance_km.values, len(order)
    to_scale = len(np.unique(distance)) > 0.75 * count
    offsets = distance if to_scale else np.arange(count)
    height = 1.2 * max(np.ptp(offsets), 0.1 * offsets.max()) / max(12, count) if to_scale else 0.55
    figure = new_figure(10, 6.5 if count <= 24 else 9)
    axes = figure.subplots()
    for row, (stack, offset) in enumerate(zip(stacks, offsets, strict=True)):
        # Stacks at nearly the same distance overlap, and are told apart by colour.
        pair, colour = table.isel(pair=row), (INK, LINE)[row % 2]
        if stack.any():
            scaled = np.clip(stack / min(np.abs(stack).max(), 6 * _coda_size(pair, stack)), -1, 1)
            axes.plot(lag, offset + height * scaled, color=colour, linewidth=0.5)
        for coda in _codas(pair):
            axes.fill_between(coda, offset - height / 2, offset + height / 2, color=_CODA, alpha=0.15, linewidth=0)
        axes.annotate(
            literal(pair.pair.item()) + f", {distance[row]:.3g} km" * bool(distance[row] > 0),
            (1, offset),
            (1.03, (row + 0.5) / count),
            xycoords=("axes fraction", "data"),
            textcoords="axes fraction",
            va="center",
            fontsize=7,
            color=colour,
            arrowprops={"arrowstyle": "-", "color": "#888", "linewidth": 0.5, "relpos": (0, 0.5)},
        )
    axes.set(xlabel="lag (s)", xlim=(lag[0], lag[-1]), title="Stacked correlations, with each coda in green")
    axes.set(**{"ylabel": "distance (km)"} if to_scale else {"yticks": [], "ylim": (-0.6, count - 0.4)})
    if not stacks.any():
        remark(axes, "There is no correlation on these days.")
    return figure
