"""What is known of the source: which file holds what, and every channel ever seen."""

import base64
import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from ..config.days import DAY_S
from ..config.digest import digest
from ..science.response import Response
from .copies import Copies
from .periods import Period, periods
from .records import Shared
from .store import Store

_KNOWN = np.dtype([("token", "<i8"), ("first", "<i4"), ("last", "<i4")])
# A receiver that finds its own position never gives the same one twice.
_SAME_PLACE = {"position": 5e-5, "xy_m": 2.0}


@dataclass(frozen=True)
class Indexed:
    """A file's headers. `token` changes when the file does.

    `channels[id]` holds `rate_hz`, `days` (runs of [first, last]), and where the file gives them, `position`
    or `xy_m`, its `number` in the record, and the `epochs` of its responses. `minutes` is the most that it holds of
    a day, unless that is nearly all.

    A file with no channels has a `problem`. One that lacked a channel table is
    scanned again when those near it are no longer `tables_tried`. One with a problem is also scanned again from the
    day `retry_on`, and by any other `reader`.
    """

    name: str
    token: int
    size: int
    channels: dict[str, dict[str, Any]]
    problem: str = ""
    tables_tried: int | None = None
    retry_on: int | None = None
    reader: str = ""


class Catalog:
    def __init__(self, store: Store) -> None:
        self.store = store
        self._records = store.records

    @cached_property
    def known(self) -> np.ndarray:
        """The token, first day and last day of every indexed file. The last is before the first if it has none."""
        return np.frombuffer(base64.b64decode(self._records.read("records/index/known", "")), _KNOWN)

    @cached_property
    def channels(self) -> dict[str, dict[str, Any]]:
        """For each channel: `first` and `last` day, highest `rate_hz`, and the `position` last known.

        `places` lists where its files put it, each as [first day, last day, "position" or "xy_m", two numbers].
        `dips` and `azimuths` are those that its files give, as [first day, last day, degrees]. `runs` are its days.
        """
        channels = self._records.read("records/index/channels", {})
        if lacking := {name for name, known in channels.items() if "runs" not in known}:
            self._recover_runs(channels, lacking)
        return channels

    def _recover_runs(self, channels: dict[str, dict[str, Any]], lacking: set[str]) -> None:
        """Format 1 kept only each channel's first and last day. Imported channels have no files."""
        for shelf in self._records.names("records/index/files"):
            for held in self._records.read(f"records/index/files/{shelf}")["channels"]:
                for name in lacking.intersection(held):
                    _add_days(channels[name], held[name])
        for name in lacking:
            channels[name].setdefault("runs", [[channels[name]["first"], channels[name]["last"]]])

    def runs(self, channel: str) -> list[range]:
        """The days on which it recorded."""
        return [range(first, last + 1) for first, last in self.channels[channel]["runs"]]

    def days(self, channel: str) -> range:
        """From its first day to its last."""
        return range(self.channels[channel]["first"], self.channels[channel]["last"] + 1)

    def write_channels(self) -> None:
        self.store.check_lock()
        self._records.write("records/index/channels", self.channels)

    def files(self, period: Period) -> list[Indexed]:
        return self._shelf(f"files/{period.name}")

    def problems(self) -> list[Indexed]:
        return [file for file in self._shelf("problems") if file.problem]

    def _shelf(self, name: str) -> list[Indexed]:
        stored = self._records.read(f"records/index/{name}", {"files": []})
        return [Indexed(**entry | {"channels": stored["channels"][entry["channels"]]}) for entry in stored["files"]]

    def _shelve(self, name: str, files: list[Indexed]) -> None:
        channels = Shared()
        newest = {file.token: file for file in (*self._shelf(name), *files)}.values()
        entries = [vars(file) | {"channels": channels.index(file.channels)} for file in newest]
        self._records.write(f"records/index/{name}", {"channels": channels.values, "files": entries})

    def add(self, files: list[Indexed]) -> None:
        """Record scanned files. `known` goes last, so an interrupted call is simply repeated."""
        shelves: dict[str, list[Indexed]] = defaultdict(list)
        known = []
        spans_of: dict[int, set[tuple[int, int]]] = {}
        troubled = {file.token for file in self.problems()}
        for file in files:
            if id(file.channels) not in spans_of:
                spans_of[id(file.channels)] = {tuple(span) for c in file.channels.values() for span in c["days"]}
                for name, channel in file.channels.items():
                    self.remember(name, channel)
            spans = spans_of[id(file.channels)]
            for period in {period for first, last in spans for period in periods(range(first, last + 1))}:
                shelves[f"files/{period.name}"].append(file)
            if file.problem or file.token in troubled:
                shelves["problems"].append(replace(file, channels={}))
            known.append((file.token, min((s[0] for s in spans), default=1), max((s[1] for s in spans), default=0)))
        self.store.check_lock()
        for shelf, some in shelves.items():
            self._shelve(shelf, some)
        self.write_channels()
        self.known = np.concatenate([self.known, np.array(known, _KNOWN)])
        self._records.write("records/index/known", base64.b64encode(self.known.tobytes()).decode())

    def remember(self, name: str, seen: dict[str, Any]) -> None:
        first, last = seen["days"][0][0], seen["days"][-1][1]
        known = self.channels.setdefault(name, {"first": first, "last": last, "rate_hz": 0.0})
        if "position" in seen:
            known["recorded_position"] = max(known.get("recorded_position", []), [last, *seen["position"]])
        if "number" in seen:
            known["numbers"] = sorted({*known.get("numbers", ()), seen["number"]})
        for kind in _SAME_PLACE.keys() & seen.keys():
            _add_place(known.setdefault("places", []), [first, last, kind, *seen[kind]])
        _add_days(known, seen)
        known.update(first=min(first, known["first"]), last=max(last, known["last"]))
        known["rate_hz"] = max(known["rate_hz"], seen["rate_hz"])


