"""How the last runs ended, from which silence is noticed."""

from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from typing import Any

from ..config.errors import CodawatchError
from .objects import StoreError
from .records import Records

_RECORD = "records/runs"


def now() -> str:
    """Such times sort as text."""
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def hours_since(moment: str) -> float:
    return (datetime.now(UTC) - datetime.fromisoformat(moment)).total_seconds() / 3600


@dataclass
class Runs:
    last_good: str = ""
    # When the run that holds the store started, and Prefect's id for it. A run that is killed leaves them here.
    started: str = ""
    flow_run: str = ""
    # The newest failure since the last good run.
    failed: str = ""
    error: str = ""
    # The record's last day, and when a run first found it. `stopped` is the id of the notice that no more have come.
    newest_day: int | None = None
    newest_since: str = ""
    stopped: str = ""
    # The ids of the notices that the webhook has taken, and the notices that it has not.
    told: list[str] = field(default_factory=list)
    untold: list[dict[str, Any]] = field(default_factory=list)

    @property
    def has_no_end(self) -> bool:
        """The run that started last has recorded neither success nor failure."""
        return self.started > max(self.last_good, self.failed)

    @classmethod
    def read(cls, records: Records) -> "Runs":
        try:
            return cls(**records.read(_RECORD, {}))
        except StoreError:
            raise
        except (CodawatchError, TypeError):
            return cls()  # Nothing here is worth stopping a run for.

    def write(self, records: Records) -> None:
        records.write(_RECORD, asdict(self))
