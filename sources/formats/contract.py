"""What a waveform format must do. tests/sources/formats/test_contract.py holds every format to it."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from ...config.days import ALL_DAYS, DAY_S
from ...science.traces import Trace
from ..archive import Contents, Recorded, Samples
from .geophones import Geophone

DAY_NS = DAY_S * 10**9
Decoder = Callable[[list[Any], int], list[Trace]]


class Member(NamedTuple):
    """The file `name`, or one of those `packed` in it. `raw` is bytes, or an array of them that is mapped."""

    name: str
    raw: Any
    packed: Sequence[tuple[str, bytes]] = ()


class Day:
    """Collects one day of some `channels`, from the files that they share."""

    def __init__(self, day: int, channels: Sequence[str]) -> None:
        self.number = day
        self.channels = {channel: Samples() for channel in channels}
        self._stand_ins = {channel: Samples() for channel in channels}
        self._coded: dict[str, dict[Decoder, list[Any]]] = defaultdict(lambda: defaultdict(list))

    def samples(self, channel: str, really: str = "") -> Samples | None:
        """Where a wanted channel's traces go. One that is only named as a vertical is kept apart from true ones."""
        if really:
            return self.channels.get(channel[:-1] + really) or self._stand_ins.get(channel)
        return self.channels.get(channel)

    def defer(self, channel: str, decoder: Decoder, part: Any) -> None:
        """For samples that are smaller as they are coded. The decoder gets all parts, and the second of midnight."""
        self._coded[channel][decoder].append(part)

    def take(self, channel: str) -> Samples:
        samples, others = self.channels.pop(channel), self._stand_ins.pop(channel)
        if samples.traces and others.traces:
            samples.problems.append(f"{min(others.files)} holds another kind of sensor, and is left out")
        samples.traces, samples.files = samples.traces or others.traces, samples.files | others.files
        for decoder, parts in self._coded.pop(channel, {}).items():
            samples.traces += decoder(parts, self.number * DAY_S)
        return samples


class Format(Protocol):
    """A file that `can_be_mapped` need not fit in memory. Until it is taken, a sample needs `bytes_a_sample`.

    Whatever is whole in a damaged file is used. One that gives nothing raises `Unusable`, and no other error.
    """

    can_be_mapped: bool = False
    bytes_a_sample: float = 4

    def recognises(self, head: bytes) -> bool:
        """By the content alone, never the name."""

    def scan(self, member: Member, contents: Contents) -> None:
        """Add what the headers say."""

    def read(self, member: Member, day: Day) -> str:
        """Add the wanted channels' traces, timed from midnight. Returns what was wrong with the file, if anything."""


def note_trace(
    contents: Contents, channel: str, start_ns: int, rate_hz: float, count: int, geophone: Geophone, late_s: float = 0.0
) -> None:
    """`late_s` is how much later the trace ends by its stamps than by its rate."""
    length = max(1, count + round(late_s * rate_hz))
    first, last = start_ns // DAY_NS, (start_ns + round((length - 1) / rate_hz * 1e9)) // DAY_NS
    if first not in ALL_DAYS or last not in ALL_DAYS:
        contents.problem = f"has a trace of {channel} with an impossible date"
        return
    recorded = contents.channels.setdefault(channel, Recorded())
    recorded.rate_hz = max(recorded.rate_hz, rate_hz)
    start_s, end_s = start_ns / 1e9, start_ns / 1e9 + length / rate_hz
    for day in range(first, last + 1):
        recorded.seconds[day] = recorded.seconds.get(day, 0) + min(end_s, (day + 1) * DAY_S) - max(start_s, day * DAY_S)
    recorded.spans_s.append((start_s, end_s))
    recorded.position, recorded.xy_m = geophone.position or recorded.position, geophone.xy_m or recorded.xy_m
    recorded.number, recorded.really = recorded.number or geophone.number, recorded.really or geophone.really


def on_earth(position: tuple[float, float] | None) -> tuple[float, float] | None:
    """None also for 0, 0, which is written where no place is known."""
    return position if position and any(position) and abs(position[0]) <= 90 and abs(position[1]) <= 360 else None
