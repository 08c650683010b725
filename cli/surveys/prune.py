"""`codawatch prune`."""

from argparse import Namespace

from ...config.surveys.settings import load_survey
from ...flows.surveys.prune import prune
from ..console import say
from ..prune import tell_freed
from .run import refuse


def main(arguments: Namespace) -> None:
    refuse(arguments, "correlations", "gathers")
    tell_freed(prune(load_survey(arguments.config), arguments.results, arguments.dry_run, say), arguments.dry_run)
