"""What a station list says, whatever its format."""

import math
from dataclasses import dataclass, field

from ...config.errors import SettingsError
from ...science.response import Response

# Seconds since 1970, for epochs with an open end.
EARLIEST, LATEST = -1e11, 1e11
ONLY_SENSITIVITY = "it has only an overall sensitivity, and no poles and zeros"


class NotAList(SettingsError):
    """A file that gives no sign of being a station list."""


@dataclass(frozen=True)
class Epoch:
    """A station, or one of its channels, over a time in which nothing about it changed.

    `location` and `channel` are None where the list speaks of all that the station has, and a table's `channel` may be
    a pattern. `xy_m` is given where the list is in metres. Latitude and longitude are NaN if those have no EPSG
    code, or if the list gives no position.

    `azimuth` is clockwise from north, and `dip` is down from the horizontal. `response_is_upright` says that the
    response has been negated for a dip that points down. `overrules` marks an orientation from the user's own table.
    `other_codes` are the network and station by each of a table's other columns that could name it. `problem` says
    what cannot be right about its place or dates. A `response_problem` beside a response is a doubt about it.
    """

    network: str
    station: str
    latitude: float
    longitude: float
    location: str | None = None
    channel: str | None = None
    start_s: float = EARLIEST
    end_s: float = LATEST
    azimuth: float | None = None
    dip: float | None = None
    rate_hz: float | None = None
    response: Response | None = None
    response_problem: str = ""
    xy_m: tuple[float, float] | None = None
    response_is_upright: bool = False
    overrules: bool = False
    other_codes: tuple[tuple[str, str], ...] = ()
    height_m: float | None = None
    problem: str = ""

    @property
    def is_placed(self) -> bool:
        return self.xy_m is not None or not math.isnan(self.latitude)


@dataclass
class StationList:
    """`problems` gives the reason for each station that was left out, by NET.STA. `notes` are for the user.

    `stray` says why a file that was found in a folder is no station list.
    """

    epochs: list[Epoch] = field(default_factory=list)
    problems: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    stray: str = ""

    def add(self, other: "StationList") -> None:
        self.epochs += other.epochs
        self.problems |= other.problems
        self.notes += other.notes


def seed_id(network: str, station: str, location: str, channel: str) -> str:
    """Four codes joined by dots. A dot or control character inside a code becomes an underscore."""
    if not network.strip() and station.count(".") == 1:
        network, station = station.split(".")
    codes = (network, station, "" if location.strip() == "--" else location, channel)
    return ".".join("".join(c if c.isprintable() and c != "." else "_" for c in code.strip()) for code in codes)


def station_of(channel: str) -> str:
    return channel.rsplit(".", 2)[0]
