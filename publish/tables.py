"""Results as CSV."""

import re
from collections.abc import Iterable, Iterator
from typing import TextIO

import numpy as np
import pandas as pd
import xarray as xr

from ..science.outliers import Flag, flag_text
from .dates import date_texts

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
        yield part, date_texts(part.date).astype(object)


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
    """The day-by-day columns are empty for a result that has none."""
    if "sharp_percent" not in table:
        none = xr.full_like(table.dvv_percent, np.nan)
        table = table.assign(sharp_percent=none, sharp_error_percent=none, provisional=table.date.isnull())
    for part, dates in _in_parts(table):
        day, row = np.nonzero(((part.pairs > 0) | part.clock_s.notnull() | part.sharp_percent.notnull()).values.T)
        columns = {"date": dates[day], "station": as_text(part.station.values)[row]}
        columns |= {name: _exact(part[name].values)[row] for name in ("latitude", "longitude")}
        names = ("dvv_percent", "cc", "error_percent", "pairs", "spread_percent", "clock_s")
        columns |= {name: part[name].values[row, day] for name in (*names, "sharp_percent", "sharp_error_percent")}
        yield pd.DataFrame(columns | {"provisional": part.provisional.values[day].astype(int)})


def spectrum_rows(table: xr.Dataset) -> Iterator[pd.DataFrame]:
    depth_km = table.depth_km.values if "depth_km" in table.coords else np.nan * table.frequency.values
    for part, dates in _in_parts(table):
        day, row, band = np.nonzero(part.pairs.values.transpose(2, 0, 1))
        columns = {"date": dates[day], "station": as_text(part.station.values)[row]}
        columns["frequency_hz"] = part.frequency.values[band]
        columns |= {name: part[name].values[row, band, day] for name in ("dvv_percent", "error_percent", "pairs")}
        yield pd.DataFrame(columns | {"depth_km": depth_km[band].round(4)})


def explained_rows(table: xr.Dataset) -> Iterator[pd.DataFrame]:
    names = [str(name) for name in table if name != "daily_model_percent"]
    for part, dates in _in_parts(table):
        day, row = np.nonzero(part.dvv_percent.notnull().values.T)
        columns = {"date": dates[day], "station": as_text(part.station.values)[row]}
        columns |= {name: part[name].values[row, day] for name in names}
        yield pd.DataFrame(columns | {"skill": part.skill.values[row].round(4)})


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
