"""What is known of the source: which file holds what, and every channel ever seen."""

import base64
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..config.digest import digest
from ..science.response import Response
from .periods import Period, periods
from .store import Store

_KNOWN = np.dtype([("token", "<i8"), ("first", "<i4"), ("last", "<i4")])


@dataclass(frozen=True)
class Indexed:
    """A file's headers. `token` changes when the file does.

    `channels[id]` holds `rate_hz`, `days` (runs of [first, last]), and where the file gives them, `position`
    and the `epochs` of its responses. A file with no channels has a `problem`.
    """

    name: str
    token: int
    size: int
    channels: dict[str, dict[str, Any]]
    problem: str = ""

    def days(self, channel: str) -> Iterable[int]:
        return (day for first, last in self.channels[channel]["days"] for day in range(first, last + 1))


class Catalog:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._records = store.records

    @cached_property
    def known(self) -> np.ndarray:
        """The token, first day and last day of every indexed file. The last is before the first if it has none."""
        return np.frombuffer(base64.b64decode(self._records.read("records/index/known", "")), _KNOWN)

    @cached_property
    def channels(self) -> dict[str, dict[str, Any]]:
        """For each channel: `first` and `last` day, highest `rate_hz`, and the `position` last known."""
        return self._records.read("records/index/channels", {})

    def write_channels(self) -> None:
        self._store.check_lock()
        self._records.write("records/index/channels", self.channels)

    def files(self, period: Period) -> list[Indexed]:
        return [Indexed(**entry) for entry in self._records.read(f"records/index/files/{period.name}", {}).values()]

    def problems(self) -> list[Indexed]:
        return [Indexed(**entry) for entry in self._records.read("records/index/problems", {}).values()]

    def add(self, files: list[Indexed]) -> None:
        """Record scanned files. `known` goes last, so an interrupted call is simply repeated."""
        shelves: dict[str, list[Indexed]] = defaultdict(list)
        known = []
        for file in files:
            spans = [span for channel in file.channels.values() for span in channel["days"]]
            for period in {period for first, last in spans for period in periods(range(first, last + 1))}:
                shelves[f"files/{period.name}"].append(file)
            if file.problem:
                shelves["problems"].append(file)
            known.append((file.token, min((s[0] for s in spans), default=1), max((s[1] for s in spans), default=0)))
            for name, channel in file.channels.items():
                self._remember(name, channel)
        self._store.check_lock()
        for shelf, some in shelves.items():
            entries = self._records.read(f"records/index/{shelf}", {})
            self._records.write(f"records/index/{shelf}", entries | {str(file.token): vars(file) for file in some})
        self.write_channels()
        self.known = np.concatenate([self.known, np.array(known, _KNOWN)])
        self._records.write("records/index/known", base64.b64encode(self.known.tobytes()).decode())

    def _remember(self, name: str, seen: dict[str, Any]) -> None:
        first, last = seen["days"][0][0], seen["days"][-1][1]
        known = self.channels.setdefault(name, {"first": first, "last": last, "rate_hz": 0.0})
        if "position" in seen:
            known["recorded_position"] = max(known.get("recorded_position", []), [last, *seen["position"]])
        known.update(first=min(first, known["first"]), last=max(last, known["last"]))
        known["rate_hz"] = max(known["rate_hz"], seen["rate_hz"])


class Responses:
    """Response tables, stored once each under a name made from their values."""

    def __init__(self, store: Store) -> None:
        self._records = store.records
        self._pending: dict[str, Any] = {}
        self._read: dict[str, Response] = {}

    def name(self, response: Response) -> str:
        # Rounded, so that the same instrument has one name whichever file format described it.
        table = [[float(f"{f:.7g}") for f in response.frequency_hz]]
        table += [(np.round(column, 5) + 0.0).tolist() for column in (response.log_gain, response.phase)]
        name = digest(table)
        self._pending[name] = table
        return name

    def save(self) -> None:
        if self._pending:
            stored = set(self._records.names("records/responses"))
            self._records.write_many({f"records/responses/{n}": t for n, t in self._pending.items() if n not in stored})
            self._pending.clear()

    def read(self, name: str) -> Response | None:
        if name not in self._read and (table := self._records.read(f"records/responses/{name}")):
            self._read[name] = Response(*map(np.array, table))
        return self._read.get(name)
