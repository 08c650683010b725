"""The picture of a receiver gather."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ...science.reflection.conditioning import balanced
from ...science.reflection.gathers import unmuted
from ..style import INK, literal, new_figure
from .sections import SEISMIC, clip_of, edges

_MOST_SHOTS, _MOST_SAMPLES = 1500, 4000


def receiver_figure(gather: xr.Dataset, water_m_s: float) -> Figure:
    figure = new_figure(11, 7)
    shown = gather.isel(
        shot=slice(None, None, -(-gather.sizes["shot"] // _MOST_SHOTS)),
        time=slice(None, None, -(-gather.sizes["time"] // _MOST_SAMPLES)),
    )
    samples, time_s, offset_km = shown.amplitude.values, shown.time.values, shown.offset_m.values / 1000
    even = np.linspace(offset_km[0], offset_km[-1], len(offset_km))
    nearest = np.interp(even, offset_km, np.arange(len(even))).round().astype(int)
    values = unmuted(balanced(samples, len(time_s) // 4 | 1, 0.01 * clip_of(samples)))[nearest]
    values[np.abs(offset_km[nearest] - even) > 1.5 * np.ptp(even) / max(1, len(even) - 1)] = 0
    axes = figure.add_subplot()
    image = axes.imshow(values.T, SEISMIC, aspect="auto", vmin=-3, vmax=3, extent=(*edges(even), *edges(time_s)[::-1]))
    figure.colorbar(image, ax=axes, label="amplitude after AGC", shrink=0.85, pad=0.015, aspect=28)
    axes.plot(
        offset_km,
        shown.direct_path_m / water_m_s,
        ":",
        color=INK,
        label="the direct wave, by the geometry",
        scaley=False,
    )
    number, name = gather.attrs["instrument"], gather.attrs["name"]
    title = f"Instrument {number}" + f" ({literal(name)})" * (name != str(number))
    axes.set(xlabel="offset (km)", ylabel="time since the shot (s)", title=title)
    axes.legend(loc="upper right")
    return figure
