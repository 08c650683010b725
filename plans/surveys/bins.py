"""Sorting a line's traces into CMP bins."""

from dataclasses import astuple, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ...config.errors import SettingsError
from ...config.surveys.settings import Layout, Survey
from ...science.reflection import binning
from ...science.reflection.scanning import LEAST_LIVE
from ...sources.surveys.positions import Positions, numbered_shots
from ...sources.surveys.table import Tell
from ...storage.surveys.line import TimeAxis
from .look import Character

MOST_CMPS = 1_000_000
# For a single CMP, which has no spacing to go by.
_USUAL_BIN_M = 12.5


@dataclass(frozen=True)
class Geometry:
    """As `storage.surveys.line.Line` gives it back."""

    facts: dict[str, Any]
    by_cmp: dict[str, np.ndarray]
    by_shot: dict[str, np.ndarray]
    by_trace: dict[str, np.ndarray]
    by_span: dict[str, np.ndarray] = field(default_factory=dict)


def _mostly(values: np.ndarray) -> int | None:
    """The value that two thirds of them have. Midpoints near a bin's edge may have been put on its other side."""
    middle = int(np.median(values))
    return middle if np.mean(values == middle) > 2 / 3 else None


class Bins(NamedTuple):
    """`places` and `distance_m` are by bin, and the rest by trace. Distances count from the first bin."""

    bin_m: float
    places: np.ndarray
    distance_m: np.ndarray
    cmp_index: np.ndarray
    source_m: np.ndarray
    receiver_m: np.ndarray
    shot: np.ndarray
    aside_m: np.ndarray
    axis: binning.Axis | None = None


def _along_the_track(midpoints: np.ndarray, offsets: np.ndarray) -> Bins:
    (places, distance), index = binning.track(midpoints), np.arange(len(offsets))
    ends = distance + offsets / 2, distance - offsets / 2
    return Bins(float(distance[-1] / (len(index) - 1)), places, distance, index, *ends, index, 0 * distance)


def _on_a_straight_line(positions: Positions, offsets: np.ndarray, layout: Layout, warn: Tell) -> Bins:
    table, shot, midpoints = positions.table, positions.shot, (positions.source + positions.receiver) / 2
    # One shot heads away from its cable.
    ahead = np.tile(shot, 2) if np.ptp(shot) else np.repeat([1, 0], len(shot))
    axis = binning.Axis.through(np.concatenate([positions.source, positions.receiver]), ahead)
    source, receiver, along = (axis.along(points) for points in (positions.source, positions.receiver, midpoints))
    spacing = layout.receiver_spacing_m or binning.usual_step(np.where(receiver < source, -offsets, offsets), shot)
    bin_m = layout.bin_m or (spacing and spacing / 2) or binning.usual_step(along.round(), 0 * shot) or _USUAL_BIN_M
    if np.ptp(along) / bin_m > min(MOST_CMPS, 1000 + 100 * len(table)):
        raise SettingsError(
            f"The line would have {np.ptp(along) / bin_m:,.0f} CMPs of {bin_m:g} m, which is too many: "
            f"{table.field(int(np.abs(along - np.median(along)).argmax()), 'source_x')}."
        )
    first = binning.first_bin_m(along, bin_m)
    index = np.floor((along - first) / bin_m + 0.5).astype(np.int64)
    first, index = first + bin_m * index.min(), index - index.min()
    if np.ptp(table["cdp"]) and np.ptp(shot) and np.ptp(index) and _mostly(table["cdp"] + index) is not None:
        # The headers number their CDPs against the direction of shooting.
        axis, source, receiver = axis._replace(direction=-axis.direction), -source, -receiver
        first, index = -first - bin_m * index.max(), index.max() - index
    distance, aside, held = bin_m * np.arange(index.max() + 1), axis.aside(midpoints), np.unique(index)
    if np.abs(aside).max() > max(10 * bin_m, offsets.max() / 10):
        row = int(np.abs(aside).argmax())
        warn(
            f"The line is crooked: the midpoint of {table.trace(row)}, is {abs(aside[row]):,.0f} m beside the "
            "straight line that all are projected on. For several lines or cables, set survey.layout.line_spacing_m."
        )
    usually_aside = np.bincount(index, aside)[held] / np.bincount(index)[held]
    places = axis.at(first + distance, np.interp(distance, distance[held], usually_aside))
    return Bins(
        bin_m,
        places,
        distance,
        index,
        source - first,
        receiver - first,
        shot,
        aside,
        axis._replace(origin=axis.origin + first * axis.direction),
    )


