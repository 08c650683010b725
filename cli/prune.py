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
    tell_freed(pruned.freed, arguments.dry_run)
    for name in pruned.unused_correlations:
        say(f"No result uses the correlations {name}. To remove them too: codawatch prune --correlations {name}")


def tell_freed(freed: dict[str, int], dry_run: bool) -> None:
    for what, size in freed.items():
        say(f"{'Would remove' if dry_run else 'Removed'} {what} ({size_text(size)}).")
    if not freed:
        say("There is nothing to remove.")
