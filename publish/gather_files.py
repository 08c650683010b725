"""`codawatch gather`'s file: what was asked for, in the format that its name asks for."""

from pathlib import Path

import dask
import xarray as xr

from ..config.errors import CodawatchError
from ..science.arrays.gather import symmetric
from . import gather_analysis as analysis
from .files import replacing
from .formats import GATHER_FORMATS, PICTURES, SEGY, suffix_of
from .gather_views import ready_to_fold


def write_gather(table: xr.Dataset, what: str, path: Path, folded: bool = False) -> list[str]:
    """Returns what was found, to tell the user."""
    suffix = suffix_of(what, path, GATHER_FORMATS[what])
    table = ready_to_fold(table) if folded else table
    with dask.config.set(scheduler="synchronous"), replacing(path) as partial:
        if what in ("dispersion", "direction"):
            return _write_dispersion(table, what, partial, suffix)
        if suffix == ".nc":
            _write_netcdf(_folded(table) if folded else table, partial)
        elif suffix in SEGY:
            from .gather_segy import write_segy

            write_segy(table, partial, folded)
        else:
            from .gather_figures import offset_figure, slices_figure  # Matplotlib is slow to import

            (slices_figure if what == "slices" else offset_figure)(table, folded).savefig(partial, format=suffix[1:])
    return []


def _folded(table: xr.Dataset) -> xr.Dataset:
    half = table.isel(lag=slice(table.sizes["lag"] // 2, None))
    return half.assign(gather=half.gather.copy(data=symmetric(table.gather.data))).assign_attrs(sides="averaged")


def _write_netcdf(table: xr.Dataset, path: Path) -> None:
    encoding = {name: {"_FillValue": None} for name in table.coords if table[name].dtype.kind == "f"}
    table.to_netcdf(path, engine="h5netcdf", encoding=encoding)


def _write_dispersion(table: xr.Dataset, what: str, path: Path, suffix: str) -> list[str]:
    if suffix in PICTURES and "source" not in table.dims:
        table = table.compute()
    found = analysis.dispersion_of(table)
    if suffix == ".nc":
        _write_netcdf(analysis.dispersion_dataset(found, table), path)
    elif suffix == ".csv":
        rows = analysis.picks_table(found) if what == "dispersion" else analysis.direction_table(found)
        if rows.empty:
            raise CodawatchError(" ".join(analysis.findings(found)))
        rows.to_csv(path, index=False, float_format="%.6g", lineterminator="\n")
    else:
        from .gather_figures import direction_figure, dispersion_figure

        (dispersion_figure if what == "dispersion" else direction_figure)(found, table).savefig(path, format=suffix[1:])
    return analysis.findings(found)