def binned(positions: Positions, survey: Survey, note: Tell, warn: Tell) -> Geometry:
    table, cdp = positions.table, positions.table["cdp"].astype(np.int64)
    midpoints, offsets = (
        (positions.source + positions.receiver) / 2,
        np.hypot(*(positions.source - positions.receiver).T),
    )
    if np.ptp(offsets) < 0.1 + offsets.max() / 100 and np.ptp(midpoints, axis=0).any() and not survey.layout.bin_m:
        note("All traces have one offset, so each is a CMP of its own along the track.")
        bins = _along_the_track(midpoints, offsets)
    else:
        bins = _on_a_straight_line(positions, offsets, survey.layout, warn)
    index, shot = bins.cmp_index, bins.shot
    first_cdp = _mostly(cdp - index) if cdp.any() and (np.ptp(shot) or not np.ptp(cdp)) else None
    if first_cdp is None and np.ptp(cdp):
        note("The headers' CDP numbers do not fit the bins, so CMPs are counted from 1.")
    columns = recorded_columns(positions) | {"channel": numbered_shots(table)[1]}
    return assembled(bins, offsets, columns, 1 if first_cdp is None else first_cdp)


def recorded_columns(positions: Positions) -> dict[str, np.ndarray]:
    table = positions.table
    return {
        "file": table["file"],
        "number": table["number"],
        "source_depth_m": positions.source_depth_m,
        "receiver_depth_m": positions.receiver_depth_m,
        "delay_s": table["delay_s"],
        "interval_s": table["interval_us"] / 1e6,
    }


def assembled(
    bins: Bins, offsets: np.ndarray, columns: dict[str, np.ndarray], first_cmp: int, within: np.ndarray | None = None
) -> Geometry:
    """A bin's traces are sorted by `within`, or else by offset. `columns` are the other headers."""
    bin_m, places, distance, index, source, receiver, shot, aside, axis = bins
    order = np.lexsort((offsets if within is None else within, index))
    fold, nearest, farthest = (
        np.bincount(index, minlength=len(distance)),
        np.full(len(distance), np.nan),
        np.full(len(distance), np.nan),
    )
    np.fmin.at(nearest, index, offsets)
    np.fmax.at(farthest, index, offsets)
    shot_m = np.bincount(shot, source) / np.bincount(shot)
    spread, ends = shot_m[shot] + np.where(receiver < source, -offsets, offsets), np.stack([shot_m, shot_m])
    np.minimum.at(ends[0], shot, spread)
    np.maximum.at(ends[1], shot, spread)
    in_line = np.argsort(shot_m, kind="stable")
    by_trace = {
        "shot": np.argsort(in_line)[shot],
        "cmp_index": index,
        "offset_m": offsets.round(3),
        "source_m": source,
        "receiver_m": receiver,
        "aside_m": aside.astype(np.float32),
        **columns,
    }
    by_cmp = {
        "cmp": np.arange(len(distance)) + first_cmp,
        "distance_m": distance,
        "easting_m": places[:, 0].round(3),
        "northing_m": places[:, 1].round(3),
        "fold": fold,
        "nearest_m": nearest.round(3),
        "farthest_m": farthest.round(3),
    }
    facts: dict[str, Any] = {
        "traces": len(index),
        "shots": len(shot_m),
        "bin_m": float(bin_m),
        "shot_spacing_m": float(np.median(np.diff(shot_m[in_line]))) if len(shot_m) > 1 else float(bin_m),
        "offsets_m": [float(offsets.min()), float(offsets.max())],
        "depths_m": [float(np.median(columns[f"{end}_depth_m"])) for end in ("source", "receiver")],
        "supergather": binning.supergather_width(fold, nearest, farthest),
    }
    facts |= {"axis": np.array(axis).tolist()} if axis else {}
    by_shot = {"shot_m": shot_m[in_line], "shot_first_m": ends[0, in_line], "shot_last_m": ends[1, in_line]}
    return Geometry(facts, by_cmp, by_shot, {name: column[order] for name, column in by_trace.items()})


def described(
    geometry: Geometry,
    axis: TimeAxis,
    character: Character,
    epsg: int | None,
    is_flat: bool,
    notes: list[str],
    warnings: list[str],
    **more: Any,
) -> Geometry:
    """With all the facts of a recorded line."""
    offsets, depths = geometry.by_trace["offset_m"], geometry.facts["depths_m"]
    has_offsets = len(np.unique(offsets.round())) >= LEAST_LIVE and np.ptp(offsets) > offsets.max() / 10
    facts = {
        **geometry.facts,
        **character._asdict(),
        "time_axis": list(astuple(axis)),
        "coordinate_system": f"EPSG:{epsg}" if epsg else "local",
        "datum_m": sum(depths) / 2,
        "nmo_applied": is_flat,
        "has_moveout": bool(has_offsets and not is_flat),
        "notes": [*notes, f"The source is at a depth of {depths[0]:.4g} m, and the receivers at {depths[1]:.4g} m."],
        "warnings": warnings,
    }
    return replace(geometry, facts=facts | more)
