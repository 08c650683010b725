"""Pictures for checking: the geometry, one CMP with its scan and picks, and image gathers."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...config.errors import SettingsError
from ...config.surveys.steps import Velocity
from ...science.reflection.conditioning import balanced
from ...science.reflection.events import Analysis
from ...science.reflection.gathers import unmuted
from ...science.reflection.moveout import nmo
from ...storage.surveys.datasets import SurveyResults
from ...storage.surveys.gathers import GatherReader, Gathers
from ...storage.surveys.line import Line
from ...storage.surveys.operations import Traces
from ...storage.surveys.products import rows_of
from ...storage.surveys.velocities import analysis_of
from ..style import EMPTY, INK, LINE, new_figure, remark
from .sections import SEISMIC, clip_of, edges

_MOST_POINTS, _MOST_NEIGHBOURS = 40_000, 201
_PICKS = "#ff5a36"


def geometry_figure(results: SurveyResults) -> Figure:
    line, figure = results.line, new_figure(12, 8)
    count, size = line.facts["traces"], 2000
    starts = np.arange(0, count, size)[:: -(-count // (50 * _MOST_POINTS))]
    names, step = (
        ("cmp_index", "offset_m", "shot", "source_depth_m", "receiver_depth_m"),
        1 + len(starts) * size // _MOST_POINTS,
    )
    rng = np.random.default_rng(0)
    parts = [np.array(line.headers(range(first, min(first + size, count)), *names)) for first in starts]
    index, offset, shot, source, receiver = np.concatenate(
        [p[:, rng.random(p.shape[1]) * step < 1] if step > 1 else p for p in parts], axis=1
    )
    cmps, panels = line["cmp"][0] + index, figure.subplot_mosaic("ab\ncb\ndm")
    panels["a"].fill_between(line["cmp"], line["fold"], step="mid", color=LINE, edgecolor=LINE)
    panels["a"].set(
        ylabel="fold",
        xlabel="CMP",
        ylim=(0, None),
        title=f"{len(line):,} CMPs of {line.facts['bin_m']:.4g} m, {count:,} traces",
    )
    dots = panels["b"].scatter(
        cmps, offset, c=shot + 1, s=float(np.clip(30_000 / len(cmps), 1, 16)), linewidths=0, rasterized=True
    )
    figure.colorbar(dots, ax=panels["b"], label="shot, counted along the line")
    panels["b"].set(xlabel="CMP", ylabel="offset (m)", title="Traces")
    for values, label, colour in ((source, "source", _PICKS), (receiver, "receivers", LINE)):
        panels["c"].plot(cmps, values, ".", markersize=2, color=colour, label=label, rasterized=True)
    panels["c"].set(xlabel="CMP", ylabel="depth used (m)", ylim=(1.3 * max(source.max(), receiver.max(), 1), -0.5))
    if results.has("statics"):
        panels["c"].plot(line["cmp"], results.output("statics")["datum_m"], color=INK, linewidth=1, label="datum")
        panels["c"].set_ylim(source.max() + 0.4 * np.ptp(source) + 2, source.min() - 2)
    panels["c"].legend(markerscale=5, ncols=3, loc="lower right")
    if results.has("sea_floor"):
        floor = results.output("sea_floor")
        panels["d"].plot(line["cmp"], floor["pick_s"], ".", markersize=3, color=EMPTY, label="on the near trace")
        panels["d"].plot(line["cmp"], floor["time_s"], color=INK, marker="." * (len(line) == 1), label="at zero offset")
        panels["d"].invert_yaxis()
        panels["d"].legend(markerscale=3)
    else:
        remark(panels["d"], "No sea floor was picked")
    panels["d"].set(xlabel="CMP", ylabel="sea floor, two-way time (s)")
    panels["m"].plot(line["easting_m"], line["northing_m"], color=LINE)
    panels["m"].plot(line["easting_m"][0], line["northing_m"][0], "o", color=LINE, label=f"CMP {line['cmp'][0]}")
    panels["m"].set(xlabel="easting (m)", ylabel="northing (m)", title=f"Midpoints ({line.facts['coordinate_system']})")
    panels["m"].set_aspect("equal", "datalim")
    panels["m"].ticklabel_format(useOffset=False, style="plain")
    panels["m"].locator_params(nbins=4)
    panels["m"].legend()
    return figure


def _gather(axes: Axes, samples: np.ndarray, offset_m: np.ndarray, time_s: np.ndarray, title: str) -> None:
    order = np.argsort(offset_m, kind="stable")
    shown = unmuted(balanced(samples[order], len(time_s) // 4 | 1, 0.02 * clip_of(samples)))
    axes.imshow(
        shown.T,
        SEISMIC,
        aspect="auto",
        vmin=-2.5,
        vmax=2.5,
        extent=(-0.5, len(order) - 0.5, *edges(time_s)[::-1]),
        interpolation_stage="data",
    )
    ticks = np.unique(np.linspace(0, len(order) - 1, 4).round().astype(int))
    axes.set_xticks(ticks, [f"{value:.0f}" for value in offset_m[order][ticks]])
    axes.set(xlabel="offset (m)", title=title)


def index_of(line: Line, cmp: int) -> int:
    if not 0 <= (index := cmp - int(line["cmp"][0])) < len(line):
        raise SettingsError(f"--cmp: there is no CMP {cmp}. The line has {line['cmp'][0]} to {line['cmp'][-1]}.")
    return index


def cmp_figure(results: SurveyResults, cmp: int, times_s: tuple[float, float] | None = None) -> Figure:
    """One gather before and after NMO, beside its scan and picks. Where the fold is low, it is the supergather."""
    line, manifest, scanned = results.line, results.manifest, results.manifest.scanned
    index = index_of(line, cmp)
    width = scanned["width"] if scanned else min(line.facts["supergather"], _MOST_NEIGHBOURS)

    def read(plain: dict[str, Any]) -> Traces:
        if (found := GatherReader(results.store, Gathers.from_plain(plain)).supergather(index, width)) is None:
            raise SettingsError(f"--cmp: CMP {cmp} has no trace. `codawatch export geometry` shows the fold.")
        return found

    before, time_s = (
        read(manifest.before_demultiple or manifest.gathers),
        Gathers.from_plain(manifest.gathers).axis.time_s,
    )
    shown = {"After NMO": before} if scanned else {}
    shown |= {"Without multiples": read(manifest.gathers)} if manifest.before_demultiple else {}
    count = 1 + bool(scanned) + len(shown)
    figure = new_figure(1.8 + 2.7 * count, 7)
    panels = list(figure.subplots(1, count, sharey=True, squeeze=False)[0])
    _gather(
        panels[0],
        before.samples,
        before.offset_m,
        time_s,
        "Before NMO" if not line.facts["nmo_applied"] else "With the NMO it came with",
    )
    panels[0].set_ylabel("two-way time (s)")
    figure.colorbar(panels[0].images[0], ax=panels[0], label="amplitude after AGC", location="bottom", pad=0.01)
    if scanned:
        step, field = Velocity(**scanned["step"]), results.velocity.isel(cmp=index).compute()
        _scan(panels[1], read(scanned["gathers"]), analysis_of(step, line.period_s, scanned["water_m_s"]), field)
        _picks(panels[1], results, cmp)
        panels[1].legend(facecolor="#33374a", labelcolor="white", fontsize=8, loc="upper right")
    for panel, (title, (samples, offsets, *_)) in zip(panels[count - len(shown) :], shown.items(), strict=True):
        _gather(
            panel,
            nmo(samples, offsets, time_s, field.rms_m_s.values, step.max_stretch) if scanned else samples,
            offsets,
            time_s,
            title,
        )
    if not times_s and results.has("statics") and results.has("sea_floor"):
        floor_s = results.output("sea_floor")["time_s"][index]
        times_s = floor_s - 20 * line.period_s, floor_s + 180 * line.period_s
    if times_s:
        panels[0].set_ylim(times_s[::-1])
    held = line["cmp"][before.cmp_index]
    figure.suptitle(f"CMP {cmp}" + f", with its neighbours from {held.min()} to {held.max()}" * bool(np.ptp(held)))
    return figure


def _scan(axes: Axes, gather: Traces, how: Analysis, field: xr.Dataset) -> None:
    time_s = field.time.values
    found = how.scanned(gather.samples, gather.offset_m, time_s).semblance
    extent = (*edges(how.velocities_m_s), *edges(time_s)[::-1])
    image = axes.imshow(found.T, "viridis", aspect="auto", vmin=0, vmax=clip_of(found, 99.7), extent=extent)
    axes.figure.colorbar(
        image, ax=axes, label=f"{'AB' if how.kind == 'ab' else 'plain'} semblance", location="bottom", pad=0.01
    )
    axes.plot(field.rms_m_s.where(field.supported > 0), time_s, color="white", label="RMS velocity")
    if not field.supported.all():
        axes.plot(field.rms_m_s.where(field.supported == 0), time_s, ":", color="white", label="poorly supported")
    fastest = min(extent[1], 1.35 * float(field.rms_m_s.max()))
    axes.set(xlabel="velocity (m/s)", title="Scan and picks", xlim=(extent[0], fastest), ylim=extent[2:])


def _picks(axes: Axes, results: SurveyResults, cmp: int) -> None:
    if results.has("picks"):
        stored = results.output("picks")
        row = int(np.abs(stored["cmp"] - cmp).argmin())
        time_s, speed, error = (
            rows_of(stored, name, range(row, row + 1))[0] for name in ("time_s", "rms_m_s", "error_m_s")
        )
        axes.errorbar(
            speed, time_s, xerr=error, fmt="o", markersize=3, color=_PICKS, label=f"picks at CMP {stored['cmp'][row]}"
        )


def image_gathers_figure(results: SurveyResults) -> Figure:
    gathers = results.image_gathers.amplitude
    some = gathers.sel(cmp=results.best_cmps(6), method="nearest").drop_duplicates("cmp").compute()
    figure, top = new_figure(11, 6), clip_of(some.values)
    panels = figure.subplots(1, some.sizes["cmp"], sharey=True, squeeze=False)[0]
    for axes, gather in zip(panels, some, strict=True):
        extent = (*edges(gather.offset.values), *edges(gather.time.values)[::-1])
        image = axes.imshow(
            unmuted(gather.values).T,
            SEISMIC,
            aspect="auto",
            vmin=-top,
            vmax=top,
            extent=extent,
            interpolation_stage="data",
        )
        axes.set(xlabel="offset (m)", title=f"CMP {int(gather.cmp)}")
    panels[0].set_ylabel("two-way time (s)")
    figure.colorbar(image, ax=list(panels), label="amplitude", shrink=0.85, pad=0.015, aspect=28)
    figure.suptitle("Image gathers: events are flat where the velocity is right")
    return figure
