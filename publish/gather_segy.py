"""Gathers as SEG-Y revision 1: IEEE samples, one record for each source, and the geometry in the trace headers."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import segyio
import xarray as xr
from scipy.signal import resample_poly
from segyio import BinField, TraceField

from ..config.errors import SettingsError
from ..config.version import VERSION
from ..science.arrays.gather import symmetric

# Readers take the interval in microseconds, the number of samples and the delay as 16 bits with a sign.
_LARGEST = 32_767
_IEEE, _METRES, _ARC_SECONDS = 5, 1, 2


def sampling(lag_s: np.ndarray) -> tuple[int, int, int]:
    """By how much to upsample, the interval in microseconds, and how many samples to drop at either end.

    Dropping makes the first lag a whole number of milliseconds. Raises `SettingsError` for what the format cannot hold.
    """
    step_us = round(1e6 * (lag_s[1] - lag_s[0]))
    factor = next(f for f in range(math.ceil(step_us / _LARGEST), step_us + 1) if step_us % f == 0)
    if factor * (len(lag_s) - 1) + 1 > _LARGEST or abs(step_us / 1e6 / (lag_s[1] - lag_s[0]) - 1) > 1e-6:
        raise SettingsError(
            f"SEG-Y holds {_LARGEST:,} samples a trace, a whole number of microseconds and at most 32 ms apart. These "
            f"lags need {factor * (len(lag_s) - 1) + 1:,}. Lower gather.max_lag_s, or write a .nc file."
        )
    first_us = round(-1e6 * lag_s[0])
    unit_us = 1000 * _time_scalar(first_us / 1000)
    return (
        factor,
        step_us // factor,
        next(n for n in range(_LARGEST) if (first_us - n * step_us // factor) % unit_us == 0),
    )


def _time_scalar(delay_ms: float) -> int:
    return 10 ** max(0, math.ceil(math.log10(max(abs(delay_ms), 1) / _LARGEST)))


def _coordinates(table: xr.Dataset) -> tuple[int, int, np.ndarray, np.ndarray]:
    """The units, the scalar, and the sources' and the receivers' places as whole numbers."""
    in_degrees = not table.attrs["coordinate_system"].startswith(("EPSG", "local"))
    names, per_unit = (("longitude", "latitude"), 3600) if in_degrees else (("x_m", "y_m"), 1)
    sources, receivers = (
        per_unit * np.stack([np.atleast_1d(table[prefix + name].values) for name in names], axis=1)
        for prefix in ("source_", "")
    )
    largest = max(np.abs(sources).max(), np.abs(receivers).max())
    scalar = next((s for s in (1000 if in_degrees else 100, 100, 10) if largest * s < 2**31), 1)
    whole = (np.round(places * scalar).astype(np.int64) for places in (sources, receivers))
    return _ARC_SECONDS if in_degrees else _METRES, -scalar, next(whole), next(whole)


def write_segy(table: xr.Dataset, path: Path, folded: bool) -> None:
    """Pairs without data are left out. `table` has both sides, whether or not they are to be folded."""
    table = (
        table
        if "source" in table.dims
        else table.assign({name: table[name].expand_dims("source") for name in ("gather", "segments")})
    )
    segments, offsets = table.segments.values, np.atleast_2d(table.offset_m.values)
    factor, step_us, dropped = sampling(table.lag.values)
    half = factor * (table.sizes["lag"] // 2) - dropped
    delay_ms, count = (0, half + 1) if folded else (-half * step_us // 1000, 2 * half + 1)
    units, scalar, sources, receivers = _coordinates(table)
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount = _IEEE, np.arange(count), int(np.count_nonzero(segments))
    common = {
        TraceField.TraceIdentificationCode: 1,
        TraceField.SourceGroupScalar: scalar,
        TraceField.CoordinateUnits: units,
        TraceField.DelayRecordingTime: delay_ms // _time_scalar(delay_ms),
        TraceField.ScalarTraceHeader: _time_scalar(delay_ms),
        TraceField.TRACE_SAMPLE_COUNT: count,
        TraceField.TRACE_SAMPLE_INTERVAL: step_us,
    }
    with segyio.create(str(path), spec) as file:
        file.text[0] = _text(table, delay_ms, folded)
        file.bin.update(
            {
                BinField.Interval: step_us,
                BinField.IntervalOriginal: step_us,
                BinField.Traces: min(int(np.count_nonzero(segments, axis=1).max()), _LARGEST),
                BinField.AuxTraces: 0,
                BinField.SortingCode: 5,
                BinField.MeasurementSystem: _METRES,
                BinField.SEGYRevision: 1,
                BinField.TraceFlag: 1,
            }
        )
        written = 0
        for source, traces in enumerate(_each_source(table.gather)):
            rows = np.flatnonzero(segments[source])
            rows = rows[np.argsort(offsets[source, rows].round(6), kind="stable")]
            for row, trace in zip(rows, _sampled(traces[rows], factor, half, folded), strict=True):
                file.trace[written] = trace
                file.header[written] = common | {
                    TraceField.TRACE_SEQUENCE_LINE: written + 1,
                    TraceField.TRACE_SEQUENCE_FILE: written + 1,
                    TraceField.FieldRecord: source + 1,
                    TraceField.TraceNumber: row + 1,
                    TraceField.NSummedTraces: min(segments[source, row], _LARGEST),
                    TraceField.offset: round(offsets[source, row]),
                    TraceField.SourceX: sources[source, 0],
                    TraceField.SourceY: sources[source, 1],
                    TraceField.GroupX: receivers[row, 0],
                    TraceField.GroupY: receivers[row, 1],
                }
                written += 1


def _each_source(gathers: xr.DataArray) -> Iterator[np.ndarray]:
    for block in gathers.chunk({"receiver": -1, "lag": -1}).data.blocks:
        yield from block.compute()


def _sampled(traces: np.ndarray, factor: int, half: int, folded: bool) -> np.ndarray:
    middle = factor * (traces.shape[1] // 2)
    fine = resample_poly(traces, factor, 1, axis=1, window=("kaiser", 8.0)) if factor > 1 and len(traces) else traces
    cut = fine[:, middle - half : middle + half + 1]
    return np.ascontiguousarray(symmetric(cut) if folded else cut, np.float32)


def _text(table: xr.Dataset, delay_ms: int, folded: bool) -> str:
    system = table.attrs["coordinate_system"]
    lines = [
        f"Virtual-source gathers from ambient noise, by codawatch {VERSION}",
        "Recorded {first_date} to {last_date}; {band_hz[0]:g} to {band_hz[1]:g} Hz".format(**table.attrs),
        "The mean of both sides, from zero lag" if folded else f"The first sample is at a lag of {delay_ms} ms",
        "Positive lag is travel from source to receiver",
        f"Coordinates: {system}, in metres"
        if system.startswith(("EPSG", "local"))
        else "Coordinates: WGS84, arc seconds",
        "Bytes 9 source, 13 receiver, 31 segments stacked, 37 offset in metres,",
        "71 scalar, 73 and 77 source x and y, 81 and 85 receiver x and y,",
        "109 first lag in ms, times the scalar at 215",
    ]
    return segyio.tools.create_text_header(dict(enumerate(lines, 1)) | {39: "SEG Y REV1", 40: "END TEXTUAL HEADER"})
