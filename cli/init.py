"""`codawatch init`."""

import math
import shlex
from argparse import Namespace
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..config.days import label
from ..config.errors import SettingsError
from ..config.loading import DEFAULT_FILE, load
from ..publish.files import replacing
from ..science.advice import ArrayAdvice, advise, advise_array, advise_small_array, nearest_km
from ..science.small_beam import MOST_SENSORS
from ..science.spread import Spread, spacing_m, strays
from ..sources.inspection import Findings, inspect_files, inspect_provider
from ..sources.metadata import station_of
from .console import say, short_path
from .init_file import monitoring_tables, settings_text, source_table, with_gathers

_ARRAY_STATIONS, _ARRAY_SPACING_M, _SURVEY_DAYS = 6, 500, 30
# Fewer stations than an array usually has are one too, if they stood for no longer than this.
_BRIEF_DAYS = 2


def main(arguments: Namespace) -> int:
    target = Path(arguments.config)
    if target.exists() and not arguments.force:
        raise SettingsError(f"{target} exists. Name another file with -c, or replace it with --force.")
    if arguments.provider and arguments.data:
        raise SettingsError("Give a folder or --provider, but not both.")
    given = {
        key: getattr(arguments, key) for key in ("provider", "stations", "epsg", "anonymous", "region", "start", "end")
    }
    given |= {"select": [code for item in arguments.network or () for code in item.split(",")]}
    given |= {"kind": "fdsn"} if arguments.provider else {"path": arguments.data or "."}
    source = load({"source": {key: value for key, value in given.items() if value}}).source
    found = (
        inspect_provider(source) if source.provider else inspect_files(source, str(target.absolute().parent / "store"))
    )
    if not found.channels:
        raise SettingsError(f"{source.provider} has no vertical channel that matches.")

    best_rates: dict[str, float] = {}
    for name, channel in found.channels.items():
        best_rates[station_of(name)] = max(best_rates.get(station_of(name), 0), channel.rate_hz)
    positions = {station_of(name): channel.position for name, channel in found.channels.items() if channel.position}
    nearest = nearest_km(np.array(list(positions.values()))) if len(positions) > 1 else None
    spacing = None if nearest is None else float(np.median(nearest))
    rate_hz = float(np.percentile(list(best_rates.values()), 25, method="lower")) or math.inf
    advice, survey = advise(spacing, rate_hz), _survey(found, positions, spacing, rate_hz)
    tables = {"source": [row for row in source_table(source, found, advice, target.absolute().parent) if row[1]]}
    tables |= monitoring_tables(advice) if positions or not survey else {}
    if survey:
        survey = replace(survey, segment_s=max(survey.segment_s, advice.max_lag_s * bool(positions)))
        tables = with_gathers(tables, survey)
    report = _report(found, nearest)
    with replacing(target) as partial:
        partial.write_text(settings_text(tables, report), encoding="utf-8")
        load(partial, monitoring=bool(positions))
    for line in report + found.remarks:
        say(line)
    option = f" -c {shlex.quote(str(target))}" * (str(target) != DEFAULT_FILE)
    if survey:
        band = "{:g} to {:g} Hz".format(*survey.band_hz)
        say(f"\nWrote {target}: {band}, segments of {survey.segment_s:g} s, lags up to {survey.max_lag_s:g} s.")
        if not positions:
            say("The positions are in metres. That serves gathers; dv/v maps need their EPSG code, with --epsg.")
        placed = sorted({station_of(name).lstrip(".") for name, channel in found.channels.items() if channel.is_placed})
        if len(placed) <= MOST_SENSORS:
            say(f"Next: codawatch gather --source all --what dispersion -o dispersion.png{option}")
        else:
            say(f"Next: codawatch gather --source {shlex.quote(placed[len(placed) // 2])} -o gather.png{option}")
        return 0
    band = "{:g} to {:g} Hz".format(*advice.band_hz)
    say(f"\nWrote {target}: {band}, pairs up to {advice.max_distance_km:g} km, lags up to {advice.max_lag_s:g} s.")
    if any(channel.xy_m for channel in found.channels.values()) and not positions:
        say("The positions are in metres. Set source.epsg to their code, or run init again with --force --epsg CODE.")
        return 1
    if not positions:
        say("It needs a station list: set `stations` in it, or run init again with --force --stations FILE.")
        return 1
    say(f"Next: codawatch run{option}")
    return 0


def _survey(
    found: Findings, positions: dict[str, tuple[float, float]], spacing_km: float | None, rate_hz: float
) -> ArrayAdvice | None:
    """For a dense array that cannot be monitored: its record is too short for that, or its grid is its own."""
    channels = found.channels.values()
    if positions:
        days = max(c.last for c in channels) - min(c.first for c in channels) + 1
        longest = _SURVEY_DAYS if len(positions) >= _ARRAY_STATIONS else _BRIEF_DAYS
        if len(positions) < 3 or days > longest or (spacing_km or 0) > _ARRAY_SPACING_M / 1000:
            return None
        xy_m = Spread.from_degrees(list(positions), np.array(list(positions.values()))).xy_m
    else:
        xy_m = np.array([channel.xy_m for channel in channels if channel.xy_m]).reshape(-1, 2)
    if not 0 < (spacing := spacing_m(xy_m)) <= _ARRAY_SPACING_M:
        return None
    width = float(np.hypot(*np.ptp(xy_m[~strays(xy_m)], axis=0)))
    fitted = advise_small_array if len(np.unique(xy_m, axis=0)) <= MOST_SENSORS else advise_array
    return fitted(spacing, width, rate_hz, float(np.median([channel.seconds for channel in channels])))


def _report(found: Findings, nearest: np.ndarray | None) -> list[str]:
    channels = found.channels
    stations = sorted({station_of(name) for name in channels})
    rates = Counter(f"{name.rpartition('.')[2] or 'no code'} at {c.rate_hz:g} Hz" for name, c in channels.items())
    first, last = min(c.first for c in channels.values()), max(c.last for c in channels.values())
    lines = [
        f"Stations   {len(stations)}: {', '.join(stations[:8])}" + ", ..." * (len(stations) > 8),
        f"Channels   {', '.join(f'{count} {kind}' for kind, count in rates.most_common(6))}",
        f"Dates      {label(first, last)} ({last - first + 1:,} day{'s' * (last > first)})",
        f"Responses  for {sum(c.has_response for c in channels.values())} of {len(channels)} channels",
    ]
    if nearest is not None:
        lines.append(f"Distances  {nearest.min():.3g} to {nearest.max():.3g} km to the nearest neighbour")
    if found.lists:
        lines.append(f"Lists      {', '.join(map(short_path, found.lists))}")
    if unplaced := sorted({station_of(name) for name, channel in channels.items() if not channel.is_placed}):
        lines.append(f"No coordinates for {', '.join(unplaced[:8])}" + ", ..." * (len(unplaced) > 8))
    return lines
