"""Pictures of sections: images, velocities and attributes, by CMP and time or depth."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...science.reflection.conditioning import balanced
from ..style import INK, new_figure

_MOST_CMPS, _MOST_SAMPLES = 2000, 3000
SEISMIC = "RdBu_r"
_ATTRIBUTES = {
    "envelope": ("envelope (units of the image)", "magma"),
    "rms": ("RMS amplitude (units of the image)", "magma"),
    "frequency_hz": ("instantaneous frequency (Hz)", "viridis"),
    "chaos": ("chaos (0 layered, 1 chaotic)", "cividis"),
}


def thinned(table: xr.Dataset) -> xr.Dataset:
    """Loaded, with no more CMPs and samples than a picture has room for."""
    limits = {"cmp": _MOST_CMPS, "time": _MOST_SAMPLES, "depth": _MOST_SAMPLES}
    return table.isel(
        {dim: slice(None, None, -(-size // limits[dim])) for dim, size in table.sizes.items() if dim in limits}
    ).compute()


def clip_of(values: np.ndarray, percentile: float = 99.3) -> float:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.percentile(sizes, percentile)) if sizes.size else 1.0


def edges(values: np.ndarray) -> tuple[float, float]:
    half = (values[-1] - values[0]) / (len(values) - 1) / 2 if len(values) > 1 else 0.5
    return float(values[0] - half), float(values[-1] + half)


def draw(
    axes: Axes, values: xr.DataArray, label: str, colours: str, limits: tuple[float, float], distances: bool = True
) -> None:
    down, cmps = str(values.dims[1]), values.cmp.values
    extent = (*edges(cmps), *edges(values[down].values)[::-1])
    image = axes.imshow(
        values.values.T,
        colours,
        aspect="auto",
        vmin=limits[0],
        vmax=limits[1],
        extent=extent,
        interpolation_stage="data",
    )
    axes.figure.colorbar(image, ax=axes, label=label, shrink=0.85, pad=0.015, aspect=28)
    across = f"crossline, on inline {int(values.inline[0])}" if "inline" in values.coords else "CMP"
    axes.set(xlabel=across, ylabel="two-way time (s)" if down == "time" else "depth below sea level (m)")
    axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]
    if distances and (length_m := float(np.ptp(values.distance_m.values))):
        unit, name = (1000, "km") if length_m > 2000 else (1, "m")
        step = length_m / unit / float(np.ptp(cmps))
        above = axes.secondary_xaxis(
            "top", functions=(lambda c: (c - cmps[0]) * step, lambda d: np.divide(d, step) + cmps[0])
        )
        above.set_xlabel(f"distance along the line ({name})")


def image_figure(table: xr.Dataset, title: str, agc: bool = False) -> Figure:
    figure, values, label = new_figure(11, 6.5), thinned(table).amplitude, "amplitude"
    if agc:
        values, label = (
            values.copy(data=balanced(values.values, values.shape[1] // 6 | 1, 0.005 * clip_of(values.values))),
            "amplitude after AGC",
        )
    top, axes = clip_of(values.values), figure.add_subplot()
    is_signed = bool((values < 0).any())
    draw(axes, values, label, SEISMIC if is_signed else "gray_r", (-top * is_signed, top))
    axes.set_title(title)
    return figure


def velocity_figure(table: xr.Dataset) -> Figure:
    figure, table = new_figure(11, 8.5), thinned(table)
    sure = table.supported.values > 0
    panels = figure.subplots(2, sharex=True, sharey=True)
    for axes, name, label in zip(
        panels, ("rms_m_s", "interval_m_s"), ("RMS velocity (m/s)", "interval velocity (m/s)"), strict=True
    ):
        shown = table[name].values[sure] if sure.mean() > 0.3 else table[name].values
        draw(axes, table[name], label, "viridis", (float(shown.min()) - 1, float(shown.max()) + 1), axes is panels[0])
        if not sure.all():
            across = np.concatenate([[edges(table.cmp.values)[0]], table.cmp.values, [edges(table.cmp.values)[1]]])
            doubt = np.pad(~sure, ((1, 1), (0, 0)), "edge").T.astype(float)
            axes.contourf(across, table.time, doubt, [0.5, 2], colors=[(1, 1, 1, 0.35)], hatches=["//"])
    panels[0].set(xlabel="", title="Velocity")
    if not sure.all():
        figure.legend(
            handles=[Patch(facecolor="white", edgecolor=INK, hatch="//", label="poorly supported")],
            loc="outside lower right",
        )
    return figure


def attributes_figure(table: xr.Dataset) -> Figure:
    figure, table = new_figure(13, 8.5), thinned(table)
    for axes, (name, (label, colours)) in zip(
        figure.subplots(2, 2, sharex=True, sharey=True).flat, _ATTRIBUTES.items(), strict=True
    ):
        draw(axes, table[name], label, colours, (0, 1 if name == "chaos" else clip_of(table[name].values)), False)
        axes.label_outer()
    figure.suptitle(f"Attributes of the {table.attrs['section']}")
    return figure
