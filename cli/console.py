"""Progress and messages: bars on a terminal, plain lines in a log file."""

import os
import shlex
import sys
import time
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Self

from ..runtime.report import Reporter

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

UNITS = {
    "simulate": "days",
    "index": "files",
    "download": "files",
    "import": "correlations",
    "tune": "blocks",
    "check": "blocks",
    "preprocess": "channel-days",
    "correlate": "pair-days",
    "gather": "pair-days",
    "stretch": "pair-windows",
    "clean": "pairs",
    "publish": "days",
    "explain": "stations",
}
_LINE_EVERY_S = 15


class ConsoleReporter(Reporter):
    def __init__(self, verbose: bool = False, units: dict[str, str] = UNITS) -> None:
        self.verbose = verbose
        self._units = units
        self._width = max(11, *map(len, units))
        self._planned: Counter[str] = Counter()
        self._done: Counter[str] = Counter()
        self._printed = time.monotonic()
        self._bars: Progress | None = None
        self._rows: dict[str, TaskID] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bars:
            self._bars.stop()

    def note(self, text: str) -> None:
        print(printable(text), file=sys.stderr, flush=True)

    def planned(self, stage: str, units: int) -> None:
        self._planned[stage] += units
        if units and sys.stderr.isatty() and not self.verbose:
            self._bars = self._bars or _start_bars()
            if stage not in self._rows:
                self._rows[stage] = self._bars.add_task(stage, unit=self._units.get(stage, ""))
            self._bars.update(self._rows[stage], total=self._planned[stage])

    def advanced(self, stage: str, units: int) -> None:
        self._done[stage] += units
        done, planned = self._done[stage], self._planned[stage]
        if self._bars and stage in self._rows:
            self._bars.update(self._rows[stage], completed=done)
        elif units and (done == planned or time.monotonic() - self._printed > _LINE_EVERY_S):
            self.note(f"{stage:<{self._width}} {done:,}/{planned:,} {self._units.get(stage, '')}")
            self._printed = time.monotonic()


def _start_bars() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = ("{task.description:<11}", BarColumn(), MofNCompleteColumn(), "{task.fields[unit]}", TimeElapsedColumn())
    bars = Progress(*columns, console=Console(stderr=True), refresh_per_second=4)
    bars.start()
    return bars


def printable(text: str) -> str:
    """Names come from the user's files, and must not be able to steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def say(text: str = "") -> None:
    print(printable(text))


def short_path(location: str | Path) -> str:
    """Relative to the working directory, if it lies within."""
    if str(location).startswith("s3://"):
        return str(location)
    relative = os.path.relpath(location)
    return str(location) if relative.startswith("..") else relative


def config_option(path: str | Path) -> str:
    """What a command that is suggested must end with, to read the same settings."""
    from ..config.loading import DEFAULT_FILE  # --help must not wait for pydantic

    return f" -c {shlex.quote(str(path))}" * (str(path) != DEFAULT_FILE)


def size_text(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if size < 1000:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} TB"
