"""Which stations have gone silent."""

from collections.abc import Iterable

import numpy as np

from ...config.settings import Config
from ...science.outliers import Flag
from ...storage.outputs import Output
from ...storage.store import Store
from ..history.record import Record


def silent_stations(record: Record, channels: Iterable[str], silent_days: int) -> dict[str, int]:
    """The last day with usable data, of each station that has had none for so long. `channels` are the spectra's."""
    newest: dict[str, int] = {}
    in_use, names = set(record.network.channels), list(channels)
    for period, summary in record.summaries.items():
        for channel, offset in zip(names, summary.newest, strict=False):
            if offset >= 0 and channel in in_use:
                station = record.network.station(channel)
                newest[station] = max(newest.get(station, -(10**6)), period.days[offset])
    return {name: day for name, day in sorted(newest.items()) if record.days[-1] - day >= silent_days}


def silent_in_results(config: Config, store: Store, groups: dict[str, list[str]]) -> dict[str, int]:
    """The same for imported correlations or series, where no recordings tell. Each station's usual wait is allowed."""
    network = Output(store, groups["network"][0])
    stations, ends = network["station"], (network["source_station"], network["receiver_station"])
    columns, days = [], []
    for output in (Output(store, path) for path in groups.get("pairs", ())):
        # A value outlasts its last correlation by the current window. Imported series have no segments.
        has_data = output["segments"] > 0 if config.source.kind == "imported" else output["flag"] & Flag.NO_DATA == 0
        by_station = np.zeros((len(stations), has_data.shape[1]), bool)
        for end in ends:
            np.logical_or.at(by_station, end, has_data)
        columns.append(by_station)
        days += output["date"].tolist()

    silent = {}
    for station, has_data in zip(stations, np.hstack(columns), strict=True) if columns else ():
        if len(own := np.flatnonzero(has_data)):
            wait = int(np.median(np.diff(own))) if len(own) > 2 else 1
            if days[-1] - days[own[-1]] >= config.alerts.silent_days + wait - 1:
                silent[str(station)] = days[own[-1]]
    return silent
