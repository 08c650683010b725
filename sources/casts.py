"""Casts as their instruments' programs write them: Sea-Bird's .cnv, and Sippican's .edf of an XBT."""

import re
from typing import NamedTuple

import numpy as np

from ..config.text import decode
from .places import Unusable, place
from .stations.coordinates import FOOT_M
from .unpack import unpack

_MAX_BYTES = 256 << 20
_BIN_M = 2.0
_POSSIBLE_C, _POSSIBLE_SALINITY = (-2.2, 40.0), (2.0, 42.5)
# No thermocline is so steep. An XBT that has lost its wire does not recover.
_STEEPEST_C_M = 2.0
_CONDUCTIVITIES = {"s/m": 10.0, "ms/cm": 1.0, "us/cm": 0.001}


class Cast(NamedTuple):
    """The way down, as medians of each 2 m. The speed is TEOS-10's. `position` is latitude and longitude."""

    depth_m: np.ndarray
    temperature_c: np.ndarray
    salinity: np.ndarray
    sound_speed_m_s: np.ndarray
    position: tuple[float, float] | None
    notes: list[str]


def read_cast(location: str, salinity: float = 35.0, anonymous: bool = False) -> Cast:
    """`salinity` stands in where the cast has none."""
    import gsw

    folder, _, name = location.rpartition("/")
    members = unpack(place(folder or "/", anonymous=anonymous).read(name, _MAX_BYTES), _MAX_BYTES)
    text, notes = decode(members[0][1] if members else b"", name), list[str]()
    position = _position(text)
    latitude, longitude = position or (30.0, -40.0)
    if "*END*" in text:
        depth_m, degrees, own = _sea_bird(text, latitude)
    elif re.search(r"(?i)// *Data|Depth \((m|ft)\)", text):
        (depth_m, degrees), own = _xbt(text, notes), None
    else:
        raise Unusable("is neither a Sea-Bird .cnv nor an XBT's .edf")
    if own is None:
        notes.append(f"has no salinity, so {salinity:g} is taken")
    own = np.full(len(depth_m), salinity) if own is None else own
    is_possible = (
        (degrees > _POSSIBLE_C[0])
        & (degrees < _POSSIBLE_C[1])
        & (own > _POSSIBLE_SALINITY[0])
        & (own < _POSSIBLE_SALINITY[1])
    )
    if (lost := int((~is_possible & (depth_m > _BIN_M)).sum())) > 0:
        notes.append(f"has values that cannot be in {lost:,} scans, which are left out")
    if (good := is_possible & (depth_m >= 0)).sum() < 2:
        raise Unusable("has no temperatures that can be")
    order = np.argsort(depth_m[good], kind="stable")
    table = np.array([depth_m, degrees, own])[:, good][:, order]
    depth_m, degrees, own = np.array(
        [np.median(part, axis=1) for part in np.split(table, np.flatnonzero(np.diff(table[0] // _BIN_M)) + 1, axis=1)]
    ).T
    dbar = gsw.p_from_z(-depth_m, latitude)
    absolute = gsw.SA_from_SP(own, dbar, longitude, latitude)
    speeds = gsw.sound_speed_t_exact(np.where(np.isfinite(absolute), absolute, gsw.SR_from_SP(own)), degrees, dbar)
    return Cast(depth_m, degrees, own, speeds, position, notes)


def _position(text: str) -> tuple[float, float] | None:
    found = [
        re.search(rf"(?i){word}\s*[=:]\s*(\d+)[ °]+(\d+\.?\d*)'?\s*([{sides}])", text[:50_000])
        for word, sides in (("latitude", "NS"), ("longitude", "EW"))
    ]
    angles = [(int(one[1]) + float(one[2]) / 60) * (-1 if one[3].upper() in "SW" else 1) for one in found if one]
    return (angles[0], angles[1]) if len(angles) == 2 and abs(angles[0]) <= 90 else None


def _numbers(rows: list[list[str]], count: int) -> np.ndarray:
    def number(cell: str) -> float:
        try:
            return float(cell.replace(",", "."))
        except ValueError:
            return np.nan

    if not (whole := [list(map(number, row)) for row in rows if len(row) == count]):
        raise Unusable(f"has no rows of {count} numbers")
    return np.array(whole).T


def _sea_bird(text: str, latitude: float) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    import gsw

    head, _, body = text.partition("*END*")
    names = [name.lower() for name in re.findall(r"(?m)^# name \d+ = ([^:]+)", head)]
    # Its columns are 11 characters wide, and may touch.
    rows = [
        cells if len(cells := line.split()) == len(names) else re.findall(".{11}", line) for line in body.split("\n")
    ]
    table = _numbers(rows, len(names))
    table[np.abs(table + 9.99e-29) < 1e-32] = np.nan

    def column(pattern: str) -> tuple[str, np.ndarray] | None:
        return next(
            ((name, values) for name, values in zip(names, table, strict=True) if re.fullmatch(pattern, name)), None
        )

    pressure, depth, heat = column(r"pr\w*m?|prde"), column("deps[mf]|depf[mf]"), column(r"t[v\d]*(90|68)[cf]\w?")
    if not heat or not (down := pressure or depth):
        raise Unusable(f"lacks temperature, or pressure and depth. It has {', '.join(names[:12])}")
    degrees = (heat[1] - 32) / 1.8 if re.search("(90|68)f", heat[0]) else heat[1]
    degrees = degrees / (1.00024 if "68" in heat[0] else 1)
    if pressure:
        dbar = pressure[1] * (0.689476 if pressure[0].endswith("e") else 1)
        depth_m = -gsw.z_from_p(dbar, latitude)
    else:
        depth_m = down[1] * (FOOT_M if down[0].endswith("f") else 1)
        dbar = gsw.p_from_z(-depth_m.clip(0), latitude)
    salinity = found[1] if (found := column(r"sal\d\d")) else None
    if salinity is None and (found := column(r"c(ond)?\d?_?(s/m|ms/cm|us/cm)")):
        unit = next(unit for unit in reversed(_CONDUCTIVITIES) if found[0].endswith(unit))
        salinity = gsw.SP_from_C(found[1] * _CONDUCTIVITIES[unit], degrees, dbar)
    # A spike in the pressure is not the bottom.
    smooth = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(np.nan_to_num(depth_m), 2, "edge"), 5), axis=1)
    own = slice(int(smooth.argmax()) + 1) if smooth.argmax() > 0.1 * len(smooth) else slice(None)
    depth_m = np.where(np.abs(depth_m - smooth) < 20, depth_m, np.nan)
    return depth_m[own], degrees[own], None if salinity is None else salinity[own]


def _xbt(text: str, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    fields = re.findall(r"(?im)^Field\d+\s*:\s*(.*\S)", text) or re.findall(
        r"[A-Za-z][A-Za-z ]*\([^)]*\)", next(iter(re.findall(r"(?im)^.*Depth \(.*Temp.*", text)), "")
    )
    at = [
        next((n for n, field in enumerate(fields) if field.strip().lower().startswith(word)), None)
        for word in ("depth", "temp")
    ]
    if at[0] is None or at[1] is None:
        raise Unusable("names no fields for depth and temperature")
    table = _numbers([line.split() for line in text.split("\n") if re.match(r"\s*-?\d", line)], len(fields))
    depth_m = table[at[0]] * (FOOT_M if "ft" in fields[at[0]].lower() else 1)
    degrees = (table[at[1]] - 32) / 1.8 if "F)" in fields[at[1]] else table[at[1]]
    # In its first metres the probe is still taking on the water's temperature.
    has_failed = (np.abs(np.diff(degrees)) > _STEEPEST_C_M * np.diff(depth_m).clip(0.5)) & (depth_m[1:] > 5)
    if has_failed.any():
        end = int(has_failed.argmax())
        notes.append(f"fails at {depth_m[end]:.0f} m, and the rest of it, to {depth_m[-1]:.0f} m, is left out")
        return depth_m[:end], degrees[:end]
    return depth_m, degrees
