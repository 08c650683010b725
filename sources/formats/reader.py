"""Scanning and reading an archive's files, whatever their format and packing."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date

from ...config.days import DAY_S
from ..archive import Contents, Samples
from ..places import Disk, Place, Unreachable, Unusable
from ..stations.lists import StationFile
from ..unpack import unpack
from .contract import Day, Format, Member, on_earth
from .impossible_dates import drop_impossible_days
from .obspy_format import ObspyFormat
from .segy import SegyFormat
from .win32_format import Win32Format
from .win32_tables import Tables

MAX_BYTES = 2047 << 20
# Channels that share their files are read together, within this much memory.
_BYTES_AT_ONCE = 200_000_000


class Reader:
    def __init__(self, place: Place, station_files: Callable[[], list[StationFile]], start: date | None = None) -> None:
        """No day is too early to be believed if it is on or after `start`."""
        self._place = place
        self._start = start
        # The first that recognises a file reads it.
        self.formats: list[Format] = [Win32Format(Tables(place, station_files)), SegyFormat(), ObspyFormat()]
        self._last: tuple[str, list[tuple[Format, Member]]] = ("", [])

    def _members(self, name: str) -> list[tuple[Format, Member]]:
        """Kept for the next call, which often wants another day or channel of the same file."""
        for kind in (kind for kind in self.formats if kind.can_be_mapped):
            if isinstance(self._place, Disk) and (mapped := self._place.mapped(name, kind.recognises)) is not None:
                return [(kind, Member(name, mapped))]
        if self._last[0] != name:
            self._last = ("", [])
            packed = unpack(self._place.read(name, MAX_BYTES), MAX_BYTES)
            members = [Member(name, raw, packed) for _, raw in packed]
            self._last = name, [(next(f for f in self.formats if f.recognises(one.raw)), one) for one in members]
        return self._last[1]

    def scan(self, name: str) -> Contents:
        contents, refusal = Contents(), Unusable("holds no waveforms")
        for kind, member in self._members(name):
            try:
                kind.scan(member, contents)
            except Unusable as error:
                refusal = error
        drop_impossible_days(contents, self._start)
        for recorded in contents.channels.values():
            recorded.position = on_earth(recorded.position)
        if not contents.channels and not contents.needs_table and contents.retry_on is None:
            raise Unusable(contents.problem) if contents.problem else refusal
        return contents

    def read(self, names: Sequence[str], rates_hz: Mapping[str, float], day: int) -> Iterator[tuple[str, Samples]]:
        group: list[str] = []
        sizes = [Format.bytes_a_sample]
        with contextlib.suppress(Unusable):
            sizes += [kind.bytes_a_sample for kind, _ in self._members(names[0])] if len(rates_hz) > 1 else []
        for channel, rate_hz in rates_hz.items():
            if group and (sum(rates_hz[other] for other in group) + rate_hz) * DAY_S * min(sizes) > _BYTES_AT_ONCE:
                yield from self._read_together(names, Day(day, group))
                group = []
            group.append(channel)
        yield from self._read_together(names, Day(day, group))

    def _read_together(self, names: Sequence[str], day: Day) -> Iterator[tuple[str, Samples]]:
        problems: list[str] = []
        unreached: set[str] = set()
        for name in names:
            try:
                found = (kind.read(member, day) for kind, member in self._members(name))
                problems.extend(f"{name} {problem}" for problem in found if problem)
            except Unusable as error:
                problems.append(f"{name} {error}")
                unreached.update([name] * isinstance(error, Unreachable))
        for channel in list(day.channels):
            samples = day.take(channel)
            if sum(trace.samples.nbytes for trace in samples.traces) > _BYTES_AT_ONCE:
                self._last = ("", [])  # Beside a day at a kilohertz, there is no room to keep its file.
            samples.problems += problems[:3]
            samples.unreached = unreached
            yield channel, samples
