"""From cleaned series to the published tables: which years are missing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..config.days import days_of_year, label, overlap
from ..config.digest import digest
from ..storage.correlations import Pair
from ..storage.pieces import complete_pieces
from ..storage.results import Mark, NoValue
from ..tasks.publish import Cleaned, Year, publish
from .dispatch import Dispatcher, Incomplete, Work
from .run import Run

# By year: its pieces, and a fingerprint of the zeros that apply to it.
CleanedYears = dict[str, tuple[Cleaned, str]]


@dataclass(frozen=True)
class Measured:
    """The record's days, the pieces of each published table, and the pieces that they came from.

    `unmeasured` says why pairs have no measurement at all, and `uncorrelated` has the ends of those in no table.
    """

    days: range
    groups: dict[str, list[str]]
    sources: list[str]
    unmeasured: Sequence[NoValue] = ()
    uncorrelated: Sequence[Pair] = ()
    marks: Sequence[Mark] = ()


def publish_years(
    run: Run,
    dispatcher: Dispatcher,
    network: str,
    days: range,
    cleaned: CleanedYears,
    others: Sequence[tuple[CleanedYears, bool]] = (),
    clocks: Mapping[int, str] | None = None,
) -> dict[str, list[str]]:
    """Returns each table's pieces. `others` are the variants to compare with, and whether each sees the same waves."""
    folder = f"results/{run.identities.result}"
    done = complete_pieces(run.store, folder)
    groups: dict[str, list[str]] = {"pairs": [], "stations": [], "maps": []} if cleaned else {}
    missing = []
    for year, (own, _) in cleaned.items():
        inputs = [(each[year][0].blocks, each[year][1]) for each in (cleaned, *(other for other, _ in others))]
        corrections = (clocks or {}).get(int(year))
        paths = {table: f"{folder}/{table}-{year}-{digest(inputs, network, corrections)}" for table in groups}
        for table, path in paths.items():
            groups[table].append(path)
        if not done.issuperset(paths.values()):
            beside = tuple(replace(other[year][0], same_waves=same) for other, same in others)
            missing.append(Year(paths, overlap(days, days_of_year(int(year))), network, own, beside, corrections))
    work: Work[Year, None] = Work(
        "publish",
        publish,
        lambda unit: len(unit.days) * (1e-3 + 2e-4 * len(unit.own.blocks)),
        lambda some: label(some[0].days[0], some[-1].days[-1]),
        lambda unit: len(unit.days),
    )
    if not dispatcher.complete(work, missing):
        raise Incomplete
    return groups | {"network": [network]}
