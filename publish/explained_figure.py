"""A station's dv/v beside its model, the model's terms, and what is left."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .style import INK, LINE, date_axis, literal, new_figure, remark

_NO_TERMS = ("dvv", "model", "residual", "offset", "model_error", "daily_model")
_MOST_STATIONS = 6
_MODEL = "#d95f02"


def explained_figure(table: xr.Dataset) -> Figure:
    """One station in three panels. Of several, each has one; of many, those with the most skill."""
    if table.sizes["station"] == 1:
        figure, one = new_figure(10, 7.5), table.isel(station=0).compute()
        top, middle, bottom = panels = figure.subplots(3, sharex=True, height_ratios=(3, 2, 2))
        _draw_model(top, one)
        terms = [str(name) for name in one if str(name).removesuffix("_percent") not in _NO_TERMS]
        for name in (taken := [name for name in terms if np.nan_to_num(one[name].values).any()]):
            middle.plot(
                one.date, one[name], linewidth=1.2, label=literal(one[name].long_name.removeprefix("the term of "))
            )
        if taken:
            middle.legend(fontsize=8, ncols=4, loc="upper left")
        else:
            remark(middle, "Nothing explains this station's dv/v beyond chance.")
        middle.set_ylabel("terms (%)")
        bottom.plot(one.date, one.residual_percent, ".-", markersize=1.5, linewidth=1, color=INK)
        bottom.set_ylabel("residual (%)")
    else:
        order = np.argsort(-np.nan_to_num(table.skill.values, nan=-np.inf), kind="stable")[:_MOST_STATIONS]
        figure = new_figure(10, 1 + 1.7 * len(order))
        panels = figure.subplots(len(order), sharex=True)
        for axes, index in zip(panels, sorted(order), strict=True):
            _draw_model(axes, table.isel(station=index).compute())
        if len(order) < table.sizes["station"]:
            figure.suptitle(
                f"The {len(order)} of {table.sizes['station']} stations with the most skill; --station chooses others"
            )
    for axes in panels:
        axes.grid(alpha=0.25)
        axes.margins(x=0)
    panels[0].legend(fontsize=8, ncols=2, loc="upper left")
    date_axis(panels[-1], table.date.values)
    return figure


def _draw_model(axes: Axes, one: xr.Dataset) -> None:
    model, error, skill = one.model_percent, one.model_error_percent, float(one.skill)
    axes.plot(one.date, one.dvv_percent, ".-", markersize=1.5, linewidth=1, color=LINE, label="measured")
    axes.fill_between(one.date, model - error, model + error, color=_MODEL, alpha=0.25, linewidth=0)
    axes.plot(one.date, model, linewidth=1.3, color=_MODEL, label="model")
    judged = (
        "too few days left out to judge it" if np.isnan(skill) else f"skill {skill:.2f} on days left out of the fit"
    )
    axes.set_title(f"{literal(one.station.item())}: {judged}", fontsize=10)
    axes.set_ylabel("dv/v (%)")
