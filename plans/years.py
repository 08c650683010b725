"""From cleaned series to the published tables: which years are missing.

With short stacks, a year is one of the calendar's parts.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ..config.days import overlap
from ..config.digest import digest
from ..config.settings import Config
from ..tasks.units import Cleaned, SharpYear, Year

# Raise it when a change of code alters the day-by-day series.
_SHARP_RULES = 1
# By year: its outputs, and a fingerprint of the zeros that apply to it.
CleanedYears = dict[str, tuple[Cleaned, str]]


def plan_years(
    folder: str,
    config: Config,
    network: str,
    days: range,
    cleaned: CleanedYears,
    others: Sequence[tuple[CleanedYears, bool]],
    clocks: Mapping[int, str],
) -> Iterator[Year]:
    """`others` are the variants to compare with, and whether each sees the same waves."""
    tables = ["pairs", "stations", "maps"] + ["spectrum"] * (config.velocity.method == "wavelet")
    for year, (own, _) in cleaned.items():
        inputs = [(each[year][0].blocks, each[year][1]) for each in (cleaned, *(other for other, _ in others))]
        name = f"{year}-{digest(inputs, network, clocks.get(int(year)))}"
        paths = {table: f"{folder}/{table}-{name}" for table in tables}
        beside = tuple(replace(other[year][0], same_waves=same) for other, same in others)
        yield Year(paths, overlap(days, config.calendar.part(int(year))), network, own, beside, clocks.get(int(year)))


def plan_sharp(folder: str, config: Config, tables: Mapping[str, Sequence[str]], days: range) -> Iterator[SharpYear]:
    """Each year is made with the years beside it in view. An inversion's maps get no interpolated companion."""
    pairs, kinds = tables.get("pairs", ()), ["sharp"] + ["sharp_maps"] * (config.maps.method == "linear")
    for index, (year, own) in enumerate(config.calendar.parts(days).items()):
        near = tuple(pairs[max(0, index - 1) : index + 2])
        paths = {kind: f"{folder}/{kind}-{year}-{digest(_SHARP_RULES, near)}" for kind in kinds}
        yield SharpYear(paths, own, tables["network"][0], near, tables["stations"][index])
