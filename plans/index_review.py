"""What only the rest of the archive can show of a file: a date that is decades out, and a sensor's true name."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

from ..config.days import overlap, to_day, today
from ..sources.formats.impossible_dates import misdated
from ..storage.catalog import Catalog, Indexed
from ..storage.periods import Period

# GPS counts weeks in ten bits.
_ROLLOVER_DAYS = 1024 * 7
# Besides 1970, clocks that have lost the time start again on these days.
_RESETS = tuple(to_day(day) for day in (date(1980, 1, 1), date(1980, 1, 6), date(2000, 1, 1)))
_ALONE_DAYS, _NEAR_DAYS = 5 * 365, 31


def needs_review(file: Indexed) -> bool:
    latest = today() - _ROLLOVER_DAYS + _NEAR_DAYS
    return any("really" in channel or channel["days"][0][0] <= latest for channel in file.channels.values())


def reviewed(files: list[Indexed], catalog: Catalog, start: date | None) -> list[Indexed]:
    """All other files must be in the catalog already. Days from `start` on are believed."""
    if not files:
        return []
    if _verticals_are_apart(files, catalog):
        files = [replace(file, channels=dict(_by_true_names(file))) for file in files]
    last_days = {name: channel["last"] for name, channel in catalog.channels.items()}
    spans = {(first, last) for first, last in catalog.known[["first", "last"]].tolist() if first <= last}
    for name, channel in (item for file in files for item in file.channels.items()):
        last_days[name] = max(last_days.get(name, channel["days"][-1][1]), channel["days"][-1][1])
        spans.update(map(tuple, channel["days"]))
    for days, record, how in _strays(_eras(spans)):
        doubted = range(days.start, min(days.stop, to_day(start))) if start else days
        files = [
            _without(file, doubted, {c for c in file.channels if last_days[c] >= record.start}, how) for file in files
        ]
    return files


def _eras(spans: set[tuple[int, int]]) -> list[range]:
    """The archive's stretches of time, with years of nothing between them."""
    eras: list[range] = []
    for first, last in sorted(spans):
        if eras and first - eras[-1].stop < _ALONE_DAYS:
            eras[-1] = range(eras[-1].start, max(eras[-1].stop, last + 1))
        else:
            eras.append(range(first, last + 1))
    return eras


def _strays(eras: list[range]) -> Iterator[tuple[range, range, str]]:
    """Each era that a clock's fault explains, the later one that it belongs to, and the fault."""
    for number, era in enumerate(eras):
        for later in eras[number + 1 :]:
            moved = range(era.start + _ROLLOVER_DAYS - _NEAR_DAYS, era.stop + _ROLLOVER_DAYS + _NEAR_DAYS)
            if any(abs(era.start - day) <= 1 for day in _RESETS) and len(era) <= _NEAR_DAYS:
                yield era, later, "as by a clock that was reset"
            elif overlap(moved, later) and len(era) <= max(len(later), _NEAR_DAYS):
                yield era, later, "1,024 weeks before the channel's others, as after a GPS week rollover"


def _without(file: Indexed, days: range, channels: set[str], how: str) -> Indexed:
    kept: dict[str, dict[str, Any]] = {}
    dropped: list[int] = []
    for name, channel in file.channels.items():
        stray = [span for span in channel["days"] if name in channels and span[0] in days and span[1] in days]
        dropped += [day for span in stray for day in span]
        if spans := [span for span in channel["days"] if span not in stray]:
            kept[name] = channel | {"days": spans}
    problem = dropped and ", and ".join(filter(None, [misdated(dropped, how), file.problem]))
    return replace(file, channels=kept, problem=problem) if problem else file


def _verticals_are_apart(files: list[Indexed], catalog: Catalog) -> bool:
    """Whether sensors that are only named as verticals share those names with true ones, in files of their own."""
    standing = {name: channel for file in files for name, channel in file.channels.items() if "really" in channel}
    if any(name[:-1] + channel["really"] in catalog.channels for name, channel in standing.items()):
        return True
    days = {
        catalog.channels[name][end] for name in standing.keys() & catalog.channels.keys() for end in ("first", "last")
    }
    # An older reader did not mark them.
    others = [file for period in {Period.of(day) for day in days} for file in catalog.files(period) if file.reader]
    return any(name in standing and "really" not in c for f in files + others for name, c in f.channels.items())


def _by_true_names(file: Indexed) -> Iterator[tuple[str, dict[str, Any]]]:
    for name, channel in file.channels.items():
        own = {key: value for key, value in channel.items() if key != "really"}
        yield name[:-1] + channel.get("really", name[-1]), own
