"""`codawatch run`."""

import shlex
import time
from argparse import Namespace

from ..config.days import more_days
from ..config.loading import DEFAULT_FILE
from ..config.request import Request
from ..flows.launch import launch
from ..flows.summary import Summary
from ..runtime.watch.journal import load_watched
from .console import ConsoleReporter, say, short_path


def main(arguments: Namespace) -> None:
    config = load_watched(arguments.config, say)
    asked = arguments.start, arguments.end, arguments.as_of, arguments.verify
    request = Request(config, *asked, name=arguments.config, owns_process=True)
    summary = run_and_report(request, arguments.verbose)
    options = "" if arguments.config == DEFAULT_FILE else f" -c {shlex.quote(arguments.config)}"
    if summary.warnings:
        say(f"For the details: codawatch status{options}")
    options += f" --as-of {arguments.as_of}" if arguments.as_of else ""
    if summary.measurements or request.config.source.kind == "series":
        site = request.config.site.enabled and not arguments.as_of
        say(f"To see it: codawatch {'serve' if site else 'export maps -o map.png'}{options}")
    else:
        say(f"To see the correlations: codawatch export correlations -o correlations.png{options}")


def run_and_report(request: Request, verbose: bool = False) -> Summary:
    started = time.monotonic()
    with ConsoleReporter(verbose) as reporter:
        summary = launch(request, reporter)
    outcome = f"Done in {time.monotonic() - started:.0f} s" if summary.tasks else "Up to date, nothing to compute"
    say(
        f"{outcome}: {summary.stations} stations, {summary.pairs:,} pairs, {summary.first_date} to {summary.last_date}."
    )
    days, is_daily = (summary.last_date - summary.first_date).days + 1, request.config.calendar.is_daily
    if summary.days_needed:
        say(
            f"The correlations are stored. The first dv/v needs {more_days(summary.days_needed)} of data, "
            + (f"or a velocity.current_days of {days} or less." if is_daily else "or a shorter velocity.current_s.")
        )
    elif not summary.trusted:
        say("What was measured is stored, but there is no dv/v that can be trusted.")
    else:
        doubted = summary.measurements - summary.trusted
        say(
            f"{summary.trusted:,} dv/v values and their {'daily ' * is_daily}maps."
            + f" {doubted:,} more are in doubt." * bool(doubted)
        )
    say(f"Results are in {short_path(summary.store)}, under the id {summary.result}.")
    for warning in summary.warnings:
        say(f"Warning: {warning}")
    return summary
