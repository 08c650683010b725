"""The picture of what changed between two surveys."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..style import EMPTY, FLAGGED, INK, LINE, new_figure, remark
from .sections import SEISMIC, clip_of, draw, thinned

_LEAST_CC = 0.3


def change_figure(change: xr.Dataset, baseline: xr.DataArray, settings: dict[str, Any]) -> Figure:
    figure, table = new_figure(14, 11), thinned(change.assign(baseline=baseline))
    panels = figure.subplot_mosaic("bm\nds\nun", sharex=True, height_ratios=(3, 3, 1.7))
    top = clip_of(table.baseline.values)
    sections = {
        "b": ("Baseline", table.baseline),
        "m": ("Monitor, matched", table.baseline + table.difference),
        "d": ("Monitor less baseline", table.difference),
    }
    for key, (title, values) in sections.items():
        draw(panels[key], values, "amplitude", SEISMIC, (-top, top), False)
        panels[key].set(title=title, xlabel="")
    shift_ms = 1000 * table.time_shift_s.where(table.time_cc >= _LEAST_CC)
    most = max(clip_of(shift_ms.values, 99.5), 100 / table.attrs["dominant_hz"])
    draw(panels["s"], shift_ms, "monitor later by (ms)", "PuOr_r", (-most, most), False)
    panels["s"].set(title=f"Time shift; grey where the correlation is under {_LEAST_CC}", xlabel="", facecolor=EMPTY)
    for key in "bs":
        panels[key].plot(table.cmp, table.horizon_s, ":", color=INK, linewidth=1, scaley=False)
    is_floor = next(step for step in settings["steps"] if step["step"] == "compare")["horizon_s"] is None
    values, errors = (
        (table.uplift_m, table.uplift_error_m) if is_floor else (1000 * table.shift_s, 1000 * table.shift_error_s)
    )
    _profile(panels["u"], values, errors, table.trusted > 0, settings["unchanged_cmps"])
    panels["u"].set(xlabel="CMP", ylabel="uplift of the sea floor (m)" if is_floor else "shift at the horizon (ms)")
    panels["n"].plot(table.cmp, table.nrms_percent, color=LINE)
    panels["n"].set(xlabel="CMP", ylabel=f"NRMS at the {'sea floor' if is_floor else 'horizon'} (%)", ylim=(0, None))
    return figure


def _profile(
    axes: Axes, values: xr.DataArray, errors: xr.DataArray, trusted: xr.DataArray, zone: list[int] | None
) -> None:
    cmps, good = values.cmp.values, values.where(trusted)
    if not np.isfinite(values).any():
        return remark(axes, "There is no horizon to measure at")
    axes.axhline(0, color=EMPTY, linewidth=1)
    if zone:
        axes.axvspan(
            max(zone[0], cmps[0]),
            min(zone[1], cmps[-1]),
            color=EMPTY,
            alpha=0.4,
            linewidth=0,
            label="declared unchanged",
        )
    axes.fill_between(cmps, good - errors, good + errors, color=LINE, alpha=0.25, linewidth=0)
    axes.plot(cmps, good, color=LINE, label="with its error")
    if trusted.any():
        axes.set_ylim(axes.get_ylim())
    if not trusted.all():
        axes.plot(cmps, values.where(~trusted), ".", color=FLAGGED, markersize=3, label="not trusted")
    axes.legend(fontsize=8)
    return None
