"""The download stage: fetching what a remote source has not yet delivered."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice

from ..config.days import label, to_date
from ..science.maps.geometry import distance_km
from ..storage.catalog import Indexed
from ..storage.downloads import Downloads, Part
from ..storage.periods import Period
from ..tasks.download import Wanted, fetch
from .dispatch import COMMIT_EVERY_S, Dispatcher, Work
from .download_plan import missing_parts
from .indexing import index_new_files
from .run import Run

PARTS_A_ROUND = 2000
# With so many parts failed in a row, the source is down; what has arrived is processed.
_GIVE_UP_AFTER = 12


def download_in_rounds(run: Run, dispatcher: Dispatcher) -> Iterator[bool]:
    """Yields after each round whether its files should be processed and pruned before the next."""
    missing = (Wanted(*item) for item in missing_parts(run))
    while some := list(islice(missing, PARTS_A_ROUND)):
        arrived, source_is_up = _fetch(run, dispatcher, some)
        _fetch(run, dispatcher, _pruned_partners(run, arrived) if source_is_up else [])
        run.look_again()
        if not source_is_up:
            break
        yield run.config.retention.prune_after_run and len(some) == PARTS_A_ROUND
    index_new_files(run, dispatcher)


def _fetch(run: Run, dispatcher: Dispatcher, wanted: list[Wanted]) -> tuple[list[Wanted], bool]:
    """The parts that brought new data, and whether the source still answers."""
    assert run.remote is not None
    downloads, arrived = Downloads(run.store), []
    records: dict[Period, dict[tuple[str, int], Part]] = defaultdict(dict)
    indexed: list[Indexed] = []

    def name(some: Sequence[Wanted]) -> str:
        return f"{label(some[0].day, some[-1].day)}, {some[0].part}" + f" and {len(some) - 1} more" * (len(some) > 1)

    def commit() -> None:
        if indexed:
            run.catalog.add(indexed)
        for period, parts in records.items():
            downloads.write(period, downloads.read(period) | parts)
        indexed.clear()
        records.clear()

    def is_down() -> bool:
        return failed_in_a_row >= _GIVE_UP_AFTER

    failed_in_a_row, committed = 0, time.monotonic()
    work = Work("download", fetch, lambda _: 0.25, name, limit=run.remote.connections)
    for some, results in dispatcher.each(work, wanted, stop=is_down):
        for item, result in zip(some, results, strict=True):
            failed_in_a_row = failed_in_a_row + 1 if result.error else 0
            if result.record:
                records[Period.of(item.day)][item.part, item.day] = result.record
                indexed += result.indexed
                arrived += [item] * bool(result.indexed)
            else:
                run.failures.append(f"download {item.part} on {to_date(item.day)}: {result.error}")
        if time.monotonic() - committed > COMMIT_EVERY_S:
            commit()
            committed = time.monotonic()
    commit()
    return arrived, not is_down()


def _pruned_partners(run: Run, arrived: list[Wanted]) -> list[Wanted]:
    """What was downloaded and pruned, but is needed again to be correlated with a new arrival."""
    reach_km = run.config.correlate.max_distance_km * run.config.correlate.neighbour_reach
    new: dict[int, list[str]] = defaultdict(list)
    for item in arrived:
        new[item.day].append(item.part)

    def near(first: str, second: str) -> bool:
        ends = [run.stations.position(part) if part.count(".") == 3 else None for part in (first, second)]
        return (
            not (ends[0] and ends[1]) or float(distance_km(ends[0][0], ends[0][1], ends[1][0], ends[1][1])) <= reach_km
        )

    return [
        Wanted(name, day, part)
        for period in sorted({Period.of(day) for day in new})
        for (name, day), part in Downloads(run.store).read(period).items()
        if part.pruned_for and any(near(name, other) for other in new.get(day, ()))
    ]
