"""What the station lists, taken together, say about each channel in the data."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from fnmatch import fnmatchcase
from itertools import chain
from typing import Any

from ...config.digest import digest
from ...config.errors import SettingsError
from .codes import Codes, StoredEpoch, name_of
from .metadata import StationList, station_of

__all__ = ["StationIndex", "StoredEpoch"]

# How far each horizontal component is turned from its sensor's azimuth.
_TURNS = {"N": 0, "1": 0, "X": 0, "E": 90, "2": 90, "Y": 90}
_MOST_NAMED = 5


class StationIndex:
    """`channels` are the data's, and may still grow. `tell` is given whatever the user should be warned of."""

    def __init__(
        self, lists: list[dict[str, Any]], channels: Collection[str] = (), tell: Callable[[str], None] | None = None
    ) -> None:
        self.identity = digest([part["identity"] for part in lists])
        self.problems = {name.upper(): why for part in lists for name, why in part["problems"].items()}
        self.notes: list[str] = []
        self._lists = [[_up_to_date(epoch) for epoch in part["epochs"]] for part in lists]
        self._tell = tell
        self._of_channel: dict[str, list[StoredEpoch]] = {}
        self.match_to(channels)
        self._doubted: dict[str, set[str]] = defaultdict(set)
        for note in (note for part in lists for note in part.get("notes", ())):
            self._note(note)
        if strays := [part["stray"] for part in lists if part.get("stray")]:
            if not self and not self.problems:
                raise SettingsError(f"source.stations holds no station list. {strays[0]}")
            files = "A file" if len(strays) == 1 else f"{len(strays):,} files"
            self._note(f"{files} in source.stations could not be used as a station list. {strays[0]}")

    @classmethod
    def of(cls, lists: Iterable[StationList], channels: Collection[str] = ()) -> "StationIndex":
        """From lists that are in no store. An epoch's `response` is then the response itself, not its name."""
        parts = [vars(some) | {"identity": "", "epochs": list(map(vars, some.epochs))} for some in lists]
        return cls(parts, channels)

    def match_to(self, channels: Collection[str]) -> None:
        self._channels = channels
        self._codes: tuple[int, Codes] | None = None

    def _matcher(self) -> Codes:
        if self._codes is None or self._codes[0] != len(self._channels):
            self._codes = len(self._channels), Codes(self._lists, self._channels)
            self._of_channel.clear()
        return self._codes[1]

    def _note(self, text: str) -> None:
        if text and text not in self.notes:
            self.notes.append(text)
            if self._tell:
                self._tell(text)

    def _doubt(self, kind: str, channel: str, text: str) -> None:
        """Of what is used all the same. Only the first few stations are named, since each takes a line."""
        named = self._doubted[kind]
        if text and (station := station_of(channel)) not in named:
            named.add(station)
            is_named = len(named) <= _MOST_NAMED
            self._note(f"{kind} of {station}: {text}." if is_named else f"{kind} of further stations is in doubt too.")

    def __bool__(self) -> bool:
        return any(self._lists)

    def __iter__(self) -> Iterator[StoredEpoch]:
        """The epochs that say what exists. A row for several channels counts as its station's."""
        for epoch in chain(*self._lists):
            if has_position(epoch) or epoch.get("problem") or not epoch.get("overrules"):
                yield epoch | {"channel": None} if set("*?") & set(epoch["channel"] or "") else epoch

    def examples(self) -> list[str]:
        """The stations' names, each with any other that its row has, and whether it lacks a position."""
        others = {name_of(e): [f"or {s}" for _, s in e.get("other_codes", ()) if s][:2] for e in chain(*self._lists)}
        placed = {name_of(epoch) for epoch in self if has_position(epoch)}
        unplaced = sorted(others.keys() - placed)
        # One reason will do, since they are often all the same.
        why = (e["problem"] for e in chain(*self._lists) if e.get("problem") and name_of(e) in unplaced[:1])
        for name in unplaced:
            others[name].append(next(why, "no position") if name == unplaced[0] else "no position")
        return [name + f" ({', '.join(some)})" * bool(some) for name, some in sorted(others.items())]

    def of_station(self, channel: str) -> tuple[list[StoredEpoch], str]:
        """Its station's epochs, and why there are none or what cannot be right about them."""
        network, station = channel.upper().split(".")[:2]
        match = self._matcher().match(network, station)
        self._note(match.note)
        names = [f"{network}.{station}", f".{station}", f".{network}_{station}"]
        names += [epoch.get("listed_as", name_of(epoch)).upper() for epoch in match.epochs if self.problems]
        problems = [self.problems[name] for name in names if name in self.problems]
        location, code = channel.upper().split(".")[2:]
        speaking = _speaking(match.epochs, location, code)
        problems += [epoch["problem"] for epoch in reversed(speaking) if epoch.get("problem")]
        if speaking and not any(map(has_position, match.epochs)):
            problems.append("the station lists name it, but give no position")
        return match.epochs, next(iter(problems), match.problem)

    def of_channel(self, channel: str) -> list[StoredEpoch]:
        """Its own epochs, and a table's rows that say where its sensor points. Each may be from another list."""
        self._matcher()
        if channel in self._of_channel:
            return list(self._of_channel[channel])
        location, code = channel.upper().split(".")[2:]
        found = []
        for epoch in self.of_station(channel)[0]:
            if _is_own(epoch, location, code):
                found.append(epoch)
            elif _covers(epoch, location, code) and (oriented := _oriented(epoch, location, code)):
                found.append(oriented)
        for epoch in found:
            self._doubt("The response", channel, epoch["response"] and epoch["response_problem"])
        tabled = [epoch for epoch in found if epoch.get("overrules") and epoch["azimuth"] is not None]
        self._of_channel[channel] = [e | {"azimuth": None} if _is_overruled(e, tabled) else e for e in found]
        return list(self._of_channel[channel])

    def places(self, channel: str) -> list[StoredEpoch]:
        """The epochs that say where a channel was: its own, or else its sensor's, or else its station's."""
        location, code = channel.upper().split(".")[2:]
        listed = self.of_station(channel)[0]
        epochs = [epoch for epoch in listed if has_position(epoch)]
        if any(_is_own(e, location, code) and e.get("problem") and not has_position(e) for e in listed):
            # A list that is wrong about a channel is not asked about its station instead.
            epochs = [epoch for epoch in epochs if _is_own(epoch, location, code) or epoch.get("overrules")]
        covering = [epoch for epoch in epochs if _covers(epoch, location, code)]
        found = (
            [epoch for epoch in covering if _is_own(epoch, location, code)]
            or [epoch for epoch in covering if epoch["channel"] or epoch["location"] is not None]
            or covering
            or [epoch for epoch in epochs if _is_at(epoch, location)]
            or epochs
        )
        for epoch in _speaking(listed, location, code) if found else ():
            self._doubt("The listing", channel, epoch.get("problem", ""))
        # Lists that disagree about one time tell of no move.
        first = {epoch["start_s"]: _where(epoch) for epoch in reversed(found)}
        if covering and any(math.dist(_where(e), first[e["start_s"]]) > (1 if e.get("xy_m") else 2e-3) for e in found):
            self._doubt("The listing", channel, "the lists put it in different places, and the first one is followed")
        return [epoch for epoch in found if _where(epoch) == first[epoch["start_s"]]]

    def position(self, channel: str) -> list[float] | None:
        """Where it was put most recently. An earlier list wins a tie."""
        latest = max(self.places(channel), key=lambda epoch: epoch["start_s"], default=None)
        return [latest["latitude"], latest["longitude"]] if latest else None


