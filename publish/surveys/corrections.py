"""The picture of a deep tow's stack before and after each correction."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ...science.reflection import moveout
from ...science.reflection.conditioning import delayed
from ...science.reflection.gathers import unmuted
from ...storage.surveys.datasets import SurveyResults
from ...storage.surveys.gathers import GatherReader, Gathers
from ...storage.surveys.products import rows_of
from ..style import new_figure
from .gathers import index_of
from .sections import SEISMIC, clip_of, draw

_CMPS = 160
_ABOVE, _BELOW = 12, 90


def corrections_figure(results: SurveyResults, cmp: int | None, times_s: tuple[float, float] | None) -> Figure:
    """Of some CMPs about `cmp`. The first panel is in recorded time, and the others in time from sea level."""
    datum_m, line, facts = results.output("statics")["datum_m"], results.line, results.manifest.facts
    first = np.clip((len(line) // 2 if cmp is None else index_of(line, cmp)) - _CMPS // 2, 0, max(0, len(line) - _CMPS))
    cmps, states = line.around(int(first), int(first) + _CMPS), facts["corrections"]
    own, to_sea_s = slice(cmps.start, cmps.stop), 2 * datum_m[cmps.start : cmps.stop] / facts["water_m_s"]
    floor_s = results.output("sea_floor")["time_s"][own] if results.has("sea_floor") else None
    figure = new_figure(14, 4.2 * (rows := -(-len(states) // 3)))
    panels = figure.subplots(rows, min(3, len(states)), squeeze=False).ravel()
    for number, (axes, (title, plain)) in enumerate(zip(panels, states, strict=False)):
        gathers, shifts_s = Gathers.from_plain(plain), to_sea_s * (number > 0)
        axis = gathers.axis
        count = axis.count + int(np.ptp(shifts_s) / axis.step_s)
        moved = unmuted(delayed(_stacked(results, gathers, cmps), (shifts_s - shifts_s.min()) / axis.step_s, count))
        time_s = axis.start_s + shifts_s.min() + axis.step_s * np.arange(count)
        section = xr.DataArray(moved, {"cmp": line["cmp"][own], "time": time_s})
        if times_s and number:
            section = (
                section.sel(time=slice(*times_s)) if time_s[0] < times_s[1] and times_s[0] < time_s[-1] else section
            )
        elif floor_s is not None:
            ends = (
                (floor_s + shifts_s).min() - _ABOVE * line.period_s,
                (floor_s + shifts_s).max() + _BELOW * line.period_s,
            )
            section = section.sel(time=slice(*ends))
        top = clip_of(section.values, 98)
        draw(axes, section, "amplitude", SEISMIC, (-top, top), False)
        axes.set(title=f"{number + 1}. {title}", ylabel="time from sea level (s)" if number else "recorded time (s)")
    for axes in panels[len(states) :]:
        axes.remove()
    figure.suptitle("The stack after each correction")
    return figure


def _stacked(results: SurveyResults, gathers: Gathers, cmps: range) -> np.ndarray:
    """Every state has the final velocities."""
    reader, found = GatherReader(results.store, gathers), np.zeros((len(cmps), gathers.axis.count), np.float32)
    field = results.output("velocity") if results.has("velocity") else None
    speeds = (
        [np.interp(reader.time_s, field["time"], row) for row in rows_of(field, "rms_m_s", cmps)] if field else None
    )
    for row, cmp in enumerate(cmps):
        if gather := reader.supergather(cmp, 1):
            rms = speeds[row] if speeds else results.manifest.facts["water_m_s"]
            found[row] = moveout.stack(moveout.nmo(gather.samples, gather.offset_m, reader.time_s, rms))
    return found
