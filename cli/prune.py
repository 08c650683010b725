"""`codawatch prune`."""

from argparse import Namespace

from ..config.loading import load
from ..flows.upkeep.prune import prune
from .console import ConsoleReporter, say, size_text


def main(arguments: Namespace) -> None:
    config = load(arguments.config, monitoring=False)
    pruned = prune(
        config, arguments.results, arguments.correlations, arguments.gathers, arguments.dry_run, ConsoleReporter()
    )
    for what, size in pruned.freed.items():
        say(f"{'Would remove' if arguments.dry_run else 'Removed'} {what} ({size_text(size)}).")
    if not pruned.freed:
        say("There is nothing to remove.")
    for name in pruned.unused_correlations:
        say(f"No result uses the correlations {name}. To remove them too: codawatch prune --correlations {name}")
