"""Testing each station's daily values for sudden changes, which is part of publishing."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..config.days import overlap
from ..science.alerts import LEVEL_DAYS, sudden_changes
from ..storage.pieces import Piece
from ..storage.results import Alert
from .batch import Batch, stage_task


@dataclass(frozen=True)
class Watch:
    """The days to test, and the published pieces of pairs that hold them and the days before."""

    days: range
    network: str
    pairs: tuple[str, ...]


@stage_task
def alerts(batch: Batch[Watch]) -> list[Alert]:
    store, settings, found = batch.store(), batch.config.alerts, []
    for watch in batch.units:
        days = range(watch.days.start - settings.scatter_days - 2 * LEVEL_DAYS, watch.days.stop)
        with store.noting_damage():
            network = Piece(store, watch.network)
            daily, weights = _values([Piece(store, path) for path in watch.pairs], days)
            rows = defaultdict(list)
            for row, ends in enumerate(zip(network["source_station"], network["receiver_station"], strict=True)):
                for station in set(ends):
                    rows[station].append(row)
            names = network["station"]
        for station, own in sorted(rows.items()):
            for change in sudden_changes(daily[own], weights[own], settings.significance, settings.scatter_days):
                if days[change.day] in watch.days and abs(change.size) >= settings.min_change_percent:
                    found.append(
                        Alert(days[change.day], names[station], round(change.size, 4), round(change.significance, 1))
                    )
    return found


def _values(pieces: list[Piece], days: range) -> tuple[np.ndarray, np.ndarray]:
    pairs, step = pieces[0].arrays["pair"].shape[0], pieces[0].arrays["segments"].chunks[0]
    out = np.full((2, pairs, len(days)), np.nan, np.float32)
    for piece in pieces:
        dates = piece["date"]
        both = overlap(days, range(dates[0], dates[-1] + 1))
        for number in range(-(-pairs // step)) if both else ():
            for values, name in zip(out, ("daily_percent", "segments"), strict=True):
                part = piece.chunk(name, (number, 0))[:, both.start - dates[0] : both.stop - dates[0]]
                values[number * step : (number + 1) * step, both.start - days.start : both.stop - days.start] = part
    return out[0], np.nan_to_num(out[1])
