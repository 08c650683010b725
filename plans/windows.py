"""Which windows to stretch, against which days, and which blocks to clean. Each is named by a digest of its inputs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from ..config.days import label, overlap, to_date, to_day
from ..config.digest import digest
from ..config.errors import SettingsError
from ..config.measuring import Velocity
from ..science.chain import windows
from ..storage.correlations import Pair
from ..storage.outputs import Output
from ..storage.store import Store
from ..tasks.units import PairBlock, PairCoda, Window
from .history.record import Record


class Block(NamedTuple):
    """The pairs that share their chunks of correlations."""

    number: int
    pairs: tuple[PairCoda, ...]
    identity: str


def blocks_of(codas: Iterable[PairCoda], ends: Mapping[int, Pair], block_rows: int) -> list[Block]:
    by_block = defaultdict(list)
    for pair in codas:
        by_block[pair.row // block_rows].append(pair)
    return [Block(n, tuple(some), digest([(ends[p.row], p) for p in some])) for n, some in by_block.items()]


def reference_of(velocity: Velocity, record: Record, window: range) -> range:
    """In stacks, as the window is."""
    if velocity.reference == "sliding":
        return window
    return overlap(velocity.calendar.stacks(absolute_reference(velocity, record)), record.stacks)


def plan_windows(
    velocity: Velocity, record: Record, blocks: Sequence[Block], clocks: Mapping[int, str], folder: str
) -> Iterator[tuple[Block, Window]]:
    """Those with any data, oldest first. `clocks` names by year the stations' clock errors that are taken out."""
    digests, calendar = record.digests, velocity.calendar
    for days in windows(record.stacks[0], record.stacks[-1], velocity.window, velocity.current):
        reference = reference_of(velocity, record, days)
        years = calendar.parts(range(min(days.start, reference.start), max(days.stop, reference.stop)))
        errors = tuple(path for year, path in clocks.items() if year in years)
        for block in blocks:
            own = dict.fromkeys(p.reference for p in block.pairs if p.reference and p.era.within(days).spans)
            spans = map(calendar.days, (days, reference, *own))
            inputs = [[digests[day][block.number] if day in digests else 0 for day in span] for span in spans]
            if any(inputs[0]) and any(map(any, inputs[1:])):
                name = digest(block.identity, days, reference, inputs, errors)
                path = f"{folder}/{to_date(calendar.days(days)[-1])}-{name}"
                yield block, Window(path, block.pairs, days, reference, errors)


def plan_series(
    blocks: Sequence[Block], measured: Mapping[int, list[str]], days: range, folder: str
) -> list[PairBlock]:
    """`measured` names each block's windows."""
    names = [digest(block.identity, days, measured[block.number]) for block in blocks]
    return [
        PairBlock(f"{folder}/series-{name}", b.pairs, days, tuple(measured[b.number]))
        for name, b in zip(names, blocks, strict=True)
    ]


def is_cleaned(store: Store, done: set[str], path: str) -> bool:
    return path in done and done.issuperset(Output(store, path).attrs["years"].values())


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


def own_references(velocity: Velocity, record: Record, is_closed: bool) -> dict[int, range]:
    """By index in the record's pairs. Those that take over from others, as after a move, use their own first days.

    A record that `is_closed` will not grow.
    """
    if velocity.reference == "sliding":
        return {}
    reference, pairs_of = absolute_reference(velocity, record), defaultdict(list)
    for index, pair in enumerate(record.pairs):
        pairs_of[*map(record.network.station, pair.ends), *(end[-1] for end in pair.ends)].append(index)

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
                own = range(first, first + len(reference))
                found[index] = velocity.calendar.stacks(overlap(own, record.days) if is_closed else own)
    return found
