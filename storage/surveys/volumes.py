"""The datasets of a survey on a grid, as volumes and as inlines."""

import numpy as np
import xarray as xr

from ...config.errors import SettingsError


def in_order(table: xr.Dataset) -> xr.Dataset:
    """Still by CMP, but with every inline running the same way."""
    return (
        table.isel(cmp=np.lexsort((table.crossline.values, table.inline.values))) if "inline" in table.coords else table
    )


def as_volume(table: xr.Dataset) -> xr.Dataset:
    """By inline and crossline, if it is on a grid."""
    if "inline" not in table.coords:
        return table
    table, shape = in_order(table).drop_vars("distance_m"), (int(table.inline.max()), int(table.crossline.max()))

    def folded(values: xr.DataArray) -> xr.Variable:
        if "cmp" not in values.dims:
            return values.variable
        return xr.Variable(
            ("inline", "crossline", *values.dims[1:]), values.data.reshape(*shape, *values.shape[1:]), values.attrs
        )

    coordinates = {name: folded(values) for name, values in table.coords.items() if name not in ("inline", "crossline")}
    axes = {"inline": np.arange(shape[0]) + 1, "crossline": np.arange(shape[1]) + 1}
    return xr.Dataset({name: folded(values) for name, values in table.items()}, coordinates | axes, table.attrs)


def one_inline(table: xr.Dataset, inline: int | None) -> xr.Dataset:
    """As a line whose CMPs are the crosslines. By default it is the one with the most traces."""
    if "inline" not in table.coords:
        if inline is not None:
            raise SettingsError("--inline is for a survey on a grid, which survey.layout.line_spacing_m makes.")
        return table
    inline = int(np.bincount(table.inline, table.fold).argmax()) if inline is None else inline
    if not (own := table.inline.values == inline).any():
        raise SettingsError(f"--inline: there is no inline {inline}. The grid has 1 to {int(table.inline.max())}.")
    part = in_order(table.isel(cmp=own))
    return part.assign_coords(cmp=part.crossline.values)
