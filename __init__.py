"""Continuous monitoring of seismic velocity change (dv/v) from ambient noise.

The public Python interface is what `__all__` lists, and the kernels that docs/python.md names. All else may change.
"""

import os
import warnings
from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

from .config.errors import CodawatchError, SettingsError
from .config.version import VERSION as __version__

if TYPE_CHECKING:
    import xarray

    from .config.loading import SettingsLike
    from .flows.summary import Summary
    from .flows.surveys.opening import SurveySummary
    from .storage.datasets import Results
    from .storage.surveys.datasets import SurveyResults

__all__ = ["CodawatchError", "SettingsError", "__version__", "correlate", "gather", "measure", "open", "run"]


def run(
    config: "SettingsLike" = "codawatch.toml",
    *,
    start: date | str | None = None,
    end: date | str | None = None,
    as_of: date | str | None = None,
    verify: bool = False,
) -> "Summary | SurveySummary":
    """Bring the store up to date, as `codawatch run` does.

    `config` is the path of a TOML file, or a mapping of the same shape. Dates are inclusive.
    Raises `SettingsError` for bad settings, and `CodawatchError` for a run that failed or produced nothing.
    """
    from .config.loading import has_survey, load

    if has_survey(config):
        from .config.surveys.settings import load_survey
        from .flows.surveys.launch import launch as launch_survey

        if start or end or as_of:
            raise SettingsError("start, end and as_of are for monitoring, and these settings have a [survey].")
        return launch_survey(load_survey(config), verify=verify)

    from .config.days import parse_date
    from .config.request import Request
    from .flows.launch import launch

    dates = parse_date(start, "start"), parse_date(end, "end"), parse_date(as_of, "as_of")
    return launch(Request(load(config), *dates, verify))


def gather(
    config: "SettingsLike" = "codawatch.toml",
    *,
    source: str | Sequence[str],
    start: date | str | None = None,
    end: date | str | None = None,
) -> "xarray.Dataset":
    """Virtual-source gathers as a lazy dataset, like the NetCDF file of `codawatch gather`.

    One name as `source` gives `gather(receiver, lag)`. A list, a pattern or "all" gives
    `gather(source, receiver, lag)`. It raises what `run` does.
    """
    from .config.days import parse_date
    from .config.loading import load
    from .config.request import Request
    from .flows.launch import launch_gather
    from .plans.arrays.receivers import names_one, source_patterns
    from .publish.gather_views import filtered

    request = Request(load(config, monitoring=False).for_gathers(), parse_date(start, "start"), parse_date(end, "end"))
    (gathered,), notes = launch_gather(request, patterns := source_patterns(source))
    for note in notes:
        warnings.warn(note, stacklevel=2)
    table, settings = gathered.dataset(single=isinstance(source, str) and names_one(patterns)), request.config.gather
    return filtered(table, settings.ormsby_hz, settings.derivative)


def open(store: str | os.PathLike[str] = "store", *, result: str | None = None) -> "Results | SurveyResults":
    """A result's `pairs`, `stations`, `maps` and `correlations`, as lazy xarray datasets.

    A survey's has `velocity`, `stack`, `time_image`, `image_gathers`, `depth_image` and `geometry` instead.
    `store` is a folder or s3://bucket/prefix. `result` is an id from `codawatch status`; by default, the
    result that the last run brought up to date.
    """
    from .storage.datasets import Results
    from .storage.results import find_manifest
    from .storage.store import Store

    opened = Store.at(os.fspath(store))
    if not opened.require().get("latest_result") and opened.objects.children("surveys"):
        from .storage.surveys import results
        from .storage.surveys.datasets import SurveyResults

        return SurveyResults(opened, results.find_manifest(opened, result))
    return Results(opened, find_manifest(opened, result))


def correlate(
    source: Any, receiver: Any, *, sampling_rate: float | None = None, starttime: Any = 0, **settings: Any
) -> "xarray.Dataset":
    """Two channels' `correlation(date, lag)` and `segments(date)`. Positive lag is travel from source to receiver.

    Each is an ObsPy Trace or Stream, or an array with a `sampling_rate` in Hz and a `starttime`. No response is
    removed. `settings` are keys of [preprocess] and [correlate]: docs/python.md says which.
    """
    from .interactive.correlating import correlate

    return correlate(source, receiver, sampling_rate, starttime, settings)


def measure(
    correlations: Any, *, distance_km: float | None = None, lag_s: Any = None, **settings: Any
) -> "xarray.Dataset":
    """One pair's `dvv_percent` by date, with its `error_percent`, `cc`, `flag` and whether it is `trusted`.

    `correlations` come from `correlate` or `open`; or are an array `[day, lag]`, with `lag_s` and `band_hz`.
    `settings` are the keys of [velocity] and [outliers]. Negative is slower.
    """
    from .interactive.measuring import measure

    return measure(correlations, distance_km, lag_s, settings)
