"""`codawatch export`: a table of a result, narrowed and written in the format that the file's name asks for."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from fnmatch import fnmatchcase
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import xarray as xr

from ..config.days import DAY_S
from ..config.errors import SettingsError
from ..config.version import VERSION
from ..science.outliers import Flag
from ..storage.datasets import Results, with_depth
from . import tables
from .combine import combined
from .dates import stack_s
from .files import replacing
from .formats import suffix_of
from .noise_table import noise_notes, noise_rows
from .spacing import spacing_days

_ROWS = {
    "pairs": tables.pair_rows,
    "stations": tables.station_rows,
    "correlations": tables.correlation_rows,
    "maps": tables.map_rows,
    "noise": noise_rows,
    "spectrum": tables.spectrum_rows,
    "explained": tables.explained_rows,
}
# A record's spacing in time is taken from so many of its pairs.
_SAMPLED_PAIRS = 512


@dataclass(frozen=True)
class Selection:
    """`stations` are patterns. With two or more, a pair is taken only if both its ends match."""

    start: date | None = None
    end: date | None = None
    stations: tuple[str, ...] = ()
    variable: str = "dvv_percent"
    combine: bool = False
    # For the depths of a spectrum, in place of the speed that it was run with.
    rayleigh_km_s: float | None = None


def export(results: Results, what: str, path: Path, selection: Selection) -> list[str]:
    """Returns what the user should be told about the file."""
    suffix = suffix_of(what, path)
    if what in ("alerts", "health", "terms"):
        has_times = what == "alerts" and results.settings["correlate"].get("stack_s", DAY_S) < DAY_S
        _write_list(getattr(results, what), selection, path, has_times)
        return []
    table = _narrowed(getattr(results, what), selection)
    if what == "spectrum" and selection.rayleigh_km_s:
        table = with_depth(table, selection.rayleigh_km_s)
    if what == "maps" and selection.variable not in table:
        needs = 'maps.method = "kernels"' if selection.variable == "resolution" else "velocity.sharp and linear maps"
        raise SettingsError(f"--variable {selection.variable}: these maps have none. It needs {needs}.")
    table = combined(table.compute()) if selection.combine else table
    with dask.config.set(scheduler="synchronous"), replacing(path) as partial:
        notes = noise_notes(table) if what == "noise" else []
        if suffix == ".csv":
            with partial.open("w", encoding="utf-8", newline="") as file:
                tables.write_csv(_ROWS[what](table), file)
        elif suffix == ".nc":
            _write_netcdf(table, results, what, partial)
        else:
            _write_picture(table, results, what, selection, partial, suffix)
    return notes


def _write_list(rows: pd.DataFrame, selection: Selection, path: Path, has_times: bool) -> None:
    first, last = (pd.Timestamp(day) for day in (selection.start or "1900", selection.end or "2200"))
    if "date" in rows:
        rows = rows[rows.date.dt.normalize().between(first, last)]
    if has_times:
        rows = rows.assign(date=rows.date.dt.strftime("%Y-%m-%dT%H:%M:%S"))
    if selection.stations:
        rows = rows[matching(rows.station.to_numpy(str), selection.stations)]
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        texts = rows.columns.intersection(["station", "basis", "health", "detail", "cause"])
        tables.write_csv([rows.assign(**{name: tables.as_text(rows[name]) for name in texts})], file)


def matching(ids: Iterable[str], patterns: tuple[str, ...]) -> np.ndarray:
    """A pattern may name a channel, NET.STA.LOC, NET.STA or a station code."""
    names = [name.upper().split(".") for name in ids]
    forms = [(".".join(codes), ".".join(codes[:3]), ".".join(codes[:2]), codes[1]) for codes in names]
    return np.array([any(fnmatchcase(f, p.upper()) for f in some for p in patterns) for some in forms], bool)


def _narrowed(table: xr.Dataset, selection: Selection) -> xr.Dataset:
    first, last = np.datetime_as_string(table.date.values[[0, -1]], "D")
    table = table.sel(date=slice(*(day and day.isoformat() for day in (selection.start, selection.end))))
    if not table.sizes["date"]:
        raise SettingsError(f"No result lies in the dates asked for. They run from {first} to {last}.")
    if not selection.stations or "latitude" in table.dims:
        return table

    if dim := next((name for name in ("station", "channel") if name in table.dims), ""):
        chosen = matching(table[dim].values, selection.stations)
    else:
        combine = np.logical_and if len(selection.stations) > 1 else np.logical_or
        dim, chosen = (
            "pair",
            combine(*(matching(table[end].values, selection.stations) for end in ("source", "receiver"))),
        )
    if not chosen.any():
        examples = ", ".join(table[dim].values[:5])
        raise SettingsError(
            f"--station {' '.join(selection.stations)} matches no {dim}. There are, for one: {examples}."
        )
    return table.isel({dim: chosen})


def _write_netcdf(table: xr.Dataset, results: Results, what: str, path: Path) -> None:
    table = table.assign_attrs(
        Conventions="CF-1.11",
        title="Daily noise spectra" if what == "noise" else f"Seismic velocity change: {what}",
        source=f"codawatch {VERSION}",
        codawatch_result=results.id,
        codawatch_settings=json.dumps(results.settings),
    )
    table = table.assign_coords(date=table.date.assign_attrs(standard_name="time", axis="T"))
    encoding: dict[object, dict[str, object]] = {
        n: {"_FillValue": None} for n in table.coords if table[n].dtype.kind == "f"
    }
    encoding["date"] = {"units": "days since 1970-01-01", "calendar": "proleptic_gregorian", "dtype": "int32"}
    if stack_s(table.date) < DAY_S:
        encoding["date"] |= {"units": "seconds since 1970-01-01", "dtype": "int64"}
    if what == "maps":
        encoding |= {name: {"zlib": True, "complevel": 1, "chunksizes": (1, *table[name].shape[1:])} for name in table}
    table.to_netcdf(path, engine="h5netcdf", encoding=encoding)


def _write_picture(
    table: xr.Dataset, results: Results, what: str, selection: Selection, path: Path, suffix: str
) -> None:
    from .correlations_figure import correlations_figure  # Matplotlib is slow to import
    from .explained_figure import explained_figure
    from .map_figure import map_figure
    from .map_files import write_animation, write_geotiff
    from .series_figure import series_figure
    from .spectrum_figure import spectrum_figure

    if what == "maps":
        # Stations have no resolution of their own.
        marks = results.stations.get(selection.variable, np.nan * results.stations.cc)
        table = _days_with_values(table, results)
        if suffix in (".tif", ".tiff"):
            return write_geotiff(table.isel(date=-1), path)
        if suffix == ".gif":
            return write_animation(table[selection.variable], marks, path)
        grid = table[selection.variable].isel(date=-1)
        figure = map_figure(grid, marks.sel(date=grid.date))
    elif what == "noise":
        from .noise_figure import noise_figure  # and so is ObsPy

        figure = noise_figure(table)
    elif what == "spectrum":
        figure = spectrum_figure(table)
    elif what == "explained":
        figure = explained_figure(table)
    elif what == "correlations":
        figure = correlations_figure(table)
    else:
        flags = results.pairs.flag[:_SAMPLED_PAIRS].values
        figure = series_figure(table, max(1, spacing_days(flags & Flag.NO_DATA == 0)))
    return figure.savefig(path, format=suffix[1:])


def _days_with_values(maps: xr.Dataset, results: Results) -> xr.Dataset:
    """Or the newest day, if none has any."""
    has_values = results.stations.dvv_percent.sel(date=maps.date).notnull().any("station").values
    return maps.isel(date=has_values if has_values.any() else [-1])
