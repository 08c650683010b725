"""The picture of daily noise spectra."""

import warnings

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from obspy.signal.spectral_estimation import get_nhnm, get_nlnm

from .style import EMPTY, INK, LINE, date_axis, day_edges, literal, name_rows, new_figure

_NAMED, _WITH_RANGE = 10, 3
_UNITS = ("dB re 1 (m/s²)²/Hz", "dB re 1 count²/Hz")


def noise_figure(table: xr.Dataset) -> Figure:
    """Above, each channel's median spectrum. Below, how its days depart from that."""
    table = table.compute()
    table = table.isel(channel=table.power_db.notnull().any(("date", "frequency")).values)
    power, in_counts = table.power_db.values, table.in_counts.values.astype(bool)
    names, frequency = list(table.channel.values), table.frequency.values
    units = [unit for unit in (False, True) if np.isfinite(power[in_counts == unit]).any()]
    figure = new_figure(10, 8)
    panels = figure.subplot_mosaic([[str(unit) for unit in units], ["days"] * len(units)], height_ratios=(3, 2))
    departure = np.full_like(power, np.nan)
    # A channel may have no day in a unit, and a slow one nothing at the highest frequencies.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        for unit in units:
            own = np.where((in_counts == unit)[..., None], power, np.nan)
            usual = np.nanmedian(own, axis=1)
            departure = np.where(np.isnan(own), departure, own - usual[:, None])
            _draw_spectra(panels[str(unit)], frequency, own, usual, names, unit)
        _draw_days(panels["days"], table.date.values, frequency, departure, names)
    return figure


def _draw_spectra(
    axes: Axes, frequency: np.ndarray, power: np.ndarray, usual: np.ndarray, names: list[str], in_counts: bool
) -> None:
    rows = np.flatnonzero(np.isfinite(usual).any(axis=1))
    for row in rows if len(names) <= _NAMED else ():
        axes.plot(frequency, usual[row], color=f"C{row}", linewidth=1.3, label=literal(names[row]))
    for row in rows if len(names) <= _WITH_RANGE else ():
        low, high = np.nanpercentile(power[row], (10, 90), axis=0)
        axes.fill_between(frequency, low, high, color=f"C{row}", alpha=0.18, linewidth=0)
    if len(names) > _NAMED:
        lines = axes.plot(frequency, usual[rows].T, color=LINE, linewidth=0.6, alpha=max(0.08, 2 / np.sqrt(len(names))))
        lines[0].set_label(f"each of {len(rows)} channels")
    limits = frequency[0] / 1.05, frequency[-1] * 1.05
    for model in () if in_counts else (get_nlnm, get_nhnm):
        period_s, db = model()
        inside = (1 / period_s > limits[0] / 1.05) & (1 / period_s < limits[1] * 1.05)
        label = "Peterson's low and high models" if model is get_nlnm and inside.any() else None
        axes.plot(1 / period_s[inside], db[inside], "--", color=INK, linewidth=1.2, label=label)
    axes.set(xscale="log", xlim=limits, xlabel="frequency (Hz)", ylabel=f"power ({_UNITS[in_counts]})")
    what = "In counts: not corrected for the instrument" if in_counts else "Ground acceleration"
    axes.set_title(f"{what}\nmedian of the days" + ", and their middle 80%" * (len(names) <= _WITH_RANGE), fontsize=10)
    _plain_hz(axes.xaxis, frequency)
    axes.grid(alpha=0.25, which="both")
    axes.legend(fontsize=7, ncols=2)


def _draw_days(axes: Axes, dates: np.ndarray, frequency: np.ndarray, departure: np.ndarray, names: list[str]) -> None:
    if len(names) == 1:
        half = np.sqrt(frequency[1] / frequency[0])
        rows, values = np.append(frequency / half, frequency[-1] * half), departure[0].T
    else:
        rows, values = np.arange(len(names) + 1), np.nanmean(departure, axis=2)
    axes.set_facecolor(EMPTY)
    mesh = axes.pcolormesh(day_edges(dates), rows, values, cmap="RdBu_r", vmin=-20, vmax=20, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, extend="both", label="dB above the median", pad=0.01)
    axes.set_title("Each day against the channel's median (grey: no noise spectrum)", fontsize=10)
    if len(names) == 1:
        axes.set(yscale="log", ylabel="frequency (Hz)")
        _plain_hz(axes.yaxis, frequency)
    else:
        name_rows(axes, names)
    date_axis(axes)


def _plain_hz(axis: Axis, frequency: np.ndarray) -> None:
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if frequency[-1] > 10 * frequency[0] else (1, 1.5, 2, 3, 5, 7)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
