"""From the indexed headers to a line, with the common time axis and the units of its traces."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np

from ...config.errors import SettingsError
from ...config.surveys.settings import Survey
from ...science.reflection.character import is_flattened
from ...science.reflection.scanning import LEAST_LIVE
from ...sources.segy.headers import delays_ms
from ...sources.stations.coordinates import FOOT_M
from ...sources.surveys.positions import Positions, locate, numbered_shots
from ...sources.surveys.shots import MOST_SAMPLES, Indexed, Shots
from ...sources.surveys.table import Table, Tell, joined
from ...storage.layout import Array, labels
from ...storage.outputs import OutputWriter
from ...storage.store import Store
from ...storage.surveys.line import TimeAxis
from ...storage.surveys.products import product_path
from . import look
from .bins import Geometry, binned

_GEOMETRY = {"units", "epsg", "interval_s", "trace_code", "nmo_applied", "layout"}


def geometry_path(survey: Survey, index_paths: Sequence[str]) -> str:
    return product_path("geometry", index_paths, survey.model_dump(include=_GEOMETRY))


def find_geometry(shots: Shots, parts: Sequence[Indexed]) -> Geometry:
    survey, notes, warnings = shots.survey, list[str](), list[str]()
    table = joined(parts, survey, warnings.append)
    axis, character = _time_axis(table, warnings.append), look.character_of(shots, table)
    positions, is_flat = _positions(shots, table, 1 / character.dominant_hz, notes.append, warnings.append)
    geometry = binned(positions, survey, notes.append, warnings.append)
    table, offsets = positions.table, geometry.by_trace["offset_m"]
    depths = [float(np.median(values)) for values in (positions.source_depth_m, positions.receiver_depth_m)]
    notes.append(f"The source is at a depth of {depths[0]:.4g} m, and the receivers at {depths[1]:.4g} m.")
    files = zip(table.files, table.layouts, strict=True)
    has_offsets = len(np.unique(offsets.round())) >= LEAST_LIVE and np.ptp(offsets) > offsets.max() / 10
    facts = {
        **geometry.facts,
        **character._asdict(),
        "files": [{"file": file, "layout": asdict(layout)} for file, layout in files],
        "time_axis": [axis.start_s, axis.step_s, axis.count],
        "coordinate_system": f"EPSG:{positions.epsg}" if positions.epsg else "local",
        "datum_m": sum(depths) / 2,
        "nmo_applied": is_flat,
        "has_moveout": bool(has_offsets and not is_flat),
        "notes": notes,
        "warnings": warnings,
    }
    return replace(geometry, facts=facts)


def _time_axis(table: Table, warn: Tell) -> TimeAxis:
    starts, steps = delays_ms(table.columns) / 1000, table["interval_us"] / 1e6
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
    store.ensure_group(path.rpartition("/")[0], {})
    writer.finish(geometry.facts, filled)
