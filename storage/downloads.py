"""What has been asked of a remote source, and what came of it."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from ..config.days import to_date
from .periods import Period
from .store import Store

_FOLDER = "records/downloads"
COMPLETE = 0.999


@dataclass(frozen=True)
class Part:
    """One part of one day, such as a channel. A failed request leaves no entry.

    `share` is how much of it has arrived, `asked` the day of the last request, and `files` the tokens of what
    was stored. `pruned_for` is the identity of the spectra that had been made when its files were removed.
    `until_s` is the second of an unfinished day up to which it has arrived, in pieces.
    """

    signature: str
    asked: int
    share: float = 0.0
    content: str = ""
    size: int = 0
    files: dict[str, int] = field(default_factory=dict)
    refusal: str = ""
    pruned_for: str = ""
    until_s: int = 0


class Downloads:
    def __init__(self, store: Store) -> None:
        self._store = store

    def periods(self) -> list[Period]:
        return [Period.named(name) for name in self._store.records.names(_FOLDER)]

    def read(self, period: Period) -> dict[tuple[str, int], Part]:
        return {
            (name, day): Part(**part) for name, day, part in self._store.records.read(f"{_FOLDER}/{period.name}", [])
        }

    def write(self, period: Period, parts: dict[tuple[str, int], Part]) -> None:
        self._store.check_lock()
        self._store.records.write(
            f"{_FOLDER}/{period.name}", [(*key, vars(part)) for key, part in sorted(parts.items())]
        )

    def refusals(self) -> dict[str, str]:
        """Those of the newest period."""
        parts = [item for period in self.periods()[-1:] for item in self.read(period).items()]
        return {name: part.refusal for (name, _), part in parts if part.refusal}

    def incomplete(self) -> list[dict[str, Any]]:
        found = defaultdict(list)
        for period in self.periods():
            for (name, day), part in self.read(period).items():
                if part.share < COMPLETE:
                    reason = part.refusal or f"the source had {'only some' if part.share else 'none'} of it"
                    found[name, reason].append(to_date(day).isoformat())
        return [{"channel": name, "reason": reason, "dates": dates} for (name, reason), dates in sorted(found.items())]
