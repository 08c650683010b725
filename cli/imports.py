"""`codawatch import`."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from ..config.days import label
from ..config.errors import SettingsError
from ..config.loading import load
from ..config.phrases import some_of
from ..config.settings import Config, Source
from ..flows.upkeep.import_correlations import import_correlations
from ..flows.upkeep.import_series import import_series, place
from ..plans.import_settings import LONGEST_STACK_DAYS, Lags, Pace, distances_km
from ..sources.other_tools.offered import Hints, Offered, look_at
from ..sources.stations.lists import listed_stations
from ..sources.stations.metadata import station_of
from ..sources.tables.series_table import read_series
from . import import_file
from .console import ConsoleReporter, config_option, say

_MOST_NAMED = 10
_FOR_SERIES = ("station", "date_order")
_FOR_CORRELATIONS = ("band", "stack_days", "pair", "first_date", "names", "zero_lag")


def main(arguments: Namespace) -> None:
    target = Path(arguments.config)
    is_series = arguments.tool == "series"
    for option in _FOR_CORRELATIONS if is_series else _FOR_SERIES:
        if getattr(arguments, option) is not None:
            raise SettingsError(f"--{option.replace('_', '-')} does not go with `import {arguments.tool}`.")
    is_ready = (_series if is_series else _correlations)(arguments, target)
    say(f"{'Next' if is_ready else 'After that'}: codawatch run{config_option(target)}")


def _correlations(arguments: Namespace, target: Path) -> bool:
    if arguments.pair and any(name.count(".") != 3 for name in arguments.pair):
        raise SettingsError("--pair takes two SEED ids, like HV.JOKA..HHZ HV.STCD..HHZ.")
    if (arguments.stack_days or 0) > LONGEST_STACK_DAYS:
        raise SettingsError(f"--stack-days is at most {LONGEST_STACK_DAYS}.")
    hints = Hints(arguments.pair and tuple(arguments.pair), arguments.first_date, arguments.names, arguments.zero_lag)
    offered = look_at(arguments.tool, arguments.path, hints)
    given = _given_source(arguments, "imported")
    if not target.exists():
        apart_km = [km for km in distances_km(offered, listed_stations(given)).values() if km is not None]
        lags = Lags.of(offered, arguments.band and tuple(arguments.band), apart_km)
        pace = Pace.of(arguments.stack_days or offered.span_days, offered.spacing_days)
        import_file.write(target, import_file.for_correlations(given, lags, pace))
    config = load(target)
    _check_agreement(arguments, given, config, target)
    with ConsoleReporter() as reporter:
        count = import_correlations(config, offered, reporter)
    pairs = sorted({" and ".join(one.ordered) for one in offered.found})
    kind = f"stacks of {offered.span_days} days" if offered.span_days > 1 else "daily correlations"
    say(f"Imported {count:,} {kind}, of {pairs[0]}" + f" and {len(pairs) - 1} more pairs" * (len(pairs) > 1) + ".")
    _tell(offered.skipped, offered.notes)
    _tell_of_places(offered, config, target)
    return bool(config.source.stations) or any(all(one.positions) for one in offered.found)


def _series(arguments: Namespace, target: Path) -> bool:
    source = _given_source(arguments, "series")
    if target.exists():
        # Positions are stored with the series, so each table may bring its own list.
        usual = load(target).source
        source = usual.model_copy(
            update={"stations": source.stations + usual.stations, "epsg": source.epsg or usual.epsg}
        )
    table = read_series(arguments.path, arguments.station, arguments.date_order or source.date_order, source.encoding)
    stations = listed_stations(source)
    if not target.exists():
        place(table, stations, {})  # A table that is refused leaves no settings behind.
        import_file.write(target, import_file.for_series(source, Pace.of(1, table.spacing_days)))
    with ConsoleReporter() as reporter:
        placed = import_series(load(target), table, stations, reporter)
    series = placed.series
    say(
        f"Imported {np.isfinite(series.dvv_percent).sum():,} values of dv/v, in {len(series.pairs):,} series at "
        f"{some_of(sorted(series.positions))}, from {label(series.days[0], series.days[-1])}."
    )
    for why in sorted(set(placed.unplaced.values())):
        say(f"Left out {', '.join(name for name, its in placed.unplaced.items() if its == why)}: {why}.")
    _tell({}, table.notes)
    return True


def _given_source(arguments: Namespace, kind: str) -> Source:
    listed = arguments.stations or ""
    stations = [listed if listed.startswith("s3://") else str(Path(listed).expanduser().absolute())] * bool(listed)
    return Source.model_validate({"kind": kind, "stations": stations, "epsg": arguments.epsg})


def _check_agreement(arguments: Namespace, given: Source, config: Config, target: Path) -> None:
    """The command that wrote a settings file can be given again, but cannot change it."""
    listed = {Path(path).resolve() for path in config.source.stations}
    for option, key, differs in (
        ("--band", "preprocess.band_hz", arguments.band and tuple(arguments.band) != config.preprocess.band_hz),
        ("--stations", "source.stations", any(Path(path).resolve() not in listed for path in given.stations)),
        ("--epsg", "source.epsg", given.epsg not in (None, config.source.epsg)),
        ("--stack-days", "source.stack_days", arguments.stack_days not in (None, config.source.stack_days)),
    ):
        if differs:
            raise SettingsError(f"{option} is for a new settings file. Set {key} in {target}.")


def _tell(skipped: dict[str, str], notes: list[str]) -> None:
    for name, problem in list(skipped.items())[:_MOST_NAMED]:
        say(f"Skipped {name}: {problem}")
    if len(skipped) > _MOST_NAMED:
        say(f"Skipped {len(skipped) - _MOST_NAMED:,} more.")
    for note in notes:
        say(note)


def _tell_of_places(offered: Offered, config: Config, target: Path) -> None:
    placed = {end for one in offered.found for end, at in zip(one.pair, one.positions, strict=True) if at}
    unplaced = sorted({station_of(end) for one in offered.found for end in one.pair if end not in placed})
    if unplaced and not config.source.stations:
        say(f"The files carry no coordinates for {some_of(unplaced)}, so set `stations` in {target}.")
