"""The units of work that plans make and tasks take. They refer into the store, and hold no arrays."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..config.digest import token
from ..publish.site_data import Stacking
from ..science.coda import Side
from ..science.history.timeline import Era
from ..storage.downloads import Part
from ..storage.periods import Period
from ..storage.spectra import ChannelDay


@dataclass(frozen=True)
class Wanted:
    part: str
    day: int
    previous: Part | None


class Sensor(NamedTuple):
    """One channel's day, or two horizontal ones with their azimuths. Bit n of `bits` is segment n."""

    rows: tuple[int, ...]
    checksums: tuple[int, ...]
    bits: int
    identity: int
    azimuths: tuple[float, float] | None

    def __repr__(self) -> str:
        # Python refuses to print the `bits` of a day of very short segments in decimal.
        return f"Sensor{self.rows, self.checksums, hex(self.bits), self.identity, self.azimuths}"

    @classmethod
    def of(cls, rows: list[int], states: list[ChannelDay], azimuths: tuple[float, float] | None) -> "Sensor":
        identity = token(f"{[state.identity for state in states]}{azimuths}") >> 12 if azimuths else states[0].identity
        return cls(tuple(rows), tuple(s.checksum for s in states), states[0].bits & states[-1].bits, identity, azimuths)


# A sensor, and the direction that its horizontals are turned to.
Turned = tuple[Sensor, float | None]


class PairDay(NamedTuple):
    row: int
    identity: int
    source: Turned
    receiver: Turned


@dataclass(frozen=True)
class PairDays:
    """The work in one block of pairs and one period, by day. Those chunks are this task's alone to write."""

    period: Period
    block: int
    pairs: dict[int, list[PairDay]]

    @property
    def count(self) -> int:
        return sum(map(len, self.pairs.values()))


# A span is read with so many days of data on either side, so that two spans agree on the days between them.
MARGIN_DAYS = 24


# Sensors are most often changed during an outage, so the days before one are sought this far back.
LOOK_BACK_DAYS = 400


class Watched(NamedTuple):
    row: int
    reach_s: float
    era: Era


@dataclass(frozen=True)
class Span:
    """One block of pairs. The output at `path` lists their breaks on these days, and says where they are `steady`."""

    path: str
    pairs: tuple[Watched, ...]
    days: range


@dataclass(frozen=True)
class PairCoda:
    """A pair's row in the correlations, and the lags and the days that it is measured on.

    `reference` is given where it does not share the absolute reference of the others.
    """

    row: int
    start_s: float
    end_s: float
    side: Side
    stations: tuple[str, str]
    era: Era = field(default_factory=Era)
    reference: range | None = None

    @property
    def is_one_station(self) -> bool:
        return self.stations[0] == self.stations[1]


@dataclass(frozen=True)
class Window:
    """One block of pairs over one span of days. `path` is the output to write.

    `clocks` names the published outputs of stations whose clock errors are to be taken out, if any.
    """

    path: str
    pairs: tuple[PairCoda, ...]
    days: range
    reference: range
    clocks: tuple[str, ...] = ()


@dataclass(frozen=True)
class PairBlock:
    """One block of pairs over the whole record, from the outputs of its `windows`, oldest first.

    The output at `path` names the yearly outputs, and lists where each unbroken run of a pair starts.
    """

    path: str
    pairs: tuple[PairCoda, ...]
    days: range
    windows: tuple[str, ...]


@dataclass(frozen=True)
class Levels:
    """`series` names each block's cleaned output, and `sizes` its number of pairs, in the network's order."""

    path: str
    network: str
    series: tuple[str, ...]
    sizes: tuple[int, ...]
    days: range


@dataclass(frozen=True)
class Table:
    """Some rows and days of the imported series. The output at `path` names the yearly outputs, and has no zeros."""

    path: str
    rows: tuple[int, ...]
    days: range


@dataclass(frozen=True)
class Cleaned:
    """A measurement's zeros, and each block's output for one year.

    For another variant, `same_waves` says whether only its method differs.
    """

    levels: str
    blocks: tuple[str, ...]
    same_waves: bool = False


@dataclass(frozen=True)
class Year:
    """`paths` names the outputs to write. `clocks` is the output that has the clock errors, if they were taken out."""

    paths: dict[str, str]
    days: range
    network: str
    own: Cleaned
    others: tuple[Cleaned, ...] = ()
    clocks: str | None = None


@dataclass(frozen=True)
class SharpYear:
    """`paths` names the outputs to write. `pairs` are the published ones of this year and of those beside it."""

    paths: dict[str, str]
    days: range
    network: str
    pairs: tuple[str, ...]
    stations: str


@dataclass(frozen=True)
class Explaining:
    """Some stations over the whole record. `causes` is the output with the weather and the earthquakes."""

    path: str
    members: range
    days: range
    network: str
    pairs: tuple[str, ...]
    stations: tuple[str, ...]
    causes: str


@dataclass(frozen=True)
class AlertTest:
    """The days and the stations to test, and the published outputs of pairs that hold them and the days before.

    The models in the outputs `explained` are taken out first.
    """

    days: range
    stations: range
    network: str
    pairs: tuple[str, ...]
    explained: tuple[str, ...] = ()


@dataclass(frozen=True)
class SiteYear:
    """`outputs` are the year's, by table."""

    name: str
    outputs: dict[str, str]


@dataclass(frozen=True)
class SiteExplained:
    name: str
    outputs: tuple[str, ...]


@dataclass(frozen=True)
class SiteCorrelations:
    name: str
    period: Period
    rows: tuple[int, ...]
    reach_s: float
    stacking: Stacking

    @property
    def files(self) -> list[str]:
        return [f"data/{self.name}-{group}.bin" for group in range(-(-len(self.rows) // self.stacking.members))]


@dataclass(frozen=True)
class SiteCoverage:
    name: str
    period: Period
    stations: tuple[str, ...]


SitePart = SiteYear | SiteExplained | SiteCorrelations | SiteCoverage


@dataclass(frozen=True)
class Trial:
    kind: str
    pairs: tuple[PairCoda, ...]
    days: range
    reference: range
    longest: int
