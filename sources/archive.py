"""The two protocols behind which every kind of source stands.

Recordings are always read from an `Archive` of files. A `Remote` source is first downloaded into one, under
`raw/` in the store.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

from .places import File
from .stations.metadata import Epoch

if TYPE_CHECKING:
    from ..science.traces import Trace

RAW = "raw"


@dataclass
class Recorded:
    """One channel in one file. `seconds` says how much it holds of each day, and `spans_s` when its traces lie.

    `position` is in degrees. `number` is its channel in a SEG-Y or SEG-2 record. `really` is its own
    component, if it is only named as a vertical: see `Geophone`.
    """

    rate_hz: float = 0.0
    seconds: dict[int, float] = field(default_factory=dict)
    position: tuple[float, float] | None = None
    spans_s: list[tuple[float, float]] = field(default_factory=list)
    epochs: list[Epoch] = field(default_factory=list)
    xy_m: tuple[float, float] | None = None
    number: int = 0
    really: str = ""


@dataclass
class Contents:
    """`needs_table` marks a file that a new channel table could make more of, and `retry_on` the day from which
    another look could."""

    channels: dict[str, Recorded] = field(default_factory=dict)
    problem: str = ""
    needs_table: bool = False
    retry_on: int | None = None


@dataclass
class Samples:
    """A channel's day, timed from its midnight; the files that gave any of it; and what was wrong with them.

    `unreached` names the files that could not be opened this time.
    """

    traces: list["Trace"] = field(default_factory=list)
    files: set[str] = field(default_factory=set)
    problems: list[str] = field(default_factory=list)
    unreached: set[str] = field(default_factory=set)


class Archive(Protocol):
    """Every method raises `SourceError` when trying again may help."""

    def files(self, days: range) -> Iterator[File]:
        """At least the files that hold samples of these days, and whatever could not be reached."""

    def require_files(self, days: range) -> None:
        """Raise `SettingsError`, showing what was tried and what exists, if there is no file at all."""

    def find(self, name: str) -> File | None: ...

    def scan(self, name: str) -> Contents:
        """What a file's headers say. Raises `Unusable`."""

    def read(self, names: Sequence[str], rates_hz: Mapping[str, float], day: int) -> Iterator[tuple[str, Samples]]:
        """Each of the channels in `rates_hz`, from files that they share, with only a few in memory at once.

        The rates are means over the day, which say how many samples to expect.
        """


@dataclass(frozen=True)
class Delivery:
    """Files by name. `refusal` says why there are none, where that is not simply for want of data.

    A refusal that `is_passing` is worth asking again on every run.
    """

    files: dict[str, bytes] = field(default_factory=dict)
    refusal: str = ""
    is_passing: bool = False


class Remote(Protocol):
    """A day is fetched in parts, such as its channels or its hours. A whole part covers `part_s` seconds.

    One that `resumes` can give a part from a second of its day on.
    """

    part_s: float
    resumes: bool
    connections: int

    def signature(self) -> str:
        """Changes when asking for the same parts again could give more."""

    def probe(self) -> None:
        """Raise a `CodawatchError` if this machine cannot reach the source at all."""

    def last_day(self) -> int:
        """The newest day that can be complete."""

    def station_xml(self, days: range) -> bytes | None:
        """The provider's own station list, if it has one."""

    def parts(self, channels: Sequence[str], day: int) -> list[str]:
        """What to ask for, given the channels that the station lists have for the day."""

    def fetch(self, part: str, day: int, from_s: int = 0) -> Delivery:
        """No data is an empty delivery. A failure raises `SourceError`, and is never taken for no data."""
