"""The coordinates in trace headers, in metres. Scalars and units count as far as the offsets bear them out."""

from typing import NamedTuple

import numpy as np

from ...config.errors import SettingsError
from ..segy.headers import factors
from ..stations.coordinates import FOOT_M, is_projected, to_grid
from .table import Table, Tell

_ARC_SECONDS, _DEGREES, _SEXAGESIMAL = 2, 3, 4
_LONGEST_OFFSET_M = 200_000
# Nominal offsets differ so much from those of a cable that feathers and bends.
_AGREEMENT = 0.1


class Coordinates(NamedTuple):
    """Points are `[trace, 2]`, or None where the headers have none that can be used. `offset_m` has its sign."""

    source: np.ndarray | None
    receiver: np.ndarray | None
    midpoint: np.ndarray | None
    offset_m: np.ndarray
    epsg: int | None


def read_coordinates(table: Table, unit_m: float, epsg: int | None, check: bool, tell: Tell) -> Coordinates:
    """`unit_m` is that of lengths in the headers. Without `check`, the offsets are known to be wrong."""
    if epsg and not is_projected(epsg):
        raise SettingsError(
            f"survey.epsg: {epsg} is in degrees. Name the grid, in metres or feet, that the line is to be on."
        )
    raw = np.stack(
        [np.stack([table[f"{end}_x"], table[f"{end}_y"]], 1) for end in ("source", "receiver", "cdp")]
    ).astype(float)
    offsets, points = table["offset"] * unit_m, np.empty_like(raw)
    has_source, has_receiver, has_midpoint = present = np.array([end.any() for end in raw])
    # A line may start at the origin, so a single shot or receiver there is no sign of a missing field.
    apart = np.hypot(*(raw[0] - raw[1]).T)
    has_both = apart.any() and all(has or len(np.unique(table["shot"])) == 1 for has in (has_source, has_receiver))
    _, groups = np.unique(table["coordinate_scalar"] * 65536.0 + table["coordinate_units"], return_inverse=True)
    agree, told = 0, set[str]()
    for rows in np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1]):
        own, row = raw[:, rows] * factors(table["coordinate_scalar"][rows[:1]]), int(rows[0])
        stated = np.abs(offsets[rows]) * (check and has_both)
        degrees = _in_degrees(own, int(table["coordinate_units"][row]), present)
        if degrees is not None:
            zone = epsg or utm_zone(degrees[0 if has_source else 2, 0] if has_source or has_midpoint else degrees[1, 0])
            projected = np.stack(to_grid(degrees[..., 1].ravel(), degrees[..., 0].ravel(), zone), 1).reshape(own.shape)
            if np.isfinite(projected[0]).all() and abs(np.log(_ratio(projected, stated) or 1)) < 2 * _AGREEMENT:
                points[:, rows], epsg, agree = np.nan_to_num(projected, posinf=0), zone, agree + len(rows)
                continue
        remarks = {}
        if table["coordinate_units"][row] in (_ARC_SECONDS, _DEGREES, _SEXAGESIMAL) and own.any():
            remarks["units"] = (
                f"{table.field(row, 'coordinate_units')}, which means an angle, but the coordinates are lengths."
            )
        own *= unit_m
        ratio = _ratio(own, stated) or 1.0
        foot = min(
            (1.0, FOOT_M, 1 / FOOT_M),
            key=lambda unit: abs((np.log10(ratio / unit) + 0.5) % 1 - 0.5) + 0.02 * (unit != 1),
        )
        power = 10.0 ** round(np.log10(ratio / foot))
        if abs(np.log(ratio / foot / power)) < _AGREEMENT * (1 if foot == 1 else 0.2):
            agree += len(rows)
            if power > 1 and stated.max() > _LONGEST_OFFSET_M / 10:
                offsets[rows] /= power
                remarks["offsets"] = (
                    f"{table.field(row, 'offset')}, but the offsets are {power:g} times what the coordinates give."
                )
            elif power != 1:
                own *= power
                remarks["scalar"] = (
                    f"{table.field(row, 'coordinate_scalar')}, but the offsets show that it is wrong by a "
                    f"factor of {power:g}."
                )
            if foot != 1:
                own, offsets[rows] = (own * FOOT_M, offsets[rows]) if foot < 1 else (own, offsets[rows] * FOOT_M)
                remarks["feet"] = (
                    f"The {'coordinates' if foot < 1 else 'offsets'} are in feet, and the "
                    f"{'offsets' if foot < 1 else 'coordinates'} in metres."
                )
                # The file's own unit has made both too short.
                own, offsets[rows] = own / unit_m, offsets[rows] / unit_m
        points[:, rows] = own
        for kind in remarks.keys() - told:
            tell(remarks[kind])
        told |= remarks.keys()
    if has_both and agree < len(table) / 2:
        tell(
            "The receivers' coordinates disagree with the offsets, and are not used: "
            f"{table.field(int(np.abs(offsets).argmax()), 'offset')}."
        )
        has_both = False
    is_profile = not apart.any() or not has_source
    source = (
        points[0]
        if has_source or has_both
        else points[1]
        if has_receiver and is_profile and not offsets.any()
        else None
    )
    return Coordinates(source, points[1] if has_both else None, points[2] if has_midpoint else None, offsets, epsg)


def _ratio(points: np.ndarray, stated: np.ndarray) -> float | None:
    """Of the offsets to the distances between sources and receivers, on the farther traces."""
    apart = np.hypot(*(points[0] - points[1]).T)
    if not (both := (stated > 0) & (apart > 0) & np.isfinite(apart)).any():
        return None
    far = both & (stated >= np.median(stated[both]))
    return float(np.median(stated[far] / apart[far]))


def _in_degrees(values: np.ndarray, units: int, present: np.ndarray) -> np.ndarray | None:
    if units == _SEXAGESIMAL:
        size = np.abs(values)
        values = np.sign(values) * (size // 10_000 + size // 100 % 100 / 60 + size % 100 / 3600)
    elif units not in (_ARC_SECONDS, _DEGREES):
        return None
    degrees = values / (3600 if units == _ARC_SECONDS else 1)
    # The CDP's bytes often hold a maker's own values.
    used = degrees[:2] if present[:2].any() else degrees[2:]
    if not used.any() or (np.abs(used) > (360, 90)).any():
        return None
    return np.where((np.abs(degrees) <= (360, 90)).all(axis=2, keepdims=True), degrees, 0)


def utm_zone(place: np.ndarray) -> int:
    return (32_601 if place[1] >= 0 else 32_701) + int((place[0] + 180) % 360 // 6)
