"""Testing each station's daily values for sudden changes, which is part of publishing."""

import numpy as np

from ..config.days import overlap
from ..runtime.batch import Batch, stage_task
from ..science.alerts.network import Change, network_changes
from ..science.alerts.steps import LEVEL_DAYS
from ..science.maps.geometry import distance_km
from ..science.outliers import UNTRUSTED, Flag
from ..storage.outputs import Output
from ..storage.results import Alert
from .units import AlertTest


@stage_task
def alerts(batch: Batch[AlertTest]) -> list[Alert]:
    store, settings, found = batch.store(), batch.config.alerts, []
    for test in batch.units:
        days = range(test.days.start - settings.scatter_days - 2 * LEVEL_DAYS, test.days.stop)
        with store.noting_damage():
            network = Output(store, test.network)
            ends, names = np.stack([network["source_station"], network["receiver_station"]], axis=1), network["station"]
            daily, weights = _values([Output(store, path) for path in test.pairs], ends, days)
            near = _neighbours(network, ends, test.stations, batch.config.correlate.max_distance_km)
        for station, change in network_changes(
            daily, weights, ends, near, settings.significance, settings.scatter_days
        ):
            if days[change.day] in test.days and abs(change.size) >= settings.min_change_percent:
                own = np.flatnonzero((ends == station).any(axis=1))
                basis = _basis(change, weights[own], bool((ends[own] == station).all()))
                size, significance = round(change.size, 4), round(change.significance, 1)
                found.append(Alert(days[change.day], names[station], size, significance, basis))
    return found


def _neighbours(network: Output, ends: np.ndarray, stations: range, reach_km: float) -> dict[int, np.ndarray]:
    """For each of these stations, the others that are within reach or share a pair with it."""
    latitude, longitude, own = network["latitude"], network["longitude"], slice(stations.start, stations.stop)
    near = distance_km(latitude[own, None], longitude[own, None], latitude, longitude) < reach_km
    for first, second in (ends.T, ends.T[::-1]):
        inside = (first >= stations.start) & (first < stations.stop)
        near[first[inside] - stations.start, second[inside]] = True
    near[np.arange(len(stations)), stations] = False
    return {station: np.flatnonzero(row) for station, row in zip(stations, near, strict=True)}


def _basis(change: Change, weights: np.ndarray, is_alone: bool) -> str:
    seen = weights[:, change.began : change.day + 1] > 0
    pairs, days = (int(seen.any(axis=axis).sum()) for axis in (1, 0))
    text = f"{change.pairs} of {pairs} {'component' if is_alone else 'pair'}{'s' * (pairs > 1)}"
    text += f" on {days} day{'s' * (days > 1)}"
    return text + f", and {change.neighbours} neighbour{'s' * (change.neighbours > 1)}" * bool(change.neighbours)


def _values(outputs: list[Output], ends: np.ndarray, days: range) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's daily values and their weights, which are zero for what cannot be trusted."""
    pairs, step = outputs[0].arrays["pair"].shape[0], outputs[0].arrays["segments"].chunks[0]
    out = np.full((3, pairs, len(days)), np.nan, np.float32)
    for output in outputs:
        dates = output["date"]
        both = overlap(days, range(dates[0], dates[-1] + 1))
        for number in range(-(-pairs // step)) if both else ():
            for values, name in zip(out, ("daily_percent", "segments", "flag"), strict=True):
                part = output.chunk(name, (number, 0))[:, both.start - dates[0] : both.stop - dates[0]]
                values[number * step : (number + 1) * step, both.start - days.start : both.stop - days.start] = part
    flags, present = np.nan_to_num(out[2]).astype(np.uint16) & np.uint16(UNTRUSTED), ~np.isnan(out[0])
    # Where C is low, a real step makes outliers of most of a station's pairs. Their days must still be tested.
    removed, votes = present & (flags == Flag.REMOVED), np.zeros((ends.max() + 1, len(days)), np.int32)
    for end in ends.T if removed.any() else ():
        np.add.at(votes, end, 2 * removed.astype(np.int32) - present)
    return out[0], np.nan_to_num(out[1]) * (present & (flags == 0) | removed & (votes[ends] > 0).any(axis=1))
