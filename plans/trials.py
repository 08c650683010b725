"""Which days and pairs show how long the current window must be."""

from collections import defaultdict

from ..config.days import days_between, overlap
from ..config.errors import CodawatchError
from ..config.settings import Config
from ..storage.correlations import Correlations
from ..storage.outputs import Output
from ..storage.results import manifest_for
from ..tasks.units import Trial
from .codas import read_codas

# More pairs than this would not move the curves.
_MOST_PAIRS = 500


def plan_trials(config: Config, stored: Correlations, longest: int) -> list[Trial]:
    """For the sliding and the absolute reference, over the newest `velocity.reference_days`."""
    manifest, velocity = manifest_for(stored.store, config), config.velocity
    if manifest is None:
        raise CodawatchError("There are no correlations for these settings yet. `codawatch run` makes them.")
    if config.source.kind == "series":
        raise CodawatchError("Tuning needs correlations, and an imported series has none.")
    record, calendar = manifest.stacks, config.calendar
    days = record[-velocity.window :]
    if len(days) < 6:
        raise CodawatchError(
            f"Tuning needs a record of at least six {calendar.noun}s, and is worth doing with a hundred."
        )
    # An absolute reference that held all the days would be the sliding one again.
    absolute = record[: min(velocity.window, len(record) // 2)]
    if velocity.reference_start and velocity.reference_end:
        absolute = overlap(calendar.stacks(days_between(velocity.reference_start, velocity.reference_end)), record)
    by_block = defaultdict(list)
    codas = read_codas(Output(stored.store, manifest.groups["network"][0]), calendar.per_day)
    for pair in codas[:: -(-manifest.pairs // _MOST_PAIRS)]:
        by_block[pair.row // stored.block_rows].append(pair)
    return [
        Trial(kind, tuple(pairs), days, reference, min(longest, len(days) // 2))
        for kind, reference in (("sliding", days), ("absolute", absolute))
        for pairs in by_block.values()
    ]
