"""Sorting a line's traces into CMP bins."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...config.errors import SettingsError
from ...config.surveys.settings import Survey
from ...science.reflection import binning
from ...sources.segy.headers import delays_ms
from ...sources.surveys.positions import Positions
from ...sources.surveys.table import Tell

MOST_CMPS = 1_000_000


@dataclass(frozen=True)
class Geometry:
    """As `storage.surveys.line.Line` gives it back."""

    facts: dict[str, Any]
    by_cmp: dict[str, np.ndarray]
    by_shot: dict[str, np.ndarray]
    by_trace: dict[str, np.ndarray]


def _mostly(values: np.ndarray) -> int | None:
    """The value that two thirds of them have. Midpoints near a bin's edge may have been put on its other side."""
    middle = int(np.median(values))
    return middle if np.mean(values == middle) > 2 / 3 else None


def binned(positions: Positions, survey: Survey, note: Tell, warn: Tell) -> Geometry:
    table, shot = positions.table, positions.shot
    midpoints, offsets = (
        (positions.source + positions.receiver) / 2,
        np.hypot(*(positions.source - positions.receiver).T),
    )
    cdp = table["cdp"].astype(np.int64)
    axis = binning.Axis.through(
        np.concatenate([positions.source, positions.receiver]),
        np.tile(shot, 2) if np.ptp(shot) else np.repeat([1, 0], len(shot)),
    )
    source, receiver, along = (axis.along(points) for points in (positions.source, positions.receiver, midpoints))
    is_profile = np.ptp(offsets) < 0.1 + offsets.max() / 100 and len(table) > 1 and not survey.layout.bin_m
    if is_profile and np.ptp(midpoints, axis=0).any():
        places, distance = binning.track(midpoints)
        index, bin_m = np.arange(len(table)), float(distance[-1] / (len(table) - 1))
        source, receiver, shot = distance + offsets / 2, distance - offsets / 2, index
        note("All traces have one offset, so each is a CMP of its own along the track.")
    else:
        spacing = survey.layout.receiver_spacing_m or binning.usual_step(
            np.where(receiver < source, -offsets, offsets), shot
        )
        bin_m = survey.layout.bin_m or (spacing and spacing / 2) or binning.usual_step(along.round(), 0 * shot) or 12.5
        if np.ptp(along) / bin_m > min(MOST_CMPS, 1000 + 100 * len(table)):
            row = int(np.abs(along - np.median(along)).argmax())
            raise SettingsError(
                f"The line would have {np.ptp(along) / bin_m:,.0f} CMPs of {bin_m:g} m, which is too many: "
                f"{table.field(row, 'source_x')}."
            )
        first = binning.first_bin_m(along, bin_m)
        index = np.floor((along - first) / bin_m + 0.5).astype(np.int64)
        first, index = first + bin_m * index.min(), index - index.min()
        if np.ptp(cdp) and np.ptp(shot) and _mostly(cdp + index) is not None and np.ptp(index):
            axis, first, index = (
                axis._replace(direction=-axis.direction),
                -first - bin_m * index.max(),
                index.max() - index,
            )
            source, receiver = -source, -receiver
        distance, aside = bin_m * np.arange(index.max() + 1), axis.aside(midpoints)
        held = np.unique(index)
        places = axis.at(
            first + distance,
            np.interp(np.arange(len(distance)), held, (np.bincount(index, aside) / np.bincount(index).clip(1))[held]),
        )
        source, receiver = source - first, receiver - first
        if np.abs(aside).max() > max(10 * bin_m, offsets.max() / 10):
            row = int(np.abs(aside).argmax())
            warn(
                f"The line is crooked: the midpoint of {table.trace(row)}, is {abs(aside[row]):,.0f} m beside "
                "the straight line that all are projected on."
            )
    first_cdp = _mostly(cdp - index) if cdp.any() and (np.ptp(shot) or not np.ptp(cdp)) else None
    if first_cdp is None and np.ptp(cdp):
        note("The headers' CDP numbers do not fit the bins, so CMPs are counted from 1.")
    order = np.lexsort((offsets, index))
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
        "file": table["file"],
        "number": table["number"],
        "shot": np.argsort(in_line)[shot],
        "cmp_index": index,
        "offset_m": offsets.round(3),
        "source_m": source,
        "receiver_m": receiver,
        "source_depth_m": positions.source_depth_m,
        "receiver_depth_m": positions.receiver_depth_m,
        "delay_s": delays_ms(table.columns) / 1000,
        "interval_s": table["interval_us"] / 1e6,
    }
    by_cmp = {
        "cmp": np.arange(len(distance)) + (1 if first_cdp is None else first_cdp),
        "distance_m": distance,
        "easting_m": places[:, 0].round(3),
        "northing_m": places[:, 1].round(3),
        "fold": fold,
        "nearest_m": nearest.round(3),
        "farthest_m": farthest.round(3),
    }
    facts = {
        "traces": len(table),
        "shots": len(shot_m),
        "bin_m": float(bin_m),
        "supergather": binning.supergather_width(fold, nearest, farthest),
    }
    by_shot = {"shot_m": shot_m[in_line], "shot_first_m": ends[0, in_line], "shot_last_m": ends[1, in_line]}
    return Geometry(facts, by_cmp, by_shot, {name: column[order] for name, column in by_trace.items()})
