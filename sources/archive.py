"""The protocol behind which every kind of source offers its recordings as files."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

from ..config.settings import Config
from .metadata import Epoch
from .places import File

if TYPE_CHECKING:
    from ..science.traces import Trace


@dataclass
class Recorded:
    """One channel in one file."""

    rate_hz: float = 0.0
    days: set[int] = field(default_factory=set)
    position: tuple[float, float] | None = None
    epochs: list[Epoch] = field(default_factory=list)


@dataclass
class Contents:
    channels: dict[str, Recorded] = field(default_factory=dict)
    problem: str = ""


class Archive(Protocol):
    """`scan` and `read` raise `Unusable` for a bad file, and `SourceError` when trying again may help."""

    def files(self, days: range) -> Iterator[File]:
        """At least the files that hold samples of these days."""

    def require_files(self, days: range) -> None:
        """Raise `SettingsError`, showing what was tried and what exists, if there is no file at all."""

    def scan(self, name: str) -> Contents:
        """What a file's headers say."""

    def read(self, name: str, channels: Collection[str], day: int) -> tuple[dict[str, list["Trace"]], str]:
        """Those channels' traces, timed from the day's midnight; and what was wrong with the file, if anything."""


def open_archive(config: Config) -> Archive:
    from .files import Files
    from .sds import Sds

    kind = {"files": Files, "sds": Sds}[config.source.kind]
    return kind(config.source, config.store)
