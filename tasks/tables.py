"""Reading the published pairs' single days, and writing tables of stations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..config.calendar import Calendar
from ..config.days import overlap
from ..publish.variables import Variable
from ..science.sharp.days import day_weights, station_days, usable_days
from ..storage.layout import Array, Filled, dates, labels
from ..storage.outputs import Output, OutputWriter
from ..storage.store import Store

# A chunk of a table of stations holds at most so many values.
_CHUNK_VALUES = 1 << 21


def ends_of(network: Output) -> np.ndarray:
    """Each pair's two station indices."""
    return np.stack([network["source_station"], network["receiver_station"]], axis=1)


def read_rows(outputs: Sequence[Output], name: str, rows: np.ndarray, days: range) -> np.ndarray:
    """`[row, day]` of one variable from yearly outputs, and NaN where none has the day. `rows` rise."""
    out = np.full((len(rows), len(days)), np.nan, np.float32)
    for output in (output for output in outputs if overlap(days, output.days)):
        both, step = overlap(days, output.days), output.arrays[name].chunks[0]
        theirs, ours = (slice(both.start - span.start, both.stop - span.start) for span in (output.days, days))
        for number in np.unique(rows // step).tolist():
            inside = slice(*np.searchsorted(rows, [number * step, (number + 1) * step]))
            out[inside, ours] = output.chunk(name, (number, 0))[rows[inside] % step, theirs]
    return out


@dataclass(frozen=True)
class SingleDays:
    """Some pairs' `[pair, day]` values, and their segments, which are zero for what cannot be trusted."""

    rows: np.ndarray
    ends: np.ndarray
    daily: np.ndarray
    segments: np.ndarray

    @classmethod
    def read(
        cls, outputs: Sequence[Output], ends: np.ndarray, days: range, stations: range | np.ndarray
    ) -> "SingleDays":
        """Of the pairs of these stations."""
        wanted = np.isin(ends, stations).max(axis=1)
        # Whether an outlier counts depends on the other pairs at both its ends.
        near = np.flatnonzero(np.isin(ends, ends[wanted]).any(axis=1))
        daily, flags = (read_rows(outputs, name, near, days) for name in ("daily_percent", "flag"))
        usable, rows = usable_days(daily, np.nan_to_num(flags).astype(np.uint16), ends[near]), np.flatnonzero(wanted)
        segments = np.nan_to_num(read_rows(outputs, "segments", rows, days)) * usable[wanted[near]]
        return cls(rows, ends[rows], daily[wanted[near]], segments)

    def of(self, station: int) -> np.ndarray:
        return (self.ends == station).any(axis=1)


def stations_days(outputs: Sequence[Output], network: Output, stations: range, days: range, current: int) -> np.ndarray:
    """`[dv/v or error, station, day]`: the mean of each one's pairs on single days."""
    pairs = SingleDays.read(outputs, ends_of(network), days, stations)
    weights = day_weights(read_rows(outputs, "error_percent", pairs.rows, days), pairs.segments, current)
    return np.stack([station_days(pairs.daily[own], weights[own]) for own in map(pairs.of, stations)], axis=1)


def write_stations(
    store: Store,
    path: str,
    network: Output,
    days: range,
    calendar: Calendar,
    values: Mapping[Variable, np.ndarray],
    more: Filled | None = None,
    stations: slice = slice(None),
    attrs: Mapping[str, object] | None = None,
) -> None:
    """The values are `[station, day]`, or `[station, frequency, day]`. `more` are further coordinates."""
    shape, more = next(iter(values.values())).shape, more or {}
    dims = ("station", "frequency", "date") if len(shape) > 2 else ("station", "date")
    step = min(shape[0], max(1, _CHUNK_VALUES // int(np.prod(shape[1:]))))
    named = {"coordinates": " ".join(["latitude", "longitude", *(name for name in more if name not in dims)])}
    arrays = {v.name: Array(dims, shape, (step, *shape[1:]), v.dtype, v.attrs | named) for v in values}
    writer = OutputWriter(store, path, arrays)
    for number, first in enumerate(range(0, shape[0], step)):
        writer.put(number, {variable.name: array[first : first + step] for variable, array in values.items()})
    places = {
        name: labels("station", network[name][stations], **network.arrays[name].attrs)
        for name in ("station", "latitude", "longitude")
    }
    writer.finish(attrs or {}, places | more | {"date": dates(days, calendar)})
