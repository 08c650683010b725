"""Where each trace's source and receiver were: from its coordinates, from its offset, or from a nominal layout."""

from typing import NamedTuple

import numpy as np

from ...config.errors import SettingsError
from ...config.phrases import counted
from ...config.surveys.settings import Layout, Survey
from ...science.reflection.binning import Axis
from ..segy.headers import bytes_of, factors, is_legal
from .coordinates import Coordinates, read_coordinates
from .shots import NeedsSetting
from .table import Table, Tell

LONGEST_OFFSET_M = 100_000
_DEEPEST_M = 11_000
# A positive elevation below this, beside a source that has none, is a cable's depth with the wrong sign.
_DEEPEST_CABLE_M = 60


class Positions(NamedTuple):
    """Of the traces of `table`. Points are `[trace, 2]`, in metres. `shot` counts from 0, in the order of shooting.

    `unit_m` is that of the lengths in the headers.
    """

    table: Table
    source: np.ndarray
    receiver: np.ndarray
    shot: np.ndarray
    source_depth_m: np.ndarray
    receiver_depth_m: np.ndarray
    epsg: int | None
    unit_m: float

    @property
    def offset_m(self) -> np.ndarray:
        return np.hypot(*(self.source - self.receiver).T)


def numbered_shots(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Each trace's shot, in steps of the usual one so that a missed shot leaves a gap; and its channel, from 0."""
    shots, channels = table["shot"].astype(np.int64), table["channel"].astype(np.int64)
    is_counted = np.ptp(channels) < 100_000 and channels.any()
    if is_counted and len(np.unique(shots << 20 | channels - channels.min())) == len(table):
        numbers = np.unique(shots)
        step = int(np.median(np.diff(numbers))) if len(numbers) > 1 else 1
        gaps = np.maximum(np.round(np.diff(numbers) / step), 1)
        # A jump of hundreds is a new count, and no gap.
        places = np.cumsum([0, *np.where(gaps > 200, 1, gaps)]).astype(np.int64)
        if np.ptp(channels) < 4 * np.bincount(np.searchsorted(numbers, shots)).max() or len(numbers) == len(table):
            return places[np.searchsorted(numbers, shots)], channels - channels.min()
    turns = np.diff(channels) * (np.sign(np.median(np.diff(channels))) if len(table) > 1 else 0) < 0
    starts = np.concatenate([[True], (np.diff(shots) != 0) | (np.diff(table["file"]) != 0) | turns])
    shot = np.cumsum(starts) - 1
    return shot, np.arange(len(table)) - np.flatnonzero(starts)[shot]


def locate(table: Table, survey: Survey, unit_m: float, is_far_first: bool, tell: Tell) -> Positions:
    layout, (shot, channel) = survey.layout, numbered_shots(table)
    found = read_coordinates(table, unit_m, survey.epsg, not layout.has_offsets, tell)
    offsets = _nominal_offsets(table, layout, channel, is_far_first) if layout.has_offsets else found.offset_m
    if found.source is not None and found.receiver is not None and not (layout.has_offsets or layout.shot_spacing_m):
        source, receiver, epsg = found.source, found.receiver, found.epsg
        wrong = (offsets != 0) & (
            np.abs(np.hypot(*(source - receiver).T) - np.abs(offsets)) > 0.25 * np.abs(offsets) + 50
        )
    else:
        if not offsets.any() and not layout.has_offsets and np.bincount(shot).max() > 1 and not _moves(found):
            raise NeedsSetting(
                f"There is no geometry: {table.field(0, 'offset')}, and no receiver's coordinates (bytes 81-88). "
                "Give [survey.layout] with near_offset_m, receiver_spacing_m and shot_spacing_m, or say in "
                "[survey.bytes] where the headers have it."
            )
        # A cable trails its source, whichever sign its offsets are given.
        ahead = offsets if offsets.min() < 0 < offsets.max() else -np.abs(offsets)
        source, heading, epsg = _sources(table, found, layout, shot, ahead, tell)
        receiver, wrong = source + ahead[:, None] * heading, np.zeros(len(table), bool)
    wrong |= ~(np.hypot(*(source - receiver).T) <= LONGEST_OFFSET_M)
    away = np.hypot(*((source + receiver) / 2 - np.median((source + receiver) / 2, axis=0)).T)
    astray = ~wrong & ~(away <= 10 * np.percentile(np.nan_to_num(away), 90) + 2000)
    for rows, name, why in (
        (wrong, "offset", "their offsets and coordinates cannot both be right"),
        (astray, "source_x", "they lie far from the line"),
    ):
        if rows.all():
            raise NeedsSetting(
                f"No trace has a position that can be right: {table.field(0, name)}. Give [survey.layout]."
            )
        if rows.any():
            tell(
                f"{counted(int(rows.sum()), 'trace')} are left out, because {why}: "
                f"{table.field(int(rows.argmax()), name)}."
            )
    keep = ~(wrong | astray)
    table, source, receiver = table.only(keep), source[keep], receiver[keep]
    _, first, shot = np.unique(np.round(source, 2) @ [1, 1j], return_index=True, return_inverse=True)
    return Positions(
        table,
        source,
        receiver,
        np.argsort(np.argsort(first))[shot],
        *_depths(table, survey, unit_m, tell),
        epsg,
        unit_m,
    )


def _moves(found: Coordinates) -> bool:
    """As the traces of a profile or a stack do."""
    return any(p is not None and len(np.unique(p @ [1, 1j])) > len(p) / 2 for p in (found.source, found.midpoint))


def _nominal_offsets(table: Table, layout: Layout, channel: np.ndarray, is_far_first: bool) -> np.ndarray:
    count = int(channel.max()) + 1
    if layout.offsets_m:
        if len(layout.offsets_m) != count:
            raise SettingsError(
                f"survey.layout.offsets_m has {len(layout.offsets_m)} values, but a shot has {count} channels: "
                f"{table.field(int(channel.argmax()), 'channel')}."
            )
        return np.array(layout.offsets_m)[channel]
    if count > 1 and not layout.receiver_spacing_m:
        raise SettingsError(f"survey.layout.receiver_spacing_m is required, since a shot has {count} channels.")
    return (layout.near_offset_m or 0) + (layout.receiver_spacing_m or 0) * (
        count - 1 - channel if is_far_first else channel
    )


def _sources(
    table: Table, found: Coordinates, layout: Layout, shot: np.ndarray, ahead: np.ndarray, tell: Tell
) -> tuple[np.ndarray, np.ndarray, int | None]:
    """The sources, the direction of shooting, and their grid."""
    east, cdp = np.array([1.0, 0]), table["cdp"].astype(float)
    moving = [p if p is not None and np.ptp(p, axis=0).any() else None for p in (found.source, found.midpoint)]
    if layout.shot_spacing_m:
        if moving[0] is None:
            return np.outer(shot * layout.shot_spacing_m, east), east, None
        heading, start = Axis.through(moving[0], shot).direction, np.median(moving[0][shot == shot.min()], axis=0)
        return start + np.outer(shot * layout.shot_spacing_m, heading), heading, found.epsg
    if moving[0] is not None or moving[1] is not None:
        points = moving[0] if moving[0] is not None else moving[1]
        assert points is not None
        heading = Axis.through(points, shot if np.ptp(shot) else cdp).direction
        if ahead.any():
            tell(
                f"Positions follow from the offsets and the {'sources' if moving[0] is not None else 'CDPs'}' "
                "coordinates."
            )
        return points - (moving[0] is None) * np.outer(ahead / 2, heading), heading, found.epsg
    here = found.source[0] if found.source is not None else np.zeros(2)
    if (
        not np.ptp(cdp)
        and (cdp[0] or 1 < len(np.unique(shot)) == len(table))
        and np.ptp(ahead)
        and not layout.has_offsets
    ):
        tell(
            f"All traces have one CDP ({bytes_of('cdp', table.fields)}) and no coordinates, so they are one CMP gather."
        )
        return here - np.outer(ahead / 2, east), east, found.epsg
    if not np.ptp(shot) and (not np.ptp(cdp) or len(np.unique(ahead)) > len(table) / 2):
        return np.tile(here, (len(table), 1)), east, found.epsg
    if layout.bin_m and np.ptp(cdp):
        return np.outer((cdp - cdp.min()) * layout.bin_m - ahead / 2, east), east, None
    if not np.ptp(shot):
        raise NeedsSetting(
            f"The traces are many CMP gathers with no coordinates: {table.field(0, 'source_x')}. "
            "Give the distance between CDPs as bin_m in [survey.layout]."
        )
    row = int(np.argmax(shot != shot[0]))
    raise NeedsSetting(
        f"There are {len(np.unique(shot)):,} shots, but they do not move: {table.field(row, 'source_x')}, like "
        "the first. Give shot_spacing_m in [survey.layout]; or bin_m, if the CDP numbers are right."
    )


def in_metres(table: Table, name: str, unit_m: float) -> np.ndarray:
    """A depth or an elevation."""
    return table[name] * unit_m * factors(np.where(is_legal(table["depth_scalar"]), table["depth_scalar"], 0))


def _depths(table: Table, survey: Survey, unit_m: float, tell: Tell) -> tuple[np.ndarray, np.ndarray]:
    layout, is_deep = survey.layout, survey.recipe in ("deep_tow", "ocean_bottom")
    depth, surface, receiver = (
        in_metres(table, name, unit_m) for name in ("source_depth", "source_elevation", "receiver_elevation")
    )
    if not is_deep and np.median(surface) > 0 and np.median(receiver) > _DEEPEST_CABLE_M / 2:
        tell(
            "The elevations are above sea level, as on land. No statics are applied, and depths count from the surface."
        )
        depth = surface = receiver = np.zeros(len(table))
    source, receiver = (
        np.abs(np.where(depth, depth, surface)),
        np.where(is_deep | (receiver < _DEEPEST_CABLE_M), np.abs(receiver), 0),
    )
    found = []
    for name, values, given in (
        ("source_depth", source, layout.source_depth_m),
        ("receiver_elevation", receiver, layout.receiver_depth_m),
    ):
        if given is None and (wild := values > _DEEPEST_M).any():
            tell(f"{table.field(int(wild.argmax()), name)}, which is deeper than any sea. It takes the others' depth.")
            values = np.where(wild, np.median(values[~wild]) if not wild.all() else 0, values)
        found.append(values if given is None else np.full(len(table), given))
    return found[0], found[1]
