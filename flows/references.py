"""The days that pairs are measured against, where the reference is absolute."""

from collections import defaultdict
from functools import cache

from ..config.days import label, overlap, to_day
from ..config.errors import SettingsError
from ..config.settings import Velocity
from .network import Network
from .record import Record
from .run import Run


def absolute_reference(velocity: Velocity, record: Record) -> range:
    if not (velocity.reference_start and velocity.reference_end):
        return record.days[: velocity.reference_days]
    span = overlap(range(to_day(velocity.reference_start), to_day(velocity.reference_end) + 1), record.days)
    if not any(day in record.digests for day in span):
        raise SettingsError(
            "velocity.reference_start to velocity.reference_end holds no correlation. "
            f"The record covers {label(record.days[0], record.days[-1])}."
        )
    return span


def own_references(run: Run, network: Network, record: Record) -> dict[int, range]:
    """By index in the record's pairs. Those that take over from others, as after a move, use their own first days."""
    if (velocity := run.config.velocity).reference == "sliding":
        return {}
    reference, pairs_of = absolute_reference(velocity, record), defaultdict(list)
    for index, pair in enumerate(record.pairs):
        pairs_of[network.station(pair.ends[0]), network.station(pair.ends[1]), *(e[-1] for e in pair.ends)].append(
            index
        )

    @cache
    def is_in_reference(index: int) -> bool:
        pair = record.pairs[index]
        return record.stored.has_any(pair.row, pair.era.within(reference).spans)

    found = {}
    for indices in (some for some in pairs_of.values() if len(some) > 1 and any(map(is_in_reference, some))):
        for index in (index for index in indices if not is_in_reference(index)):
            first = record.stored.first_day(record.pairs[index].row, record.pairs[index].era.spans)
            if first is not None:
                # It is left open while the record grows, so that the windows before it keep their names.
                found[index] = range(first, first + len(reference))
                found[index] = overlap(found[index], record.days) if run.request.as_of else found[index]
    return found
