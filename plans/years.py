"""From cleaned series to the published tables: which years are missing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ..config.days import days_of_year, overlap
from ..config.digest import digest
from ..tasks.units import Cleaned, Year

# By year: its outputs, and a fingerprint of the zeros that apply to it.
CleanedYears = dict[str, tuple[Cleaned, str]]


def plan_years(
    folder: str,
    network: str,
    days: range,
    cleaned: CleanedYears,
    others: Sequence[tuple[CleanedYears, bool]],
    clocks: Mapping[int, str],
) -> Iterator[Year]:
    """`others` are the variants to compare with, and whether each sees the same waves."""
    for year, (own, _) in cleaned.items():
        inputs = [(each[year][0].blocks, each[year][1]) for each in (cleaned, *(other for other, _ in others))]
        name = f"{year}-{digest(inputs, network, clocks.get(int(year)))}"
        paths = {table: f"{folder}/{table}-{name}" for table in ("pairs", "stations", "maps")}
        beside = tuple(replace(other[year][0], same_waves=same) for other, same in others)
        yield Year(paths, overlap(days, days_of_year(int(year))), network, own, beside, clocks.get(int(year)))
