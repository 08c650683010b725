"""Pictures of hydrate, gas and pore pressure: sections, maps, and the tie."""

import numpy as np
import xarray as xr
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from ...science.rocks.pressure import CLASSES
from ...storage.surveys.volumes import as_volume
from ..style import EMPTY, INK, LINE, new_figure, remark
from .sections import SEISMIC, clip_of, draw, edges, thinned

_CLASS_COLOURS = ListedColormap(["#dde7ee", "#1f5f9e", "#d9701e", "#a01c5c"])
_MAPS = {
    "bsr_m": "BSR below the sea floor (m)",
    "horizon_hydrate_load_bearing": "hydrate at the horizon",
    "hydrate_column_m": "column of pure hydrate (m)",
    "gas_column_m": "column of pure gas (m)",
}


def rocks_figure(table: xr.Dataset) -> Figure:
    """Grey is not measured, or does not apply."""
    (held,) = np.nonzero(np.isfinite(table.hydrate_column_m.values))
    table = table.isel(cmp=slice(held[0], held[-1] + 1)) if len(held) > 1 else table
    excess = table.pore_pressure_mpa - table.hydrostatic_mpa
    shown = {
        "Vp (m/s)": (table.vp_m_s, "viridis", False),
        "P impedance (10⁶ kg/m²/s)": (table.zp / 1e6, "viridis", False)
        if "zp" in table
        else (table.porosity, "viridis", False),
        "hydrate, load-bearing (share of pores)": (table.hydrate_load_bearing, "Blues", True),
        "its error": (table.hydrate_load_bearing_error, "Blues", True),
        "gas, uniform (share of pores)": (table.gas, "Oranges", True),
        "pore pressure above hydrostatic (MPa)": (excess, "PuOr_r", False),
        "class": (table["class"], _CLASS_COLOURS, False),
        "error of the pore pressure (MPa)": (table.pore_pressure_mpa_error, "Purples", True),
    }
    figure, loaded = (
        new_figure(14, 12),
        thinned(xr.Dataset({str(n): values for n, (values, _, _) in enumerate(shown.values())})),
    )
    for axes, values, (label, (_, colours, from_zero)) in zip(
        figure.subplots(4, 2, sharex=True, sharey=True).flat, loaded.values(), shown.items(), strict=True
    ):
        known = values.values[np.isfinite(values.values)]
        limits = (
            (0.0, max(clip_of(known), 0.1))
            if from_zero
            else tuple(np.percentile(known, [0.5, 99.5]).tolist())
            if known.size
            else (0.0, 1.0)
        )
        limits = (
            (-0.5, 3.5)
            if label == "class"
            else (-(top := max(clip_of(known), 2)), top)
            if colours == "PuOr_r"
            else limits
        )
        draw(axes, values, "porosity" if "impedance" in label and "zp" not in table else label, colours, limits, False)  # type: ignore[arg-type]
        axes.set_facecolor(EMPTY)
        axes.label_outer()
        if label == "class" and (bar := axes.images[0].colorbar):
            bar.set_ticks(range(len(CLASSES)), labels=CLASSES)
    return figure


def maps_figure(table: xr.Dataset) -> Figure:
    """Of a line, they are profiles."""
    table, figure = as_volume(table.compute()), new_figure(12, 8)
    for axes, (name, label) in zip(figure.subplots(2, 2).flat, _MAPS.items(), strict=True):
        values = table[name]
        if not np.isfinite(values).any():
            remark(axes, f"{label}: there is no BSR")
        elif "inline" in table.dims:
            extent = (*edges(table.crossline.values), *edges(table.inline.values))
            figure.colorbar(
                axes.imshow(values, origin="lower", aspect="auto", extent=extent, interpolation="nearest"),
                ax=axes,
                label=label,
            )
            axes.set(xlabel="crossline", ylabel="inline", facecolor=EMPTY)
            axes.locator_params(integer=True)
        else:
            error = table.get(f"{name}_error", 0)
            axes.fill_between(table.cmp, values - error, values + error, color=LINE, alpha=0.25, linewidth=0)
            axes.plot(table.cmp, values, color=LINE)
            axes.set(xlabel="CMP", ylabel=label)
    return figure


def tie_figure(tie: xr.Dataset) -> Figure:
    gathers = {
        name: title
        for name, title in (("recorded", f"Angle gather at CMP {tie.attrs['cmp']}"), ("synthetic", "From the well"))
        if name in tie
    }
    figure, top = new_figure(4 + 3.5 * len(gathers), 7), clip_of(tie.recorded.values[:, len(tie.lag) :], 98)
    first, *panels = figure.subplots(1, 1 + len(gathers))
    for wavelet, words, colour in zip(tie.wavelet[[0, -1]], ("near angles", "far angles"), (LINE, INK), strict=True):
        first.plot(wavelet, 1000 * tie.lag, color=colour, label=words)
    first.set(title="Wavelets", xlabel="amplitude of a coefficient of 1", ylabel="time (ms)")
    first.invert_yaxis()
    first.legend()
    for axes, (name, title) in zip(panels, gathers.items(), strict=True):
        extent = (*edges(tie.angle.values), *edges(tie.below_s.values)[::-1])
        image = axes.imshow(
            tie[name].T, SEISMIC, aspect="auto", vmin=-top, vmax=top, extent=extent, interpolation="nearest"
        )
        axes.set(title=title, xlabel="angle (degrees)", ylabel="time below the sea floor (s)", facecolor=EMPTY)
    figure.colorbar(image, ax=panels, label="amplitude", shrink=0.85)
    if "synthetic" in tie:
        figure.suptitle(
            f"The well is moved by {1000 * tie.attrs['shift_s']:+.0f} ms, and correlates at "
            f"{tie.attrs['correlation']:.2f}"
        )
    return figure
