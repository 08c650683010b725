"""What is made of a stored gather before it is written: its band, its derivative, and one line of it."""

from functools import partial

import numpy as np
import xarray as xr

from ..config.errors import CodawatchError, SettingsError
from ..config.phrases import some_of
from ..science.arrays.lines import inline_deg, line_through
from ..science.arrays.shaping import Corners, shaped
from ..science.arrays.spread import east_north
from .export import matching

_TRACES_AT_ONCE = 1024


def filtered(table: xr.Dataset, corners_hz: Corners | None, derivative: bool) -> xr.Dataset:
    if not corners_hz and not derivative:
        return table
    shape = partial(shaped, step_s=float(table.lag[1] - table.lag[0]), corners_hz=corners_hz, derivative=derivative)
    values = table.gather.data.rechunk(
        {-1: -1, -2: _TRACES_AT_ONCE, 0: 1} if "source" in table.dims else {-1: -1, 0: _TRACES_AT_ONCE}
    )
    gather = table.gather.copy(
        data=values.map_blocks(shape, dtype=np.float32, meta=np.empty((0,) * values.ndim, np.float32))
    )
    if derivative:
        gather = gather.assign_attrs(long_name="Green's function: minus the correlation's time derivative", units="1/s")
    attrs = {"ormsby_hz": list(corners_hz), "band_hz": [corners_hz[0], corners_hz[3]]} if corners_hz else {}
    return table.assign(gather=gather).assign_attrs(attrs | ({"derivative": "-dC/dt"} if derivative else {}))


def ready_to_fold(table: xr.Dataset) -> xr.Dataset:
    """A derivative's negative lags hold the Green's function with the other sign."""
    if "derivative" not in table.attrs:
        return table
    return table.assign(gather=table.gather.copy(data=table.gather.data * np.sign(table.lag.values).astype(np.float32)))


def on_line(table: xr.Dataset, kind: str, through: str, given_deg: float | None) -> xr.Dataset:
    """One source's receivers on an "inline" or a "crossline", in order. It runs `through` a receiver, or the source."""
    points = east_north(table.offset_m.values, table.azimuth_deg.values)
    with_source, names = np.vstack([points, (0, 0)]), [*table.receiver.values.tolist(), table.source.item()]
    if (azimuth := inline_deg(with_source) if given_deg is None else given_deg) is None:
        raise CodawatchError(
            "The receivers lie on no grid that shows its lines. Give the inlines' azimuth as gather.inline_deg."
        )
    azimuth = (azimuth + 90 * (kind == "crossline")) % 180
    named = np.flatnonzero(matching(names, (through,))) if through else [len(points)]
    if len(named) != 1:
        raise SettingsError(f"--{kind} {through} must name one of the gather's receivers: {some_of(names)}.")
    members, along_m = line_through(with_source, with_source[named[0]], azimuth)
    members, along_m = members[members < len(points)], along_m[members < len(points)]
    if not table.segments.values[members].any():
        raise CodawatchError(f"No receiver with data lies on the {kind} through {names[named[0]]}.")
    described = {"units": "m", "long_name": f"from the source, along the {kind} toward {azimuth:.0f} degrees"}
    line = table.isel(receiver=members).assign_coords(along_m=("receiver", along_m, described))
    return line.assign_attrs(line=f"{kind} through {names[named[0]]}", line_deg=round(azimuth, 1))
