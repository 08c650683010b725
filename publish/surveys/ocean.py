"""Pictures of the sea's sound speed and temperature, and of casts."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ..style import EMPTY, INK, LINE, literal, new_figure
from .sections import clip_of, draw, thinned

_SHOWN = {
    "sound_speed_m_s": ("sound speed (m/s)", "viridis"),
    "temperature_c": ("temperature (°C)", "inferno"),
    "sound_speed_m_s_error": ("speed's error (m/s)", "magma_r"),
    "sound_speed_change_m_s": ("change of speed (m/s)", "RdBu_r"),
}
_MOST_CASTS = 6


def ocean_figure(table: xr.Dataset) -> Figure:
    table = thinned(table[names := [name for name in _SHOWN if name in table]])
    figure, (held,) = (
        new_figure(11, 1 + 2.6 * len(names)),
        np.nonzero(np.isfinite(table.sound_speed_m_s.values).any(axis=0)),
    )
    table = table.isel(time=slice(held[0], held[-1] + 1)) if len(held) > 1 else table
    for axes, name in zip(figure.subplots(len(names), sharex=True, sharey=True), names, strict=True):
        known = table[name].values[np.isfinite(table[name].values)]
        limits = (
            (-clip_of(known), clip_of(known))
            if "change" in name
            else (float(known.min()), float(known.max()))
            if known.size
            else (0.0, 1.0)
        )
        draw(axes, table[name], *_SHOWN[name], limits, False)
        axes.set_facecolor(EMPTY)
        axes.label_outer()
    return figure


def casts_figure(casts: xr.Dataset) -> Figure:
    names = list(dict.fromkeys(casts["cast"].values))[:_MOST_CASTS]
    figure = new_figure(1.5 + 3.5 * len(names), 7)
    for axes, name in zip(figure.subplots(1, len(names), squeeze=False)[0], names, strict=True):
        own = casts.isel(row=casts["cast"].values == name)
        low, high = own.seismic_m_s - own.seismic_m_s_error, own.seismic_m_s + own.seismic_m_s_error
        axes.fill_betweenx(own.depth_m, low, high, color=LINE, alpha=0.25, linewidth=0)
        axes.plot(own.seismic_m_s, own.depth_m, color=LINE, label="seismic, with its error")
        axes.plot(own.sound_speed_m_s, own.depth_m, color=INK, linewidth=1, label="cast")
        axes.set(
            title=literal(name), xlabel="sound speed (m/s)", ylabel="depth (m)", ylim=(float(own.depth_m.max()), 0)
        )
        axes.legend(loc="lower right")
    return figure
