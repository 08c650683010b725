"""Telling an instrument's fault from the weather, by a channel's daily noise levels and those of its neighbours."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..outliers import nanmedian

DEAD_DB = 25.0
# A channel is noisy beyond so many times the upper quartile of its own departures, but within these limits.
_QUARTILES, _NOISY_DB = 4.5, (10.0, 30.0)
# A step in gain must hold for so many days with data, after as many at the old level.
STEP_DAYS = 7
_STEP_DB, _LONE_STEP_DB, _STEP_SIGMAS, _FLAT_DB = 5.0, 15.0, 4.0, 2.0
_USUAL_DAYS, _FEWEST_DAYS = 11, 3


class Fault(NamedTuple):
    """Of one day. `db` is its size, and `part` the part of the band in which noise stood out most.

    A dead channel's fault keeps its `usual` levels, for when no living day is left to take them from.
    """

    day: int
    channel: int
    kind: Literal["dead", "noise", "gain"]
    db: float
    part: int = 0
    usual: Sequence[float] = ()


def find_faults(
    level_db: np.ndarray, first_day: int, days: range, neighbours: np.ndarray, earlier: Sequence[Fault] = ()
) -> list[Fault]:
    """The faults on `days`. `level_db[channel, part, day]` starts on `first_day`, and may go on after them.

    `neighbours[channel]` are other channels, or -1. `earlier` are the faults that were found before `days`.
    """
    level, judged = level_db.astype(np.float32), slice(days.start - first_day, days.stop - first_day)
    for fault in earlier:
        if fault.kind == "dead":
            level[fault.channel, :, fault.day - first_day] = np.nan
        elif fault.kind == "gain":
            level[fault.channel, :, : fault.day - first_day] += fault.db

    # The usual is that of the days before; for a new channel, that of its first days.
    present = ~np.isnan(level.sum(axis=1))
    before = np.arange(level.shape[2]) < judged.start
    typical = (present & (before | (np.cumsum(present, axis=1) <= _USUAL_DAYS)))[:, None]
    usual = nanmedian(np.where(typical, level, np.nan))
    usual[present.sum(axis=1) < _FEWEST_DAYS] = np.nan
    for fault in earlier:
        if fault.kind == "dead" and present[fault.channel, before].sum() < _USUAL_DAYS:
            usual[fault.channel, :, 0] = fault.usual
            typical[fault.channel] &= before

    own = level - usual
    apart = _apart(own, neighbours, typical)
    drop = np.sort(own, axis=1)[:, own.shape[1] // 2]
    # Where the neighbours fell as well, the ground has gone quiet, as it does when tremor ends.
    shared = apart.mean(axis=1) > np.where(drop < -DEAD_DB - _NOISY_DB[0], -_NOISY_DB[0], -DEAD_DB)
    dead = (drop < -DEAD_DB) & ~shared
    faults = [
        Fault(days[day], channel, "dead", _rounded(drop[channel, judged][day]), 0, usual[channel, :, 0].tolist())
        for channel, day in np.argwhere(dead[:, judged]).tolist()
    ]
    # What is found is taken out, so that no channel is blamed for its neighbour's fault.
    if dead.any():
        own = np.where(dead[:, None], np.nan, own)
        apart = _apart(own, neighbours, typical)
    if steps := list(_steps(own, apart, neighbours, judged.start)):
        for channel, day, db in steps:
            faults += [Fault(first_day + day, channel, "gain", _rounded(db))] * (day < judged.stop)
            own[channel, :, day:] -= db
            own[channel] -= np.nan_to_num(nanmedian(np.where(typical[channel], own[channel], np.nan)))
        apart = _apart(own, neighbours, typical)

    limit = np.clip(_QUARTILES * _upper_quartile(np.where(typical, np.abs(apart), np.nan)), *_NOISY_DB)
    own, apart = own[..., judged], apart[..., judged]
    # With no neighbour to show the weather, only a level that no storm reaches is held against a channel.
    excess = np.where(
        np.isnan(apart), np.abs(own) / _NOISY_DB[1], np.minimum(np.abs(own), np.sign(own) * apart) / limit
    )
    excess = np.nan_to_num(excess)
    for channel, day in np.argwhere(excess.max(axis=1) > 1).tolist():
        part = int(excess[channel, :, day].argmax())
        faults.append(Fault(days[day], channel, "noise", _rounded(own[channel, part, day]), part))
    return sorted(faults)


def _apart(own: np.ndarray, neighbours: np.ndarray, typical: np.ndarray) -> np.ndarray:
    """Each departure less the median of the neighbours', about zero on typical days. NaN with no neighbour."""
    theirs = np.concatenate([own, np.full_like(own[:1], np.nan)])[neighbours]
    apart = own - nanmedian(np.moveaxis(theirs, 1, -1))[..., 0]
    return apart - np.nan_to_num(nanmedian(np.where(typical, apart, np.nan)))


