"""A first look at some traces, for what the headers do not say: the band, feet, which end comes first, and NMO."""

from typing import NamedTuple

import numpy as np

from ...science.reflection import character, sea_floor
from ...science.reflection.conditioning import flag_zeros
from ...science.reflection.gathers import unmuted
from ...sources.stations.coordinates import FOOT_M
from ...sources.surveys.shots import Shots
from ...sources.surveys.table import Table

_MOST_SAMPLES = 2_000_000
# A first arrival on the nearest traces at so many units a second is water or soft ground, in feet.
_FEET_A_SECOND = (4300, 7000)
_LONGEST_CABLE_M = 13_000


class Sample(NamedTuple):
    samples: np.ndarray
    time_s: np.ndarray
    rows: np.ndarray


def take(shots: Shots, table: Table, rows: np.ndarray) -> Sample:
    """Those of the rising `rows` that have the file and the times of the middle one."""
    middle, delays = rows[len(rows) // 2], table["delay_s"][rows]
    alike = [table[name][rows] == table[name][middle] for name in ("file", "interval_us", "samples")]
    start_s = delays[len(rows) // 2]
    rows = rows[np.logical_and.reduce([*alike, delays == start_s])]
    rows = rows[:: -(-len(rows) * int(table["samples"][middle]) // _MOST_SAMPLES)]
    file = table["file"][middle]
    samples = shots.open(table.files[file], table.layouts[file]).traces(table["number"][rows])
    samples = flag_zeros(np.where(np.abs(samples) < 1e18, samples, np.float32(np.nan)))
    return Sample(samples, start_s + table["interval_us"][middle] / 1e6 * np.arange(samples.shape[1]), rows)


class Character(NamedTuple):
    """`size` is that of the largest samples."""

    dominant_hz: float
    band_hz: tuple[float, float]
    size: float
    is_envelope: bool


def character_of(shots: Shots, table: Table) -> Character:
    stretches = np.array_split(np.arange(len(table)), min(5, -(-len(table) // 200)))
    taken = [
        take(shots, table, rows[len(rows) // 2 - 100 * (len(rows) > 200) :][:200] if len(rows) > 200 else rows)
        for rows in stretches
    ]
    return character_from(taken)


def character_from(taken: list[Sample]) -> Character:
    taken = [one for one in taken if np.isfinite(one.samples).any()] or taken
    found = np.median(
        [(hz, *band) for hz, band in (character.band_of(one.samples, one.time_s) for one in taken)], axis=0
    )
    values = np.concatenate([unmuted(one.samples).ravel() for one in taken])
    dominant, low, high = (float(f"{value:.3g}") for value in found)
    return Character(
        dominant, (low, high), float(np.abs(values).max()) or 1.0, bool(values.any() and values.min() >= 0)
    )


def is_far_first(shot: Sample) -> bool:
    """Of one shot's traces, in the order of their channels."""
    arrivals = character.first_arrivals_s(shot.samples, shot.time_s)
    arrivals = arrivals[np.isfinite(arrivals)]
    return len(arrivals) > 1 and bool(
        np.median(arrivals[: len(arrivals) // 2]) > np.median(arrivals[len(arrivals) // 2 :])
    )


def why_feet(gather: Sample, offsets: np.ndarray, period_s: float, is_flat: bool) -> str:
    """The reason to think that offsets are in feet, if there is one."""
    if is_flat:
        return f"no cable is {offsets.max():,.0f} m long" * bool(offsets.max() > _LONGEST_CABLE_M)
    arrivals = character.first_arrivals_s(gather.samples, gather.time_s)
    near = [row for row in np.argsort(offsets) if offsets[row] > 0 and arrivals[row] > 0][:6]
    if len(near) < 6:
        return ""
    speeds = offsets[near] / arrivals[near]
    middle = float(np.median(speeds))
    if _FEET_A_SECOND[0] < middle < _FEET_A_SECOND[1] and np.sort(np.abs(speeds / middle - 1))[-2] < 0.12:
        return f"the first arrivals would travel at {middle:,.0f} m/s"
    picks = sea_floor.pick(gather.samples[near], offsets[near] * FOOT_M, gather.time_s, period_s)
    floors = [
        np.sqrt(max(picks[0] ** 2 - (offsets[near[0]] * unit / sea_floor.USUAL_WATER_M_S) ** 2, 0))
        for unit in (1, FOOT_M)
    ]
    if not floors[1] > 0:
        return ""
    in_metres, in_feet = (
        sea_floor.is_water(sea_floor.stacking_speed(gather.samples, offsets * unit, gather.time_s, floor, period_s))
        for floor, unit in zip(floors, (1, FOOT_M), strict=True)
    )
    return "only then has the sea floor the moveout of water" * bool(in_feet and not in_metres)
