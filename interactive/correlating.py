"""Two channels' recordings to their daily correlations."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import obspy
import xarray as xr

from ..config.days import DAY_S
from ..config.errors import CodawatchError, SettingsError
from ..config.phrases import some_of
from ..config.settings import Preprocess
from ..science.correlate import cross_spectrum, stacked, to_lags
from ..science.normalise import Normalisation
from ..science.operators import Operator, Weight, weighted
from ..science.segment_stack import Stack
from ..science.segments import lag_axis
from ..science.spectra import day_spectra
from ..science.traces import Trace
from ..storage.identity import segments_of
from .settings import settings_of

_ALLOWED = {
    "preprocess": [key for key in Preprocess.model_fields if key != "response"],
    "correlate": ["max_lag_s", "operator", "water_level", "stack", "phase_power"],
}


def correlate(
    source: Any, receiver: Any, sampling_rate: float | None, starttime: Any, given: Mapping[str, Any]
) -> xr.Dataset:
    config = settings_of(given, _ALLOWED)
    settings, lags = config.preprocess, (config.correlate.max_lag_s, config.preprocess.lag_rate_hz)
    if lags[0] > settings.segment_s:
        raise SettingsError(f"max_lag_s ({lags[0]:g}) exceeds segment_s ({settings.segment_s:g}).")
    ends = [
        _stream(source, "source", sampling_rate, starttime),
        _stream(receiver, "receiver", sampling_rate, starttime),
    ]
    if (nyquist_hz := min(trace.stats.sampling_rate for end in ends for trace in end) / 2) < settings.band_hz[1]:
        raise SettingsError(f"band_hz reaches above the data's Nyquist frequency of {nyquist_hz:g} Hz. Lower it.")
    names = [end[0].id for end in ends]
    if len(ends[0]) == len(ends[1]) and all(map(_is_same, *ends)):
        names[1] = names[0]
    elif names[0] == names[1]:
        raise CodawatchError(f"Both are named {names[0]}, but their samples differ. Give each trace its own id.")
    operator, stack = Operator(*config.correlate.operating), Stack(*config.correlate.stacking)
    segments = segments_of(config)
    # A weighted autocorrelation would be the same every day.
    weights: Sequence[Weight] = ("none", "none") if names[0] == names[1] else operator.weights
    found, normalisation, days = {}, Normalisation(*settings.normalising), [_by_day(end) for end in ends]
    for day in sorted(days[0].keys() & days[1].keys()):
        both = [day_spectra(own[day], segments, settings.max_gap_s, (), normalisation) for own in days]
        if (shared := both[0].accepted & both[1].accepted).any():
            a, b = (weighted(one.values, kind, operator.water_level) for one, kind in zip(both, weights, strict=True))
            if stack.kind == "linear":
                found[day] = to_lags(cross_spectrum(a, b, shared)[None], segments, *lags)[0], shared.sum()
            else:
                found[day] = stacked(a, b, shared, stack, segments, *lags), shared.sum()
    if not found:
        raise CodawatchError(
            f"The two share no whole segment of segment_s ({settings.segment_s:g} s), without gaps or flat lines. "
            "Segments start at fixed times of the UTC day, so try a shorter one."
        )
    daily, counts = zip(*found.values(), strict=True)
    dates = np.array(list(found), "datetime64[D]").astype("datetime64[ns]")
    return xr.Dataset(
        {
            "correlation": (("date", "lag"), np.array(daily, np.float32), {"band_hz": list(settings.band_hz)}),
            "segments": ("date", np.array(counts, np.uint32)),
        },
        {"date": dates, "lag": ("lag", lag_axis(*lags), {"units": "s"}), "source": names[0], "receiver": names[1]},
    )


def _stream(given: Any, name: str, sampling_rate: float | None, starttime: Any) -> obspy.Stream:
    if not isinstance(given, obspy.Trace | obspy.Stream):
        samples = np.asanyarray(given)
        if samples.ndim != 1 or samples.dtype.kind not in "iuf" or not 0 < (sampling_rate or 0) < np.inf:
            raise CodawatchError(f"The {name} must be an ObsPy Trace or Stream, or a 1-D array with a sampling_rate.")
        try:
            start = obspy.UTCDateTime(starttime if isinstance(starttime, int | float) else str(starttime))
        except (TypeError, ValueError, OverflowError):
            raise CodawatchError(f"starttime {starttime!r} is no time, such as '2024-01-31T12:00'.") from None
        given = obspy.Trace(samples, {"station": name, "sampling_rate": sampling_rate, "starttime": start})
    stream = obspy.Stream([trace for trace in obspy.Stream(given) if len(trace)])
    if len(ids := sorted({trace.id for trace in stream})) != 1:
        raise CodawatchError(f"The {name} must hold one channel, but has {some_of(ids) or 'none'}.")
    return stream


def _is_same(first: obspy.Trace, second: obspy.Trace) -> bool:
    is_alike = all(first.stats[key] == second.stats[key] for key in ("starttime", "sampling_rate"))
    return is_alike and np.array_equal(first.data, second.data, equal_nan=True)


def _by_day(stream: obspy.Stream) -> dict[int, list[Trace]]:
    days = defaultdict(list)
    for trace in stream:
        stats = trace.stats
        samples = np.ma.filled(trace.data.astype(float), np.nan) if np.ma.isMaskedArray(trace.data) else trace.data
        for day in range(int(stats.starttime.timestamp // DAY_S), int(stats.endtime.timestamp // DAY_S) + 1):
            start_s = (stats.starttime.ns - day * DAY_S * 10**9) / 1e9
            days[day].append(Trace(start_s, stats.sampling_rate, samples))
    return days