def _rounded(db: float) -> float:
    return round(float(db), 1)


def _upper_quartile(values: np.ndarray) -> np.ndarray:
    """Over the last axis, which is kept. Zero where there are no values."""
    rank = np.maximum((~np.isnan(values)).sum(axis=-1, keepdims=True) - 1, 0) * 3 // 4
    return np.nan_to_num(np.take_along_axis(np.sort(values, axis=-1), rank, axis=-1))


def _steps(own: np.ndarray, apart: np.ndarray, neighbours: np.ndarray, first: int) -> Iterator[tuple[int, int, float]]:
    """(channel, day, dB) of sudden and lasting changes from day `first` on, alike in all parts of the band."""
    alone = np.isnan(apart[..., first:]).all(axis=(1, 2))
    series = np.where(alone[:, None, None], own, apart)
    # Days with no data are closed up, since a sensor is often changed during a gap.
    order = np.argsort(np.isnan(series).any(axis=1), axis=1, kind="stable")
    if order.shape[1] < 2 * STEP_DAYS:
        return
    windows = sliding_window_view(np.take_along_axis(series.mean(axis=1), order, axis=1), 2 * STEP_DAYS, axis=1)
    onset = order[:, STEP_DAYS : STEP_DAYS + windows.shape[1]]
    channels, starts = np.nonzero((onset >= first) & ~np.isnan(windows[..., -1]))
    sides = windows[channels, starts].reshape(-1, 2, STEP_DAYS)
    middles = nanmedian(sides)
    size = (middles[:, 1] - middles[:, 0])[:, 0]
    is_new = np.sign(size)[:, None, None] * (sides - middles.mean(axis=1, keepdims=True)) > 0
    sharp = is_new[:, 1].all(axis=1) & ~is_new[:, 0, -1] & (is_new[:, 0].sum(axis=1) <= 1)
    sigma = 1.25 * np.abs(sides - middles).mean(axis=(1, 2))
    least = np.maximum(np.where(alone[channels], _LONE_STEP_DB, _STEP_DB), _STEP_SIGMAS * sigma)

    for found in np.flatnonzero(sharp & (np.abs(size) >= least)):
        channel, db = int(channels[found]), float(size[found])
        at = order[channel, starts[found] :][: 2 * STEP_DAYS].reshape(2, STEP_DAYS)
        by_part, by_itself = (np.diff(np.median(values[channel][:, at], axis=2))[:, 0] for values in (series, own))
        is_flat = np.abs(by_part - db).max() <= max(_FLAT_DB, 0.15 * abs(db))
        # Among two or three living channels, one's step shows in the others' differences too.
        others = own[neighbours[channel][neighbours[channel] >= 0]].mean(axis=1)[:, at]
        theirs = np.abs(np.diff(nanmedian(others)[..., 0])[:, 0])
        theirs = theirs[~np.isnan(theirs)]
        if is_flat and np.sign(db) * by_itself.mean() > (theirs.max(initial=0) if len(theirs) < 3 else 0):
            yield channel, int(at[1, 0]), db
