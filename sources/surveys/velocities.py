"""A user's own velocities: picks of RMS velocity in time, or a model of interval velocity in depth."""

import io
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...config.errors import SettingsError, describe
from ...config.text import read_text
from ..places import File, Unusable, place
from ..segy.file import TraceFile
from ..segy.headers import factors
from ..segy.layout import Content
from ..stations.coordinates import FOOT_M
from ..tables.cells import clean, number
from ..tables.lines import possible_headers, rows_under

MAX_BYTES = 512 << 20
SPEEDS_M_S = (200, 15_000)
_WORDS = {
    "cmp": "cmp cdp cmpnumber cdpnumber",
    "distance": "distance position x",
    "time": "time t twt t0 tnmo",
    "depth": "depth z",
    "rms": "rms vrms vnmo vstack rmsvelocity stackingvelocity",
    "interval": "interval vint intervalvelocity vp",
    "velocity": "velocity v vel",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_UNITS = {"kms": 1000.0, "fts": FOOT_M, "km": 1000.0, "ft": FOOT_M, "ms": 1.0, "sec": 1.0, "m": 1.0, "s": 1.0, "": 1.0}
_EXAMPLES = {"picks": "cmp,time_s,rms_m_s", "model": "cmp,depth_m,interval_m_s"}


class Functions(NamedTuple):
    """Velocity against time or depth, at rising `places`. Those are `by` "cmp", "distance" or "point" (x + iy)."""

    by: str
    places: np.ndarray
    axes: list[np.ndarray]
    speeds: list[np.ndarray]


def find(location: str, anonymous: bool) -> File | None:
    folder, _, name = location.rpartition("/")
    return place(folder or "/", anonymous=anonymous).find(name)


def read_velocities(location: str, key: str, anonymous: bool = False) -> Functions:
    """`key` is "picks" or "model"."""
    folder, _, name = location.rpartition("/")
    try:
        raw = place(folder or "/", anonymous=anonymous).read(name, MAX_BYTES)
        if key == "model" and raw.startswith((b"\x89HDF", b"CDF")):
            return _checked(_netcdf(raw))
        if key == "model" and b"\0\0\0\0\0" in raw[:4000]:
            return _checked(_segy(raw))
        return _table(read_text(raw, location)[0], key)
    except Unusable as error:
        raise SettingsError(f"survey.{key}: {location} {error}.") from None


def _heading(text: str) -> tuple[str, float]:
    """A column's role, and what turns its unit into SI."""
    word = re.sub(r"[\W_]", "", clean(text).lower())
    for unit, factor in reversed(_UNITS.items()):
        if word.endswith(unit) and (role := _ROLES.get(word.removesuffix(unit))):
            return role, 0.001 if (role, unit) == ("time", "ms") else factor
    return "", 1.0


def _rows(text: str, key: str) -> Iterator[tuple[int, dict[str, float]]]:
    lines, needs = text.splitlines(), ("time", "rms") if key == "picks" else ("depth", "interval")
    for header in possible_headers(lines):
        _, separator, headings = header
        columns = {role: (at, factor) for at, (role, factor) in reversed(list(enumerate(map(_heading, headings))))}
        columns = {needs[1]: columns["velocity"]} | columns if "velocity" in columns else columns
        if set(needs) <= columns.keys():
            break
    else:
        raise Unusable(f"needs a first line like {_EXAMPLES[key]}")
    wanted = [*needs, *[role for role in ("cmp", "distance") if role in columns][:1]]
    for line, cells in rows_under(header, lines):
        row = {}
        for role in wanted:
            at, factor = columns[role]
            cell = cells[at]
            # No velocity is a few metres a second, so there the mark parts thousands.
            is_grouped = role == needs[1] and factor <= 1 and re.fullmatch(r"\d{1,2},\d{3}", cell) and separator != ";"
            value = number(cell.replace(",", "") if is_grouped else cell)
            # A unit in the cell would be read as a hemisphere.
            if value is None or cell[-1].isalpha():
                raise Unusable(f"has {cell!r} under {headings[at].strip()!r} on line {line}, which is no number")
            row["speed" if role == needs[1] else "axis" if role == needs[0] else role] = value * factor
        yield line, row


def _table(text: str, key: str) -> Functions:
    by, found, axis = "cmp", dict[float, list[tuple[float, float]]](), "time" if key == "picks" else "depth"
    for line, row in _rows(text, key):
        by = "distance" if "distance" in row else by
        own = found.setdefault(row.get(by, 0.0), [])
        where = f"on line {line}" + f", at {'CMP' if by == 'cmp' else by} {row.get(by, 0):g}" * (by in row)
        if own and own[-1] == (row["axis"], row["speed"]):
            continue
        if row["axis"] < 0 or (own and row["axis"] <= own[-1][0]):
            raise Unusable(
                f"has the {axis} {row['axis']:g} {where}, but it must rise from {own[-1][0] if own else 0:g}"
            )
        if key == "picks" and row["axis"] > 100:
            raise Unusable(f"has a time of {row['axis']:g} s {where}. For milliseconds, head the column time_ms")
        if not SPEEDS_M_S[0] <= row["speed"] <= SPEEDS_M_S[1]:
            raise Unusable(
                f"has a velocity of {row['speed']:g} m/s {where}. For km/s, end the column's heading in km_s"
            )
        if key == "picks" and own and row["axis"] * row["speed"] ** 2 <= own[-1][0] * own[-1][1] ** 2:
            raise Unusable(
                f"has {row['speed']:g} m/s {where}. No layer can slow the RMS velocity so much from {own[-1][1]:g} m/s"
            )
        own.append((row["axis"], row["speed"]))
    if not found:
        raise Unusable("has headings, but no rows")
    tables = [np.array(found[at]).T for at in sorted(found)]
    return Functions(by, np.array(sorted(found)), [table[0] for table in tables], [table[1] for table in tables])


def _netcdf(raw: bytes) -> Functions:
    import xarray as xr

    try:
        dataset = xr.load_dataset(io.BytesIO(raw), engine="scipy" if raw.startswith(b"CDF") else "h5netcdf")
    except (OSError, ValueError, TypeError, KeyError) as error:
        raise Unusable(f"cannot be read as NetCDF ({describe(error)})") from None
    for name, values in dataset.data_vars.items():
        dims = {_heading(str(dim))[0]: dim for dim in values.dims if dim in dataset.coords}
        by = next((role for role in ("cmp", "distance") if role in dims), "")
        if _heading(str(name))[0] in ("interval", "velocity") and values.ndim == 2 and by and "depth" in dims:
            values = values.sortby(list(values.dims)).transpose(dims[by], dims["depth"])
            places, depths, speeds = (
                one.values
                * _heading(str(one.name))[1]
                * (
                    _UNITS.get(re.sub(r"\W", "", str(one.attrs.get("units", ""))), 1.0)
                    if _heading(str(one.name))[1] == 1
                    else 1
                )
                for one in (values[dims[by]], values[dims["depth"]], values)
            )
            return Functions(by, places, [depths] * len(places), list(speeds))
    raise Unusable("needs a variable interval_m_s(cmp, depth) or interval_m_s(distance, depth), with both coordinates")


def _segy(raw: bytes) -> Functions:
    """The interval is the step in depth: in millimetres, or under 100 in metres."""
    file = TraceFile(Content.of(np.frombuffer(raw, np.uint8)))
    headers = file.headers()
    step = file.intervals_us(headers["interval"])[0]
    if not step:
        raise Unusable("has no step in depth: trace 1 has no sample interval (bytes 117-118)")
    unit, speeds = FOOT_M if file.layout.unit == "ft" else 1.0, file.traces(np.arange(file.layout.traces))
    depths = unit * (step if step < 100 else step / 1000) * np.arange(speeds.shape[1])
    choices = [
        ("point", unit * (headers[f"{end}_x"] + 1j * headers[f"{end}_y"]) * factors(headers["coordinate_scalar"]))
        for end in ("cdp", "source")
    ]
    for by, places in [*choices, ("cmp", headers["cdp"])]:
        if len(np.unique(places)) == len(places):
            order = np.argsort(places)
            return Functions(by, places[order], [depths] * len(places), list(unit * speeds[order]))
    raise Unusable(
        "does not tell its traces apart: give each a CDP number (bytes 21-24) or coordinates (bytes 181-188)"
    )


def _checked(found: Functions) -> Functions:
    for column, (depths, speeds) in enumerate(zip(found.axes, found.speeds, strict=True), 1):
        if not (good := (speeds >= SPEEDS_M_S[0]) & (speeds <= SPEEDS_M_S[1])).all():
            at = good.argmin()
            raise Unusable(
                f"has a velocity of {speeds[at]:g} m/s in its column {column}, at a depth of {depths[at]:g} m"
            )
    return found
