"""`codawatch init`."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from ..config.days import DAY_S, to_date
from ..config.errors import CodawatchError, SettingsError
from ..config.loading import load
from ..config.phrases import some_of
from ..config.settings import Source
from ..publish.files import replacing
from ..science.advice.settings import (
    Advice,
    ArrayAdvice,
    advise,
    advise_array,
    advise_small_array,
    nearest_km,
    within_bursts,
)
from ..science.arrays.small_beam import MOST_SENSORS
from ..science.arrays.spread import Spread, spacing_m, strays
from ..sources.inspection import Channel, Findings, inspect_files, inspect_provider
from ..sources.stations.channels import is_selected, why_not_selected
from ..sources.stations.metadata import station_of
from .console import config_option, say
from .init_file import monitoring_tables, settings_text, source_table, with_gathers
from .init_plan import Plan, plan_monitoring, usual_rate_hz, with_horizontals
from .init_report import findings_report, obstacle, tell_of_array

_ARRAY_STATIONS, _ARRAY_SPACING_M, _ARRAY_DAYS = 6, 500, 30
# Fewer stations than an array usually has are one too, if they stood for no longer than this.
_BRIEF_DAYS = 2
_FIRST_DOWNLOAD_DAYS = 60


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
    if source.provider:
        source, found = _look_at_provider(source)
    else:
        found = inspect_files(source, str(target.absolute().parent / "store"))
    source = _with_hydrophones(source, found)
    verticals = {name: c for name, c in found.channels.items() if is_selected(name, source, c.dip)}
    positions = {station_of(name): channel.position for name, channel in verticals.items() if channel.position}
    spacing = float(np.median(nearest_km(np.array(list(positions.values()))))) if len(positions) > 1 else None
    rate_hz = _rate_hz(verticals or found.channels)
    usual, array = advise(spacing, rate_hz), _dense_array(verticals, positions, spacing, rate_hz)
    if source.provider:
        source = _preferring_small(source, verticals, usual)
    planned = None if array else plan_monitoring(source, found)
    plan = planned or _unplanned(source, found, usual, bool(array))
    report = findings_report(found, plan)
    if not (planned or array) and not _wants_positions(source, found):
        say("\n".join(report + found.remarks))
        raise CodawatchError(f"No settings were written, because none could run. {obstacle(plan)}")

    tables = {"source": [row for row in source_table(source, found, target.absolute().parent) if row[1]]}
    tables |= monitoring_tables(plan) if positions or not array else {}
    if array:
        records = found.bursts or [channel.recorded for channel in verticals.values()]
        array = within_bursts(array, records, usual.max_lag_s * bool(positions))
        tables = with_gathers(tables, array)
    with replacing(target) as partial:
        partial.write_text(settings_text(tables, [*report, *plan.remarks]), encoding="utf-8")
        load(partial, monitoring=bool(positions or planned))
    say("\n".join([*report, *found.remarks, *plan.remarks]))
    if array:
        tell_of_array(array, verticals, target)
        return 0
    band, advice = "{:g} to {:g} Hz".format(*plan.advice.band_hz), plan.advice
    pairs = f"pairs up to {advice.max_distance_km:g} km" if plan.components else ", ".join(plan.single_station)
    say(f"\nWrote {target}: {band}, {pairs}, lags up to {advice.max_lag_s:g} s.")
    if planned:
        say(f"Next: codawatch run{config_option(target)}")
        return 0
    # Editing the file would not do, because the band and the lags follow from the distances.
    if any(channel.xy_m for channel in found.channels.values()):
        say("It cannot run yet: the positions are in metres. Run init again with --force --epsg CODE (source.epsg).")
    elif source.stations or any(channel.problem for channel in found.channels.values()):
        say("It cannot run yet: the station list places none of these. Mend it, and run init again with --force.")
    else:
        say("It cannot run yet: it needs a station list. Run init again with --force --stations FILE.")
    return 1


def _look_at_provider(source: Source) -> tuple[Source, Findings]:
    """With no start given, the settings take the newest days, and so only the channels that have those."""
    found = inspect_provider(with_horizontals(source))
    if not found.channels:
        raise SettingsError(f"{source.provider} has no channel that matches.")
    if source.start:
        return source, found
    seismic = [c for name, c in found.channels.items() if is_selected(name, source, c.dip)] or found.channels.values()
    first = max(min(c.first for c in seismic), max(c.last for c in seismic) + 1 - _FIRST_DOWNLOAD_DAYS)
    stations = set(map(station_of, found.channels))
    found.channels = {name: channel for name, channel in found.channels.items() if channel.last >= first}
    if ended := sorted(stations - set(map(station_of, found.channels))):
        found.remarks.append(f"{some_of(ended)} closed before {to_date(first)}; an earlier --start takes them in.")
    for channel in found.channels.values():
        channel.first = max(channel.first, first)
        channel.spans_s = [(max(start, first * DAY_S), end) for start, end in channel.spans_s if end > first * DAY_S]
    return source.model_copy(update={"start": to_date(first)}), found


def _with_hydrophones(source: Source, found: Findings) -> Source:
    """They are selected only where there is no seismometer."""
    if any(is_selected(name, with_horizontals(source), channel.dip) for name, channel in found.channels.items()):
        return source
    names = [name for name in sorted(found.channels) if name.rpartition(".")[2][1:].upper() in ("DH", "DG")]
    if not names:
        return source
    found.remarks.append("There is no seismometer, so the pressure channels are selected.")
    patterns = sorted({f"*.*.*.{name[-3:]}" for name in names}) if source.select == ("*",) else names
    return source.model_copy(update={"select": tuple(patterns)})


def _preferring_small(source: Source, verticals: dict[str, Channel], advice: Advice) -> Source:
    enough = [(c.rate_hz, name[-3:]) for name, c in verticals.items() if c.rate_hz >= 4 * advice.band_hz[1]]
    prefer = tuple(dict.fromkeys(code for _, code in sorted(enough) if code[1:2] in "HP"))
    return source.model_copy(update={"prefer": prefer}) if len(prefer) > 1 else source


def _rate_hz(channels: dict[str, Channel]) -> float:
    best: dict[str, float] = {}
    for name, channel in channels.items():
        best[station_of(name)] = max(best.get(station_of(name), 0), channel.rate_hz)
    return usual_rate_hz(list(best.values()))


def _wants_positions(source: Source, found: Findings) -> bool:
    """Whether there are channels to use, and none of them has one."""
    usable = [c for name, c in found.channels.items() if is_selected(name, with_horizontals(source), c.dip)]
    return bool(usable) and not any(channel.position for channel in usable)


def _unplanned(source: Source, found: Findings, advice: Advice, is_array: bool) -> Plan:
    """For a dense array, or for data that nothing fits: only what no settings would use is left out."""
    has_verticals = any(is_selected(name, source, c.dip) for name, c in found.channels.items())
    source, left_out = with_horizontals(source, not has_verticals), {}
    source._gathers = is_array
    for name, channel in sorted(found.channels.items()):
        if not is_selected(name, source, channel.dip):
            left_out[name] = why_not_selected(name, source, channel.dip)
        elif not channel.is_placed:
            left_out[name] = channel.why_unplaced
    return Plan(advice, used=frozenset(found.channels.keys() - left_out), left_out=left_out)


def _dense_array(
    verticals: dict[str, Channel], positions: dict[str, tuple[float, float]], spacing_km: float | None, rate_hz: float
) -> ArrayAdvice | None:
    """For a dense array that cannot be monitored: its record is too short for that, or its grid is its own."""
    channels = verticals.values()
    if positions:
        days = max(c.last for c in channels) - min(c.first for c in channels) + 1
        longest = _ARRAY_DAYS if len(positions) >= _ARRAY_STATIONS else _BRIEF_DAYS
        if len(positions) < 3 or days > longest or (spacing_km or 0) > _ARRAY_SPACING_M / 1000:
            return None
        xy_m = Spread.from_degrees(list(positions), np.array(list(positions.values()))).xy_m
    else:
        xy_m = np.array([channel.xy_m for channel in channels if channel.xy_m]).reshape(-1, 2)
    if len(xy_m) < 2 or not 0 < (spacing := spacing_m(xy_m)) <= _ARRAY_SPACING_M:
        return None
    width = float(np.hypot(*np.ptp(xy_m[~strays(xy_m)], axis=0)))
    fitted = advise_small_array if len(np.unique(xy_m, axis=0)) <= MOST_SENSORS else advise_array
    return fitted(spacing, width, rate_hz, float(np.median([channel.seconds for channel in channels])))
