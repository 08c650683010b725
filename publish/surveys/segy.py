"""A section as SEG-Y: IEEE samples, and one trace for each CMP."""

import struct
from pathlib import Path

import numpy as np
import xarray as xr

from ...config.errors import SettingsError
from ...config.version import VERSION

_LARGEST = 32_767
_IEEE, _STACKED, _METRES = 5, 4, 1
_FIELDS = {
    "in_line": (1, "i4"),
    "in_file": (5, "i4"),
    "cdp": (21, "i4"),
    "in_cdp": (25, "i4"),
    "kind": (29, "i2"),
    "fold": (33, "i2"),
    "scalar": (71, "i2"),
    "source": (73, "2i4"),
    "receiver": (81, "2i4"),
    "units": (89, "i2"),
    "delay": (109, "i2"),
    "count": (115, "u2"),
    "interval": (117, "u2"),
    "midpoint": (181, "2i4"),
    "inline": (189, "i4"),
    "crossline": (193, "i4"),
    "time_scalar": (215, "i2"),
}


def _sampling(axis: xr.DataArray) -> tuple[int, int, int]:
    """The interval in microseconds or millimetres, the delay, and its scalar."""
    unit = 1e6 if axis.name == "time" else 1e3
    step, delay = float(axis[1] - axis[0]) * unit, float(axis[0]) * unit / 1000
    scalars = [s for s in (1, -10, -100, -1000, 10, 100) if abs(delay / _factor(s)) <= _LARGEST]
    scalar = min(scalars, key=lambda s: round(abs(round(delay / _factor(s)) * _factor(s) - delay), 6))
    if len(axis) > 2 * _LARGEST or not 1 <= step <= _LARGEST or abs(round(step) - step) * len(axis) > 0.1 * step:
        raise SettingsError(
            f"SEG-Y holds {2 * _LARGEST:,} samples a trace, up to {_LARGEST:,} whole microseconds or "
            "millimetres apart. "
            f"This section has {len(axis):,}, {step:g} apart. Write a .nc file, or add the step resample."
        )
    return round(step), round(delay / _factor(scalar)), scalar


def _factor(scalar: int) -> float:
    return scalar if scalar > 0 else -1 / scalar


def write_segy(values: xr.DataArray, path: Path, title: str, system: str) -> None:
    """`values` is by CMP, and time or depth. What is not a number is written as zero."""
    axis = values[values.dims[1]]
    interval, delay, time_scalar = _sampling(axis)
    places = np.stack([values.easting_m, values.northing_m], axis=1)
    scale = next((s for s in (1000, 100, 10) if np.abs(places).max() * s < 2**31 - 1), 1)
    names, (bytes_at, kinds) = list(_FIELDS), zip(*_FIELDS.values(), strict=True)
    record = np.dtype(
        {
            "names": [*names, "samples"],
            "formats": [*(f">{kind}" for kind in kinds), (">f4", len(axis))],
            "offsets": [*(byte - 1 for byte in bytes_at), 240],
        }
    )
    binary = bytearray(400)
    struct.pack_into(">2h4H3h", binary, 12, 1, 0, interval, interval, len(axis), len(axis), _IEEE, 1, _STACKED)
    struct.pack_into(">h", binary, 54, _METRES)
    struct.pack_into(">2B2h", binary, 300, 1, 0, 1, 0)
    with path.open("wb") as file:
        file.write(_text(title, axis, system) + binary)
        first = 0
        for block in values.chunk({axis.name: -1}).data.blocks:
            rows = slice(first, first := first + len(block))
            traces = np.zeros(len(block), record)
            traces["samples"], traces["fold"] = (
                np.nan_to_num(block.compute()),
                values.fold.values[rows].clip(0, _LARGEST),
            )
            traces["in_line"] = traces["in_file"] = np.arange(rows.start, rows.stop) + 1
            traces["cdp"] = traces["crossline"] = values.cmp.values[rows]
            traces["source"] = traces["receiver"] = traces["midpoint"] = np.round(places[rows] * scale)
            traces["in_cdp"] = traces["kind"] = traces["units"] = traces["inline"] = 1
            if "inline" in values.coords:
                traces["inline"], traces["crossline"] = values.inline.values[rows], values.crossline.values[rows]
            traces["scalar"], traces["delay"], traces["time_scalar"] = -scale, delay, time_scalar
            traces["count"], traces["interval"] = len(axis), interval
            file.write(traces.tobytes())


def _text(title: str, axis: xr.DataArray, system: str) -> bytes:
    step = float(axis[1] - axis[0])
    lines = [
        f"{title}, by codawatch {VERSION}",
        f"Samples are {1000 * step:g} ms of two-way time apart, from {1000 * float(axis[0]):g} ms"
        if axis.name == "time"
        else f"Samples are {step:g} m of depth apart, from sea level; the interval is in mm",
        f"Coordinates: {system}, in metres",
        "Bytes 21 CMP, 189 and 193 inline and crossline (of a line: 1 and CMP)",
        "33 fold, 71 scalar, 181 and 185 easting and northing",
        "(also at 73 and 81), 109 delay in ms, with its scalar at 215",
    ]
    cards = dict(enumerate(lines, 1)) | {39: "SEG Y REV1", 40: "END TEXTUAL HEADER"}
    return "".join(f"C{number:2} {cards.get(number, '')}"[:80].ljust(80) for number in range(1, 41)).encode("cp037")
