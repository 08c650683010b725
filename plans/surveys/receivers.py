"""A line whose traces are sorted by instrument."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...config.errors import SettingsError
from ...config.phrases import counted
from ...science.reflection.binning import Axis, usual_step
from ...sources.surveys.positions import Positions, in_metres
from ...sources.surveys.shots import NeedsSetting
from ...sources.surveys.table import Tell
from .bins import Bins, Geometry, assembled, recorded_columns

LEAST_SHOTS = 8
_DEEPEST_CABLE_M = 60


class Recorded(NamedTuple):
    """By trace. `instrument` and `shot` are any numbers that tell them apart; a water depth of 0 is not known."""

    source: np.ndarray
    receiver: np.ndarray
    instrument: np.ndarray
    shot: np.ndarray
    water_depth_m: np.ndarray
    columns: dict[str, np.ndarray]


def by_receiver(recorded: Recorded, note: Tell, warn: Tell) -> tuple[Geometry, np.ndarray]:
    """Also the instruments' own numbers, in the order of the line."""
    _, first_shot, shot = np.unique(recorded.shot, return_index=True, return_inverse=True)
    numbers, first, instrument = np.unique(recorded.instrument, return_index=True, return_inverse=True)
    shots, instruments = recorded.source[first_shot], recorded.receiver[first]
    if len(shots) < LEAST_SHOTS or np.hypot(*np.ptp(shots, axis=0)) < 1:
        raise SettingsError(
            f"Interferometry needs a line of at least {LEAST_SHOTS} shots, and there are "
            f"{len(np.unique(shots @ [1, 1j]))} places."
        )
    axis = Axis.through(shots, np.arange(len(shots)))
    shot_m, at_m = (axis.along(points) - axis.along(shots).min() for points in (shots, instruments))
    shot_order, order = np.argsort(shot_m, kind="stable"), np.argsort(at_m, kind="stable")
    spacing_m, depth_m = (
        float(np.median(np.diff(np.unique(shot_m.round(1))))),
        recorded.columns["receiver_depth_m"][first],
    )
    if (aside := np.abs(axis.aside(instruments)) / depth_m).max() > 0.25:
        worst = int(aside.argmax())
        warn(
            f"Instrument {np.argsort(order)[worst] + 1} lies {aside[worst] * depth_m[worst]:,.0f} m beside the line of "
            "shots, so its reflections come from beside the section."
        )
    index, water_m = np.argsort(order)[instrument], recorded.water_depth_m[first_shot]
    bins = Bins(
        spacing_m,
        instruments[order],
        at_m[order],
        index,
        shot_m[shot],
        at_m[instrument],
        np.argsort(shot_order)[shot],
        axis.aside((recorded.source + recorded.receiver) / 2),
    )
    offsets = np.hypot(*(recorded.source - recorded.receiver).T)
    geometry = assembled(bins, offsets, recorded.columns | {"channel": index}, 1, bins.source_m)
    known = shot_order[water_m[shot_order] > 0]
    if not len(known):
        note("No shot has a water depth, so the sea floor runs straight from one instrument to the next.")
    floor_m = (
        np.interp(shot_m, shot_m[known], water_m[known])
        if len(known)
        else np.interp(shot_m, at_m[order], depth_m[order])
    )
    by_shot = {"shot_easting_m": shots[:, 0], "shot_northing_m": shots[:, 1], "shot_water_m": floor_m}
    apart = f", {np.median(np.diff(at_m[order])):,.0f} m apart," if len(order) > 1 else ""
    note(
        f"There {'are' if apart else 'is'} {counted(len(order), 'instrument')}{apart} under shots that are "
        f"{spacing_m:.4g} m apart."
    )
    return replace(
        geometry,
        facts=geometry.facts | {"instruments": [str(number + 1) for number in range(len(order))]},
        by_cmp=geometry.by_cmp | {"depth_m": depth_m[order]},
        by_shot=geometry.by_shot | {name: values[shot_order] for name, values in by_shot.items()},
    ), numbers[order]


def _same_shots(positions: Positions, instrument: np.ndarray) -> np.ndarray:
    """Each instrument's file may have a shot's place a little differently."""
    along = Axis.through(positions.source, positions.shot).along(positions.source)
    order, shot = np.argsort(along), np.empty(len(along), int)
    shot[order] = np.cumsum(np.diff(along[order], prepend=-np.inf) > (usual_step(along, instrument) or 0) / 4)
    return shot


def from_segy(positions: Positions, note: Tell, warn: Tell) -> Geometry:
    table = positions.table
    _, instrument, counts = np.unique(positions.receiver.round() @ [1, 1j], return_inverse=True, return_counts=True)
    is_cable = len(counts) > positions.shot.max() and np.median(positions.receiver_depth_m) < _DEEPEST_CABLE_M
    if is_cable or np.median(counts) < LEAST_SHOTS:
        raise NeedsSetting(
            f"These are no receiver gathers: {counted(len(table), 'trace')} have their receivers in {len(counts):,} "
            "places (bytes 81-88). If source and receiver are swapped in the headers, swap them back in [survey.bytes]."
        )
    water_m = np.abs(in_metres(table, "water_depth", positions.unit_m))
    if (missing := positions.receiver_depth_m == 0).any():
        raise NeedsSetting(
            f"An instrument needs its depth: {table.field(int(missing.argmax()), 'receiver_elevation')}. Say in "
            "[survey.bytes] where receiver_elevation is, or give receiver_depth_m in [survey.layout]."
        )
    columns = recorded_columns(positions)
    return by_receiver(
        Recorded(
            positions.source, positions.receiver, instrument, _same_shots(positions, instrument), water_m, columns
        ),
        note,
        warn,
    )[0]
