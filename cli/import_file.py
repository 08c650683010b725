"""The settings file that `codawatch import` writes where there is none."""

import json
from pathlib import Path

from ..config.loading import load
from ..config.settings import Preprocess, Source
from ..plans.import_settings import Lags, Pace
from ..publish.files import replacing
from .console import say

_HEAD = """# Written by `codawatch import`. docs/settings.md lists every setting.
store = "store"

[source]
kind = "{kind}"
"""

_CORRELATIONS = """stack_days = {pace.stack_days}    # the days in each correlation

[preprocess]
band_hz = {band}    # what is kept of the correlations; after a change, import them again
{segment}
[correlate]
max_lag_s = {lags.max_lag_s:.10g}    # likewise
# components = ["ZZ"]    # every imported pair is measured, unless these two choose among them
# single_station = ["EN", "EZ", "NZ"]

[velocity]
current_days = {pace.current_days}    # 1, if the files are stacks already
reference_days = {pace.reference_days}
baseline_days = {pace.baseline_days}
coda_length_s = {lags.coda_length_s:g}
coda_speed_km_s = {lags.coda_speed_km_s:g}    # the coda starts at distance / speed, unless coda_start_s is given
side = "{lags.side}"

[outliers]
median_days = {pace.median_days}

[alerts]
silent_days = {pace.silent_days}

# A second band is the best check on the first: days on which they contradict each other are flagged.
# [[variants]]
# name = "low"
# band_hz = [{lower[0]:.3g}, {lower[1]:.3g}]
"""

_SERIES = """
[velocity]
current_days = 1    # the values are taken as they are

[alerts]
silent_days = {pace.silent_days}
"""


def for_series(source: Source, pace: Pace) -> str:
    return _head(source) + _SERIES.format(pace=pace)


def for_correlations(source: Source, lags: Lags, pace: Pace) -> str:
    low, high = lags.band_hz
    is_long = lags.segment_s > Preprocess().segment_s
    return _head(source) + _CORRELATIONS.format(
        lags=lags,
        pace=pace,
        band=[low, high],
        segment=f"segment_s = {lags.segment_s}    # not used, but it must suit the band\n" * is_long,
        lower=(low + (high - low) / 8, (low + high) / 2),
    )


def _head(source: Source) -> str:
    listed = "".join(f"stations = {json.dumps(path, ensure_ascii=False)}\n" for path in source.stations)
    epsg = f"epsg = {source.epsg}\n" if source.epsg else ""
    return _HEAD.format(kind=source.kind) + (listed or '# stations = "stations.csv"\n') + epsg


def write(target: Path, text: str) -> None:
    with replacing(target) as partial:
        partial.write_text(text, encoding="utf-8")
        load(partial)
    say(f"Wrote {target}.")
