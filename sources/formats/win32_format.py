"""WIN32 files, with their channels named by the tables."""

import numpy as np

from ...config.days import DAY_S
from ..archive import Contents, Recorded
from . import win32
from .contract import Day, Format, Member
from .win32_tables import Named, Tables


class Win32Format(Format):
    bytes_a_sample = 1.5

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        # A day has 1,440 files, which mostly share one table.
        self._ids: tuple[Named | None, Day | None, dict[int, str]] = (None, None, {})

    def recognises(self, head: bytes) -> bool:
        return win32.is_win32(head)

    def _named(self, member: Member) -> Named:
        table = next((raw for name, raw in member.packed if name.lower().endswith(".ch")), None)
        return self._tables.names(member.name, win32.first_second(member.raw), table)

    def scan(self, member: Member, contents: Contents) -> None:
        found = win32.overview(member.raw)
        contents.problem = contents.problem or found.problem
        if not found.channels:
            return
        named = self._named(member)
        days, counts = (array.tolist() for array in np.unique(found.seconds // DAY_S, return_counts=True))
        for number, (first, last, seconds, rate) in found.channels.items():
            if number not in named:
                contents.needs_table = True
                contents.problem = (
                    f"is WIN32, and no channel table names its channel {number:04x}; "
                    "put the .ch file beside it, or in source.stations"
                )
                continue
            channel, epoch = named[number]
            recorded = contents.channels.setdefault(channel, Recorded())
            recorded.rate_hz = max(recorded.rate_hz, float(rate))
            recorded.spans_s.append((first, last + 1))
            for day, count in zip(days, counts, strict=True):
                if first // DAY_S <= day <= last // DAY_S:
                    recorded.seconds[day] = recorded.seconds.get(day, 0) + min(count, seconds)
            if epoch:
                recorded.position, recorded.epochs = (epoch.latitude, epoch.longitude), [epoch]

    def read(self, member: Member, day: Day) -> str:
        if (named := self._named(member)) is not self._ids[0] or day is not self._ids[1]:
            self._ids = named, day, {number: name for number, (name, _) in named.items() if name in day.channels}
        ids, midnight_s = self._ids[2], day.number * DAY_S
        parts, problem = win32.extract(member.raw, list(ids), range(midnight_s, midnight_s + DAY_S))
        for channel, part in zip(ids.values(), parts, strict=True):
            if len(part.seconds):
                day.defer(channel, win32.decode, part)
                day.channels[channel].files.add(member.name)
        return problem
