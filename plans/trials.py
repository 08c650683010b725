"""Which days and pairs show how long the current window must be."""

from collections import defaultdict

from ..config.days import overlap, to_day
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
    record = range(manifest.first_day, manifest.last_day + 1)
    days = record[-velocity.reference_days :]
    if len(days) < 6:
        raise CodawatchError("Tuning needs a record of at least six days, and is worth doing with a few months.")
    # An absolute reference that held all the days would be the sliding one again.
    absolute = record[: min(velocity.reference_days, len(record) // 2)]
    if velocity.reference_start and velocity.reference_end:
        absolute = overlap(range(to_day(velocity.reference_start), to_day(velocity.reference_end) + 1), record)
    by_block = defaultdict(list)
    for pair in read_codas(Output(stored.store, manifest.groups["network"][0]))[:: -(-manifest.pairs // _MOST_PAIRS)]:
        by_block[pair.row // stored.block_rows].append(pair)
    return [
        Trial(kind, tuple(pairs), days, reference, min(longest, len(days) // 2))
        for kind, reference in (("sliding", days), ("absolute", absolute))
        for pairs in by_block.values()
    ]