def has_position(epoch: StoredEpoch) -> bool:
    return bool(epoch.get("xy_m")) or not math.isnan(epoch["latitude"])


def _where(epoch: StoredEpoch) -> tuple[float, ...]:
    return tuple(epoch.get("xy_m") or (epoch["latitude"], epoch["longitude"] % 360))


def _speaking(epochs: list[StoredEpoch], location: str, code: str) -> list[StoredEpoch]:
    """Those whose faults bear on a channel. An inventory's entry for the station does not, if the channel has one."""
    covering = [epoch for epoch in epochs if _covers(epoch, location, code)]
    if any(_is_own(epoch, location, code) and has_position(epoch) for epoch in covering):
        return [epoch for epoch in covering if epoch["channel"] or epoch.get("overrules")]
    return covering or epochs


def _up_to_date(epoch: StoredEpoch) -> StoredEpoch:
    """A provider's list is kept as an earlier version parsed it, for as long as the provider cannot be reached."""
    if "response_is_upright" in epoch:
        return epoch
    return epoch | {"response_is_upright": bool(epoch["response"]) and (epoch["dip"] or 0) > 45}


def _is_at(epoch: StoredEpoch, location: str) -> bool:
    """A spreadsheet turns 00 into 0."""
    return epoch["location"] is None or location in (
        epoch["location"].upper(),
        epoch["location"] and epoch["location"].zfill(2),
    )


def _is_own(epoch: StoredEpoch, location: str, code: str) -> bool:
    return epoch["channel"] is not None and epoch["channel"].upper() == code and _is_at(epoch, location)


def _covers(epoch: StoredEpoch, location: str, code: str) -> bool:
    """Whether it speaks of this channel, or of its station or sensor. A table may write HH for HH?, or N for *N."""
    pattern = (epoch["channel"] or "*").upper()
    is_shortened = epoch.get("overrules", False) and pattern in (code[:2], code[-1:])
    return _is_at(epoch, location) and (fnmatchcase(code, pattern) or is_shortened)


def _oriented(epoch: StoredEpoch, location: str, code: str) -> StoredEpoch | None:
    """A sensor's azimuth is that of its first horizontal, and its dip that of its vertical."""
    own = epoch | {"location": location, "channel": code}
    if (epoch["channel"] or "")[-1:].upper() == code[-1:]:
        return own if epoch["azimuth"] is not None or epoch["dip"] is not None else None
    if code[-1:] in _TURNS and epoch["azimuth"] is not None:
        return own | {"azimuth": (epoch["azimuth"] + _TURNS[code[-1]]) % 360, "dip": None}
    if code[-1:] in ("Z", "U", "3") and abs(epoch["dip"] or 0) > 45:
        return own | {"azimuth": None}
    return None


def _is_overruled(epoch: StoredEpoch, others: list[StoredEpoch]) -> bool:
    """Whether it starts while a list that knows better gives an azimuth."""
    return epoch["azimuth"] is not None and any(
        _authority(other) > _authority(epoch) and other["start_s"] <= epoch["start_s"] < other["end_s"]
        for other in others
    )


def _authority(epoch: StoredEpoch) -> int:
    """A table that is only about orientations goes before a station table, and that before any other list."""
    return (1 if has_position(epoch) else 2) if epoch.get("overrules") else 0
