"""Pictures of gathers: by offset, as time slices, as a dispersion image, and by direction."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ..science.arrays.dispersion import Dispersion
from ..science.arrays.gather import Gather, symmetric
from ..science.arrays.spread import spacing_m
from .gather_analysis import direction_text, limits, pooled, sampled_sources
from .style import EMPTY, INK, LINE, literal, new_figure

_AS_WIGGLES, _MOST_BINS = 70, 300
_SLICES = (2, 4)


def _title(table: xr.Dataset) -> str:
    if "source" in table.dims:
        shown, count = len(sampled_sources(table)), table.sizes["source"]
        sources = f"{shown} of " * (shown < count) + f"{count:,} sources"
    else:
        sources = literal(table.source.item())
    corners = "-".join(f"{corner:g}" for corner in table.attrs.get("ormsby_hz", ()))
    band = f"Ormsby {corners} Hz" if corners else "{:g} to {:g} Hz".format(*limits(table)[0])
    more = ["-dC/dt"] * ("derivative" in table.attrs) + [literal(table.attrs.get("line", ""))]
    return ", ".join(filter(None, [sources, band, *more]))


def _unit(metres: float) -> tuple[float, str]:
    return (1000, "km") if metres > 10_000 else (1, "m")


def _scaled(traces: np.ndarray) -> np.ndarray:
    return traces / np.maximum(np.abs(traces).max(axis=1, keepdims=True), 1e-30)


def _shown_s(gather: Gather, lowest_hz: float) -> float:
    return min(gather.lag_s[-1], 1.8 * gather.last_arrival_s() + 0.5 / lowest_hz)


def _sides(gather: Gather, folded: bool) -> tuple[np.ndarray, np.ndarray]:
    return (symmetric(gather.traces), gather.lag_s[gather.lag_s >= 0]) if folded else (gather.traces, gather.lag_s)


def offset_figure(table: xr.Dataset, folded: bool) -> Figure:
    """Many traces are stacked in bins of offset. A few traces or bins are drawn as wiggles, and more as an image."""
    gather, figure = pooled(table), new_figure(10, 7)
    traces, lag = _sides(gather, folded)
    shown = np.abs(lag) <= _shown_s(gather, limits(table)[0][0])
    scale, unit = _unit(gather.offset_m.max())
    traces, lag, offset, label = _scaled(traces[:, shown]), lag[shown], gather.offset_m / scale, f"offset ({unit})"
    if "along_m" in table.coords:
        offset = table.along_m.values[table.segments.values > 0] / scale
        label = f"along the line from the source ({unit}), positive toward {table.attrs['line_deg']:.0f}°"
    elif (line_deg := gather.line_deg) is not None:
        offset = offset * np.sign(np.cos(np.radians(gather.azimuth_deg - line_deg)))
        label += f", positive toward {line_deg:.0f}°"
    axes, span = figure.subplots(), max(np.ptp(offset), 0.1 * np.abs(offset).max(), 1e-3)
    if len(traces) > _AS_WIGGLES:
        step = span / np.clip(len(traces) // 4, _AS_WIGGLES - 10, _MOST_BINS)
        offset, traces = _binned(offset, traces, step)
        label += f"; stacked in bins of {step:.2g} {unit}"
    if len(traces) <= _AS_WIGGLES:
        width = 1.2 * span / max(24, len(np.unique(offset.round(1))))
        for trace, at in zip(traces, offset, strict=True):
            axes.fill_betweenx(lag, at, at + width * np.maximum(trace, 0), color=LINE, alpha=0.6, linewidth=0)
            axes.plot(at + width * trace, lag, color=INK, linewidth=0.4)
    else:
        axes.pcolormesh(offset, lag, traces.T, cmap="RdBu_r", vmin=-1, vmax=1, shading="nearest", rasterized=True)
    axes.set(xlabel=f"{label}; each trace scaled to its peak", ylim=(lag[-1], lag[0]))
    axes.set_ylabel("lag (s), both sides averaged" if folded else "lag (s); positive is travel away from the source")
    axes.set_title(f"Virtual-source gather: {_title(table)}")
    return figure


def _binned(offset: np.ndarray, traces: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    _, bins = np.unique(np.round((offset - offset.min()) / step), return_inverse=True)
    stacks = np.zeros((bins.max() + 1, traces.shape[1]))
    np.add.at(stacks, bins, traces)
    return np.bincount(bins, offset) / np.bincount(bins), _scaled(stacks)


def _dots(axes: Axes, gather: Gather, values: np.ndarray, inches: float, top: float = 1.0) -> PathCollection:
    """The receivers about their source, as dots that nearly touch."""
    scale, span = _unit(gather.offset_m.max())[0], max(np.ptp(gather.xy_m, axis=0).max(), 1e-3)
    size = np.clip(62 * inches * spacing_m(gather.xy_m) / span, 2, 16) ** 2
    east, north = gather.xy_m.T / scale
    marks = axes.scatter(east, north, c=values, s=size, cmap="RdBu_r", vmin=-top, vmax=top, linewidths=0)
    axes.plot(0, 0, "*", color="gold", markeredgecolor=INK, markersize=11)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_facecolor(EMPTY)
    return marks


def slices_figure(table: xr.Dataset, folded: bool) -> Figure:
    gather, figure = pooled(table), new_figure(13, 7)
    last_s = min(gather.lag_s[-1], max(0.7 * gather.last_arrival_s(), 4 * (gather.lag_s[1] - gather.lag_s[0])))
    traces, lag = _sides(gather, folded)
    traces, unit = _scaled(traces), _unit(gather.offset_m.max())[1]
    count = _SLICES[0] * _SLICES[1]
    times = np.linspace(last_s / count if folded else -last_s, last_s, count)
    for axes, time in zip(figure.subplots(*_SLICES).flat, times, strict=True):
        at = np.abs(lag - time).argmin()
        marks = _dots(axes, gather, traces[:, at], 2.7, 0.7)
        axes.set_title(f"{lag[at]:+.3g} s", fontsize=10)
        axes.tick_params(labelsize=7)
    figure.colorbar(marks, ax=figure.axes, label="amplitude, each trace scaled to its peak", pad=0.01, aspect=40)
    figure.supxlabel(f"east of the source ({unit})", fontsize=10)
    figure.supylabel(f"north of the source ({unit})", fontsize=10)
    figure.suptitle(f"Time slices{', both sides averaged' * folded}: {_title(table)}")
    return figure


def dispersion_figure(found: Dispersion, table: xr.Dataset) -> Figure:
    figure, frequency, velocity = new_figure(9.5, 6.2), found.frequency_hz, found.velocity_m_s
    axes, colours = figure.subplots(), colormaps["viridis"].with_extremes(bad=EMPTY)
    image = found.image / np.maximum(np.nan_to_num(found.image).max(axis=1, keepdims=True), 1e-30)
    mesh = axes.pcolormesh(
        frequency, velocity, image.T, cmap=colours, vmin=0, vmax=1, shading="nearest", rasterized=True
    )
    figure.colorbar(mesh, label="match, 1 at each frequency's best; grey: too short for the spacing", pad=0.01)
    axes.plot(frequency, frequency * found.longest_m, "--", color="white", linewidth=1, label="longest wave resolved")
    style: dict[str, Any] = {
        "color": "#e4211c",
        "markeredgecolor": "white",
        "markeredgewidth": 0.5,
        "markersize": 4,
        "capsize": 2,
    }
    axes.errorbar(frequency, found.picked_m_s, found.error_m_s, fmt="o", label="picked, ± one standard error", **style)
    axes.set(xscale="log", yscale="log", xlim=frequency[[0, -1]], ylim=velocity[[0, -1]])
    axes.set(xlabel="frequency (Hz)", ylabel="phase velocity (m/s)", title=f"Dispersion: {_title(table)}")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
    axes.legend(loc="upper right", facecolor="#a8adb5")
    return figure


def direction_figure(found: Dispersion, table: xr.Dataset) -> Figure:
    gather, figure = pooled(table), new_figure(11.5, 5.6)
    rose, plan = figure.add_subplot(1, 2, 1, projection="polar"), figure.add_subplot(1, 2, 2)
    rose.set(theta_direction=-1, theta_offset=np.pi / 2, ylim=(0, 1.1), yticks=(0.5, 1), yticklabels=())
    turn, power = np.radians(np.append(found.from_deg, found.from_deg[0])), np.append(found.noise, found.noise[0])
    rose.fill(turn, np.nan_to_num(power), color=LINE, alpha=0.7)
    if not np.isnan(found.noise_from_deg):
        tail, arrow = np.radians(found.noise_from_deg), {"arrowstyle": "-|>", "color": "#e4211c", "linewidth": 2}
        rose.annotate("", (tail, 0.02), (tail, 1.1), arrowprops=arrow)
    picked = not np.isnan(found.noise).all()
    rose.set_title(
        f"Power by back azimuth: from {direction_text(found)}" if picked else "No direction stands out", fontsize=11
    )
    (lowest_hz, _), (slowest, _) = limits(table)
    marks = _dots(plan, gather, gather.imbalance(slowest, lowest_hz), 4.4)
    figure.colorbar(marks, ax=plan, label="red: noise passes the source first; blue: the receiver first", pad=0.01)
    unit = _unit(gather.offset_m.max())[1]
    plan.set(xlabel=f"east of the source ({unit})", ylabel=f"north of the source ({unit})")
    plan.set_title("Imbalance of the two sides", fontsize=11)
    figure.suptitle(f"Where the noise comes from: {_title(table)}")
    return figure