def _add_days(known: dict[str, Any], seen: dict[str, Any]) -> None:
    for first, last in seen["days"]:
        _add_run(known.setdefault("runs", []), [first, last])
        for epoch, name in product(seen.get("epochs", ()), ("dip", "azimuth")):
            # The days whose noon it holds; or the one day of a short file.
            start, stop = (math.ceil(epoch[edge] / DAY_S - 0.5) for edge in ("start_s", "end_s"))
            held = (first, last) if first == last else (max(first, start), min(last, stop - 1))
            if epoch[name] is not None and held[0] <= held[1] and start <= last + 1 and stop >= first:
                _add_run(known.setdefault(f"{name}s", []), [*held, epoch[name]])


def _add_run(runs: list[list[Any]], new: list[Any]) -> None:
    """Each is [first day, last day] and perhaps a value. Those that touch and agree become one."""
    joined = [run for run in runs if run[0] <= new[1] + 1 and new[0] <= run[1] + 1 and run[2:] == new[2:]]
    whole = [min(run[0] for run in (new, *joined)), max(run[1] for run in (new, *joined)), *new[2:]]
    runs[:] = sorted([whole, *(run for run in runs if run not in joined)])


def _add_place(places: list[list[Any]], new: list[Any]) -> None:
    for place in places:
        if place[2] == new[2] and math.dist(place[3:], new[3:]) < _SAME_PLACE[new[2]]:
            place[:2] = min(place[0], new[0]), max(place[1], new[1])
            return
    places.append(new)


class Responses:
    """Response tables, stored once each under a name made from their values."""

    def __init__(self, store: Store) -> None:
        self._records = store.records
        copies = store.room and Copies(store.location, "responses", None, store.room)
        self._copies = (lambda _: copies) if copies else None
        self._pending: dict[str, Any] = {}
        self._names: dict[bytes, str] = {}
        self._read: dict[str, Response] = {}

    def stored(self, epoch: Any) -> dict[str, Any]:
        """An epoch of a station list as the records keep it, with its response by name."""
        return vars(epoch) | {"response": epoch.response and self._name(epoch.response)}

    def _name(self, response: Response) -> str:
        content = b"".join(column.tobytes() for column in vars(response).values())
        if content not in self._names:
            # Rounded, so that the same instrument has one name whichever file format described it.
            table = [[float(f"{f:.7g}") for f in response.frequency_hz]]
            table += [(np.round(column, 5) + 0.0).tolist() for column in (response.log_gain, response.phase)]
            self._names[content] = name = digest(table)
            self._pending[name] = table
        return self._names[content]

    def save(self) -> None:
        if self._pending:
            stored = set(self._records.names("records/responses"))
            self._records.write_many({f"records/responses/{n}": t for n, t in self._pending.items() if n not in stored})
            self._pending.clear()

    def read(self, name: str) -> Response | None:
        if name not in self._read and (table := self._records.read(f"records/responses/{name}", None, self._copies)):
            self._read[name] = Response(*map(np.array, table))
        return self._read.get(name)
