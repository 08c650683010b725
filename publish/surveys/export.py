"""A survey's exported files."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import dask
import numpy as np
import pandas as pd
import xarray as xr

from ...config.errors import SettingsError
from ...storage.surveys.datasets import SurveyResults
from ...storage.surveys.volumes import as_volume, in_order, one_inline
from ..files import replacing
from ..formats import PICTURES, SEGY, SURVEY_FORMATS, SURVEY_VARIABLES, suffix_of
from ..tables import as_text, write_csv
from .derived import attributes_of, casts_of, maps_of, ocean_of, receiver_gather, tie_of
from .segy import write_segy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TITLES = {
    "stack": "Stack",
    "time-image": "Prestack time migration",
    "depth-image": "Reverse-time depth migration",
    "virtual-image": "Depth migration of the virtual survey",
    "primaries-image": "Depth migration of the primaries",
}
_MOST_ROWS = 2_000_000
_DERIVED = {"attributes": attributes_of, "ocean": ocean_of, "casts": casts_of, "tie": tie_of, "rock-maps": maps_of}


class View(NamedTuple):
    """What of an export is shown. `times_s` are depths in metres for a depth image."""

    cmp: int | None = None
    agc: bool = False
    instrument: int | None = None
    times_s: tuple[float, float] | None = None
    inline: int | None = None


def dataset(results: SurveyResults, what: str, instrument: int | None = None) -> xr.Dataset:
    if what == "receiver-gather":
        return receiver_gather(results, instrument)
    return _DERIVED[what](results) if what in _DERIVED else getattr(results, what.replace("-", "_"))


def figure(results: SurveyResults, what: str, view: View = View()) -> "Figure":  # noqa: B008
    from . import change, corrections, gathers, ocean, receivers, rocks, sections  # Matplotlib is slow to import

    if what == "geometry":
        return gathers.geometry_figure(results)
    if what == "cmp":
        return gathers.cmp_figure(results, results.best_cmps(1)[0] if view.cmp is None else view.cmp, view.times_s)
    if what == "image-gathers":
        return gathers.image_gathers_figure(results)
    if what == "corrections":
        return corrections.corrections_figure(results, view.cmp, view.times_s)
    if whole := {"tie": rocks.tie_figure, "rock-maps": rocks.maps_figure, "casts": ocean.casts_figure}.get(what):
        return whole(dataset(results, what))
    usual = results.manifest.facts.get("shown_s") if what in ("stack", "attributes") else None
    table = _between(one_inline(dataset(results, what, view.instrument), view.inline), view.times_s or usual)
    if what == "receiver-gather":
        return receivers.receiver_figure(table, results.manifest.facts["water_m_s"])
    if what == "change":
        return change.change_figure(table, results.compared.amplitude.sel(time=table.time), results.settings)
    if what in TITLES:
        merged = ", merged with the primaries" * (what == "depth-image" and results.has("primaries_image"))
        return sections.image_figure(table, TITLES[what] + merged, view.agc)
    draw = {"velocity": sections.velocity_figure, "rocks": rocks.rocks_figure, "ocean": ocean.ocean_figure}
    return draw.get(what, sections.attributes_figure)(table)


def _between(table: xr.Dataset, ends: Sequence[float] | None) -> xr.Dataset:
    down = table["depth" if "depth" in table.dims else "time"]
    if (shown := table.sel({down.name: slice(*ends)}) if ends else table).sizes[down.name] < 2:
        raise SettingsError(
            f"--between leaves nothing: the {down.name} runs from {float(down[0]):g} to {float(down[-1]):g}."
        )
    return shown


def _check(what: str, suffix: str, variable: str | None, view: View) -> None:
    variables, is_picture = SURVEY_VARIABLES.get(what, ("amplitude",)), suffix in PICTURES
    if variable and not (suffix in SEGY and variable in variables):
        raise SettingsError(
            f"--variable chooses what a SEG-Y file holds. For {what} that is one of: {', '.join(variables)}."
        )
    if view.cmp is not None and not (what in ("cmp", "corrections") and is_picture):
        raise SettingsError("--cmp is for `export cmp`, and for the picture of the corrections.")
    if view.agc and not (what in TITLES and is_picture):
        raise SettingsError("--agc is for pictures of the stack and the images. Files keep their amplitudes.")
    if view.instrument is not None and what != "receiver-gather":
        raise SettingsError("--instrument is for `export receiver-gather`.")
    is_section = is_picture and what not in ("geometry", "image-gathers", "tie", "rock-maps", "casts")
    if view.inline is not None and (not is_section or what == "cmp"):
        raise SettingsError("--inline is for the picture of a section.")
    if view.times_s and (not is_section or view.times_s[0] >= view.times_s[1]):
        raise SettingsError("--between takes a top and a bottom, for the picture of a section or of one gather.")


def export(results: SurveyResults, what: str, path: Path, variable: str | None = None, **shown: Any) -> list[str]:
    """`shown` are the fields of a `View`. Returns what to tell the user."""
    suffix, notes, view = suffix_of(what, path, SURVEY_FORMATS[what]), list[str](), View(**shown)
    variables = SURVEY_VARIABLES.get(what, ("amplitude",))
    _check(what, suffix, variable, view)
    with dask.config.set(scheduler="synchronous"), results.store.noting_damage(), replacing(path) as partial_file:
        if suffix in PICTURES:
            figure(results, what, view).savefig(partial_file, format=suffix[1:], dpi=200)
            return notes
        table = dataset(results, what, view.instrument)
        if suffix in SEGY:
            name = variable or variables[0]
            if name not in table:
                raise SettingsError(f"--variable: there is no {name}, since the step that makes it did not run.")
            write_segy(in_order(table)[name], partial_file, TITLES.get(what, name), table.attrs["coordinate_system"])
            notes += [f"It holds {name}. --variable chooses among {', '.join(variables)}."] * (
                len(variables) > 1 and not variable
            )
        elif suffix == ".nc":
            table = table if what == "image-gathers" else as_volume(table)
            encoding = {name: {"_FillValue": None} for name in table.coords if table[name].dtype.kind == "f"}
            table.to_netcdf(partial_file, engine="h5netcdf", encoding=encoding)
        elif what in ("corrections", "casts"):
            frame = table.to_dataframe()
            with partial_file.open("w", newline="") as file:
                write_csv([frame.assign(cast=as_text(frame.cast)) if what == "casts" else frame], file)
        else:
            table = table.drop_dims("time") if what == "change" else table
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
        columns |= {
            name: np.repeat(part[name].values, times) for name in ("inline", "crossline") if name in part.coords
        }
        if "time" in part.dims:
            columns["time_s"] = np.tile(part.time.values, part.sizes["cmp"])
        own = ("distance_m", "fold") * ("time" not in part.dims)
        names = (*part.data_vars, *own) if "uplift_m" in part else (*own, *part.data_vars)
        yield pd.DataFrame(
            columns
            | {name: np.repeat(part[name].values, times // (part[name].size // part.sizes["cmp"])) for name in names}
        )
