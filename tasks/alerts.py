"""Testing each station's daily values for sudden changes, which is part of publishing."""

import numpy as np

from ..config.calendar import Calendar
from ..config.days import DAY_S
from ..config.phrases import counted
from ..runtime.batch import Batch, stage_task
from ..science.alerts.network import Change, network_changes
from ..science.alerts.steps import LEVEL_DAYS
from ..science.explain.station import held
from ..science.maps.geometry import distance_km
from ..storage.outputs import Output
from ..storage.results import Alert
from .tables import SingleDays, ends_of, read_rows
from .units import AlertTest


@stage_task
def alerts(batch: Batch[AlertTest]) -> list[Alert]:
    store, settings, calendar, found = batch.store(), batch.config.alerts, batch.config.calendar, []
    for test in batch.units:
        days = range(test.days.start - settings.scatter_days - 2 * LEVEL_DAYS, test.days.stop)
        with store.noting_damage():
            network = Output(store, test.network)
            ends, names = ends_of(network), network["station"]
            expected = _expected([Output(store, path) for path in test.explained], days) if test.explained else None
            near = _neighbours(network, ends, test.stations, batch.config.correlate.max_distance_km)
            in_view = np.unique(np.concatenate([test.stations, *near.values()]))
            pairs = SingleDays.read([Output(store, path) for path in test.pairs], ends, days, in_view)
            ends = pairs.ends
        for station, change in network_changes(
            pairs.daily, pairs.segments, ends, near, settings.significance, settings.scatter_days, expected
        ):
            if days[change.day] in test.days and abs(change.size) >= settings.min_change_percent:
                own = np.flatnonzero((ends == station).any(axis=1))
                basis = _basis(change, pairs.segments[own], bool((ends[own] == station).all()), calendar)
                basis += ", beyond what is explained" * bool(test.explained)
                size, significance = round(change.size, 4), round(change.significance, 1)
                day, second = divmod(days[change.day] * calendar.stack_s, DAY_S)
                found.append(Alert(day, names[station], size, significance, basis, "", second, calendar.stack_s))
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


def _basis(change: Change, weights: np.ndarray, is_alone: bool, calendar: Calendar) -> str:
    seen = weights[:, change.began : change.day + 1] > 0
    pairs, days = (int(seen.any(axis=axis).sum()) for axis in (1, 0))
    text = f"{change.pairs} of {pairs} {'component' if is_alone else 'pair'}{'s' * (pairs > 1)}"
    text += f" {'on' if calendar.is_daily else 'in'} {counted(days, calendar.noun)}"
    return text + f", and {change.neighbours} neighbour{'s' * (change.neighbours > 1)}" * bool(change.neighbours)


def _expected(outputs: list[Output], days: range) -> np.ndarray:
    """The stations' models for single days."""
    models = np.vstack(
        [read_rows([one], "daily_model_percent", np.arange(len(one["station"])), days) for one in outputs]
    )
    return np.array([held(row) for row in models])
