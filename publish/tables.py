"""Results as CSV."""

import re
from collections.abc import Iterable, Iterator
from typing import TextIO

import numpy as np
import pandas as pd
import xarray as xr

from ..science.outliers import Flag, flag_text

_FLAG_TEXTS = np.array([flag_text(flags) for flags in range(2 * max(Flag))], object)
_ROWS_AT_ONCE = 3_000_000
_NOT_TEXT = re.compile(r"[=+\-@\t\r]|(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$")


def as_text(names: Iterable[object]) -> np.ndarray:
    """Codes that will not be taken for formulas, or for numbers, as the stations .1 and .10 would."""
    return np.array([f"'{name}" if _NOT_TEXT.match(str(name)) else str(name) for name in names], object)


def write_csv(frames: Iterable[pd.DataFrame], file: TextIO) -> None:
    for number, frame in enumerate(frames):
        frame.to_csv(file, header=number == 0, index=False, float_format="%.7g", lineterminator="\n")


def _in_parts(table: xr.Dataset) -> Iterator[tuple[xr.Dataset, np.ndarray]]:
    """Loaded runs of days, with their dates as text."""
    step = max(1, _ROWS_AT_ONCE * table.sizes["date"] // max(variable.size for variable in table.values()))
    for first in range(0, table.sizes["date"], step):
        part = table.isel(date=slice(first, first + step)).compute()
        yield part, np.datetime_as_string(part.date.values, "D").astype(object)


def _exact(values: np.ndarray) -> np.ndarray:
    return np.array([f"{value:.10g}" for value in values], object)


def pair_rows(table: xr.Dataset) -> Iterator[pd.DataFrame]:
    order = np.lexsort((table.receiver.values, table.source.values))
    for part, dates in _in_parts(table):
        day, row = np.nonzero(part.flag.values[order].T != Flag.NO_DATA)
        row = order[row]
        columns = {"date": dates[day], **{name: as_text(part[name].values)[row] for name in ("source", "receiver")}}
        columns |= {name: part[name].values[row, day] for name in ("dvv_percent", "raw_percent", "cc", "error_percent")}
        columns |= {
            "flag": _FLAG_TEXTS[part.flag.values[row, day]],
            "spread_percent": part.spread_percent.values[row, day],
        }
        columns |= {
            name: part[name].values[row, day] for name in ("weaver_percent", "daily_percent", "pull", "shift_s")
        }
        yield pd.DataFrame(columns | {"distance_km": part.distance_km.values[row]})


def station_rows(table: xr.Dataset) -> Iterator[pd.DataFrame]:
    for part, dates in _in_parts(table):
        day, row = np.nonzero(((part.pairs > 0) | part.clock_s.notnull()).values.T)
        columns = {"date": dates[day], "station": as_text(part.station.values)[row]}
        columns |= {name: _exact(part[name].values)[row] for name in ("latitude", "longitude")}
        names = ("dvv_percent", "cc", "error_percent", "pairs", "spread_percent", "clock_s")
        yield pd.DataFrame(columns | {name: part[name].values[row, day] for name in names})


def map_rows(table: xr.Dataset) -> Iterator[pd.DataFrame]:
    for part, dates in _in_parts(table):
        day, row, column = np.nonzero(~np.isnan(part.dvv_percent.values))
        columns = {"date": dates[day], "latitude": _exact(part.latitude.values)[row]}
        columns["longitude"] = _exact(part.longitude.values)[column]
        yield pd.DataFrame(columns | {str(name): part[name].values[day, row, column] for name in part})


def correlation_rows(table: xr.Dataset) -> Iterator[pd.DataFrame]:
    for part, dates in _in_parts(table):
        values = part.correlation.values.transpose(1, 0, 2)
        day, row, lag = np.nonzero(~np.isnan(values))
        columns = {"date": dates[day], **{name: as_text(part[name].values)[row] for name in ("source", "receiver")}}
        yield pd.DataFrame(columns | {"lag_s": part.lag.values[lag], "correlation": values[day, row, lag]})
