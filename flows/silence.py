"""Which stations have gone silent, where no recordings tell: those of imported correlations or series."""

import numpy as np

from ..science.outliers import Flag
from ..storage.pieces import Piece
from .run import Run


def silent_in_results(run: Run, groups: dict[str, list[str]]) -> dict[str, int]:
    """The last day with data, of each station that has had none for `alerts.silent_days` beyond its usual wait."""
    network = Piece(run.store, groups["network"][0])
    stations, ends = network["station"], (network["source_station"], network["receiver_station"])
    columns, days = [], []
    for piece in (Piece(run.store, path) for path in groups.get("pairs", ())):
        # A value outlasts its last correlation by the current window. Imported series have no segments.
        has_data = piece["segments"] > 0 if run.config.source.kind == "imported" else piece["flag"] & Flag.NO_DATA == 0
        by_station = np.zeros((len(stations), has_data.shape[1]), bool)
        for end in ends:
            np.logical_or.at(by_station, end, has_data)
        columns.append(by_station)
        days += piece["date"].tolist()

    silent = {}
    for station, has_data in zip(stations, np.hstack(columns), strict=True) if columns else ():
        if len(own := np.flatnonzero(has_data)):
            wait = int(np.median(np.diff(own))) if len(own) > 2 else 1
            if days[-1] - days[own[-1]] >= run.config.alerts.silent_days + wait - 1:
                silent[str(station)] = days[own[-1]]
    return silent
