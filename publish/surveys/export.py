"""A survey's exported files."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import dask
import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from ...config.errors import SettingsError
from ...science.reflection import attributes
from ...storage.surveys.datasets import SurveyResults
from ..files import replacing
from ..formats import PICTURES, SEGY, SURVEY_FORMATS, SURVEY_VARIABLES, suffix_of
from ..tables import write_csv
from .segy import write_segy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TITLES = {"stack": "Stack", "time-image": "Prestack time migration", "depth-image": "Reverse-time depth migration"}
_MOST_ROWS = 2_000_000


def dataset(results: SurveyResults, what: str) -> xr.Dataset:
    return _attributes(results) if what == "attributes" else getattr(results, what.replace("-", "_"))


def _attributes(results: SurveyResults) -> xr.Dataset:
    """Of the time image, or else of the stack. The window is one period."""
    name = "time_image" if results.has("time_image") else "stack"
    section = getattr(results, name)
    time_s, names = section.time.values, SURVEY_VARIABLES["attributes"]

    def of_block(block: np.ndarray) -> np.ndarray:
        found = attributes.attributes(block, time_s, results.line.period_s)
        return np.stack([found[one] for one in names], axis=2)

    values = section.amplitude.data
    reach = min(attributes.REACH, values.shape[0] - 1) * (values.numblocks[0] > 1)
    padded = da.overlap.overlap(values, {0: reach, 1: 0}, "none")
    blocks = padded.map_blocks(
        of_block, new_axis=2, chunks=(*padded.chunks, (len(names),)), meta=np.empty((0, 0, 0), np.float32)
    )
    found = da.overlap.trim_internal(blocks, {0: reach, 1: 0, 2: 0}, "none")
    variables = {
        one: (("cmp", "time"), found[..., number], {"units": "Hz"} if one == "frequency_hz" else {})
        for number, one in enumerate(names)
    }
    return xr.Dataset(variables, section.coords, section.attrs | {"section": name.replace("_", " ")})


def figure(results: SurveyResults, what: str, cmp: int | None = None, agc: bool = False) -> "Figure":
    from . import gathers, sections  # Matplotlib is slow to import

    if what == "geometry":
        return gathers.geometry_figure(results)
    if what == "cmp":
        return gathers.cmp_figure(results, results.best_cmps(1)[0] if cmp is None else cmp)
    if what == "image-gathers":
        return gathers.image_gathers_figure(results)
    draw = {"velocity": sections.velocity_figure, "attributes": sections.attributes_figure}.get(what)
    return (draw or partial(sections.image_figure, title=TITLES[what], agc=agc))(dataset(results, what))


def export(
    results: SurveyResults,
    what: str,
    path: Path,
    cmp: int | None = None,
    variable: str | None = None,
    agc: bool = False,
) -> list[str]:
    """Returns what to tell the user."""
    suffix, notes = suffix_of(what, path, SURVEY_FORMATS[what]), list[str]()
    variables = SURVEY_VARIABLES.get(what, ("amplitude",))
    if variable and not (suffix in SEGY and variable in variables):
        raise SettingsError(
            f"--variable chooses what a SEG-Y file holds. For {what} that is one of: {', '.join(variables)}."
        )
    if cmp is not None and what != "cmp":
        raise SettingsError("--cmp is for `export cmp`.")
    if agc and not (what in TITLES and suffix in PICTURES):
        raise SettingsError("--agc is for pictures of the stack and the images. Files keep their amplitudes.")
    with dask.config.set(scheduler="synchronous"), results.store.noting_damage(), replacing(path) as partial_file:
        if suffix in PICTURES:
            figure(results, what, cmp, agc).savefig(partial_file, format=suffix[1:], dpi=200)
            return notes
        table = dataset(results, what)
        if suffix in SEGY:
            name = variable or variables[0]
            write_segy(table[name], partial_file, TITLES.get(what, name), table.attrs["coordinate_system"])
            notes += [f"It holds {name}. --variable chooses among {', '.join(variables)}."] * (
                len(variables) > 1 and not variable
            )
        elif suffix == ".nc":
            encoding = {name: {"_FillValue": None} for name in table.coords if table[name].dtype.kind == "f"}
            table.to_netcdf(partial_file, engine="h5netcdf", encoding=encoding)
        else:
            every = -(-table.sizes["cmp"] * table.sizes.get("time", 1) // _MOST_ROWS)
            notes += [f"It has one CMP in {every}, to stay under {_MOST_ROWS:,} rows. A .nc file has all."] * (
                every > 1
            )
            with partial_file.open("w", newline="") as file:
                write_csv(_rows(table.isel(cmp=slice(None, None, every))), file)
    return notes


def _rows(table: xr.Dataset) -> Iterator[pd.DataFrame]:
    for first in range(0, table.sizes["cmp"], 128):
        part, times = table.isel(cmp=slice(first, first + 128)).compute(), table.sizes.get("time", 1)
        # Seven digits would round a northing to a metre.
        columns = {"cmp": np.repeat(part.cmp.values, times)} | {
            name: np.repeat([f"{value:.2f}" for value in part[name].values], times)
            for name in ("easting_m", "northing_m")
        }
        if "time" in part.dims:
            columns["time_s"] = np.tile(part.time.values, part.sizes["cmp"])
        names = (*("distance_m", "fold") * ("time" not in part.dims), *part.data_vars)
        yield pd.DataFrame(columns | {name: part[name].values.ravel() for name in names})
