"""`codawatch drop`."""

import shlex
from argparse import Namespace

from ..config.days import days_between, label, to_date
from ..config.errors import SettingsError
from ..config.loading import load
from ..flows.upkeep.drop import drop
from .console import ConsoleReporter, config_option, say


def main(arguments: Namespace) -> None:
    if arguments.date and (arguments.start or arguments.end):
        raise SettingsError("Give --date, or --start and --end, but not both.")
    start, end = arguments.date or arguments.start, arguments.date or arguments.end
    if not (arguments.station or start or end):
        raise SettingsError("Name a --station, or days with --date, --start or --end, or both.")
    if not (days := days_between(start, end)):
        raise SettingsError("Nothing is stored before 1900 or after 2199.")
    config = load(arguments.config, monitoring=False)
    affected = drop(config, arguments.station, days, arguments.undo, arguments.dry_run, ConsoleReporter())

    verbs = ("Took back", "Would take back") if arguments.undo else ("Dropped", "Would drop")
    what = "daily values" if config.source.kind == "series" else "daily correlations"
    for one in affected:
        days_held = f"{len(one.days):,} day{'s' * (len(one.days) != 1)}"
        say(
            f"{verbs[arguments.dry_run]} {one.drop.station or 'every station'}, {label(*one.drop[1:])}: "
            f"{days_held} with data, and {one.values:,} {what}."
        )
    if arguments.dry_run:
        return
    option = config_option(arguments.config)
    say(f"To bring the results, the alerts and the site into line: codawatch run{option}")
    for one in () if arguments.undo else affected:
        station = f" --station {shlex.quote(one.drop.station)}" * bool(one.drop.station)
        dates = f"--start {to_date(one.drop.first)} --end {to_date(one.drop.last)}"
        say(f"Nothing was deleted. To undo it: codawatch drop --undo{station} {dates}{option}")
