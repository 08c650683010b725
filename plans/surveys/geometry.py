"""From the indexed headers to a line, with the common time axis and the units of its traces."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, astuple, replace
from typing import Any

import numpy as np

from ...config.errors import SettingsError
from ...config.phrases import unheard
from ...config.surveys.settings import Survey
from ...science.reflection.character import is_flattened
from ...sources.stations.coordinates import FOOT_M
from ...sources.surveys.positions import Positions, locate, numbered_shots
from ...sources.surveys.shots import MOST_SAMPLES, Shots
from ...sources.surveys.table import Table, Tell, joined
from ...storage.layout import Array, labels
from ...storage.outputs import OutputWriter, is_complete
from ...storage.store import Store
from ...storage.surveys.line import Line, TimeAxis
from ...storage.surveys.products import product_path
from . import look
from .bins import Geometry, binned, described
from .continuous import find_continuous
from .grid import on_a_grid
from .inputs import token_of
from .receivers import from_segy
from .tow import tow_facts, with_depths

_GEOMETRY = {"recipe", "units", "epsg", "interval_s", "trace_code", "nmo_applied", "layout", "reduction_m_s"}


def geometry_path(survey: Survey, index_paths: Sequence[str], store: Store) -> str:
    own: list[object] = [survey.model_dump(include=_GEOMETRY)]
    if cutting := survey.continuous:
        tables = [token_of(survey, location, store) for location in (cutting.shots, cutting.instruments)]
        own += [cutting.model_dump(exclude={"shots", "instruments"}), tables]
    return product_path("geometry", index_paths, *own, survey.water_speed_m_s if survey.recipe == "deep_tow" else None)


def find_geometry(shots: Shots, parts: Sequence[Any]) -> Geometry:
    """`parts` are `Indexed`, or the `Spans` of continuous recordings."""
    survey, notes, warnings = shots.survey, list[str](), list[str]()
    if survey.continuous:
        return find_continuous(shots, survey.continuous, parts)
    table = joined(parts, survey, warnings.append)
    axis, character = _time_axis(table, warnings.append), look.character_of(shots, table)
    positions, is_flat = _positions(shots, table, 1 / character.dominant_hz, notes.append, warnings.append)
    more: dict[str, Any] = {
        "files": [{"file": file, "layout": asdict(own)} for file, own in zip(table.files, table.layouts, strict=True)]
    }
    if survey.recipe == "deep_tow":
        positions = with_depths(positions, survey.layout.source_depth_m is not None, notes.append, warnings.append)
        more["tow"] = tow_facts(shots, positions, 1 / character.dominant_hz)
    if survey.reduction_m_s:
        positions.table.columns["delay_s"] = positions.table["delay_s"] + positions.offset_m / survey.reduction_m_s
        axis = _time_axis(positions.table, unheard)
    if survey.recipe == "ocean_bottom":
        geometry = from_segy(positions, notes.append, warnings.append)
    elif survey.layout.line_spacing_m:
        geometry = on_a_grid(positions, survey.layout, notes.append)
    else:
        geometry = binned(positions, survey, notes.append, warnings.append)
    return described(geometry, axis, character, positions.epsg, is_flat, notes, warnings, **more)


def _time_axis(table: Table, warn: Tell) -> TimeAxis:
    starts, steps = table["delay_s"], table["interval_us"] / 1e6
    kinds, counts = np.unique(steps, return_counts=True)
    step, ends = float(kinds[counts.argmax()]), starts + steps * (table["samples"] - 1)
    if len(kinds) > 1:
        row = int(np.argmax(steps != step))
        warn(
            f"{table.trace(row)}, has an interval of {1e6 * steps[row]:g} µs (bytes 117-118). All are "
            f"resampled to {1e6 * step:g} µs."
        )
    start = float(starts.min() + step * np.ceil(max(0, -starts.min()) / step - 1e-6))
    count = int(np.floor((ends.max() - start) / step + 1e-3)) + 1
    if count > min(MOST_SAMPLES, 20 * np.median(table["samples"]) + 1000):
        row = int(np.abs(ends - np.median(ends)).argmax())
        culprit = (
            table.field(row, "delay")
            if steps[row] == step
            else f"{table.trace(row)}, has an interval of {1e6 * steps[row]:g} µs (bytes 117-118)"
        )
        raise SettingsError(f"The traces span {count:,} samples of time between them, which is too many: {culprit}.")
    if count < 4:
        raise SettingsError(
            f"There are under four samples after time zero: {table.field(0, 'count')}, and a delay of {starts[0]:g} s."
        )
    return TimeAxis(round(start, 9) + 0.0, step, count)


def _positions(shots: Shots, table: Table, period_s: float, note: Tell, warn: Tell) -> tuple[Positions, bool]:
    """Also whether the traces have had NMO."""
    survey, layout, (shot, channel) = shots.survey, shots.survey.layout, numbered_shots(table)
    if survey.recipe == "ocean_bottom":
        # What tells feet and NMO in a cable's gathers does not hold on the sea floor.
        in_feet = survey.units == "feet" if survey.units else any(own.unit == "ft" for own in table.layouts)
        return locate(table, survey, FOOT_M if in_feet else 1.0, False, warn), False
    middle = len(table) // 2
    rows, in_cdp = np.flatnonzero(shot == shot[middle]), np.flatnonzero(table["cdp"] == table["cdp"][middle])[:2000]
    # The file's own gathers are the larger, and lie together in it.
    rows = in_cdp if table["cdp"][middle] and len(in_cdp) > len(rows) and not layout.has_offsets else rows
    gather = look.take(shots, table, rows)
    is_far_first = layout.first_channel == "far"
    if layout.near_offset_m is not None and not layout.first_channel and channel.any():
        is_far_first = look.is_far_first(gather._replace(samples=gather.samples[np.argsort(channel[gather.rows])]))
        note(
            f"By the first arrivals, the first channel is the {'far' if is_far_first else 'near'} one. "
            "survey.layout.first_channel overrules that."
        )
    stated = np.abs(table["offset"][gather.rows]).astype(float)
    is_flat = bool(survey.nmo_applied)
    if (
        survey.nmo_applied is None
        and not layout.has_offsets
        and is_flattened(gather.samples, stated, gather.time_s, period_s)
    ):
        is_flat = True
        warn("The events are flat already, so the traces are taken to have had NMO. survey.nmo_applied overrules that.")
    units = {own.unit for own in table.layouts}
    in_feet = survey.units == "feet" if survey.units else "ft" in units
    if not survey.units and in_feet:
        note("Lengths are in feet, as the binary header says (bytes 3255-3256), and are turned into metres.")
    elif not survey.units and not layout.has_offsets and (why := look.why_feet(gather, stated, period_s, is_flat)):
        in_feet = "m" not in units
        said = (
            "are taken to be in feet" if in_feet else "are stated to be in metres (bytes 3255-3256), but look like feet"
        )
        warn(f"Lengths {said}: {why}. survey.units decides.")
    return locate(table, survey, FOOT_M if in_feet else 1.0, is_far_first, warn), is_flat


def write_geometry(store: Store, path: str, geometry: Geometry) -> None:
    count = geometry.facts["traces"]
    size = min(count, 16 * TimeAxis(*geometry.facts["time_axis"]).chunk_traces)
    arrays = {
        name: Array(("trace",), (count,), (size,), column.dtype.name) for name, column in geometry.by_trace.items()
    }
    writer = OutputWriter(store, path, arrays)
    for number, first in enumerate(range(0, count, size)):
        writer.put(number, {name: column[first : first + size] for name, column in geometry.by_trace.items()})
    filled = {
        name: labels("cmp", column, **{"units": "m"} if name.endswith("_m") else {})
        for name, column in geometry.by_cmp.items()
    }
    filled |= {name: labels("source", column, units="m") for name, column in geometry.by_shot.items()}
    filled |= {name: labels("span", column) for name, column in geometry.by_span.items()}
    store.ensure_group(path.rpartition("/")[0], {})
    writer.finish(geometry.facts, filled)


def derived_line(of: Line, inputs: object, axis: TimeAxis, find: Callable[[], Geometry], **facts: Any) -> Line:
    """A line whose traces a step makes. It inherits the facts that its own geometry and `facts` do not give."""
    if not is_complete(of.store, path := product_path("geometry", of.path, inputs, axis, facts)):
        geometry = find()
        inherited = {key: value for key, value in of.facts.items() if key not in ("instruments", "files", "axis")}
        own = inherited | geometry.facts | {"time_axis": list(astuple(axis))} | facts
        write_geometry(of.store, path, replace(geometry, facts=own))
    return Line(of.store, path)
