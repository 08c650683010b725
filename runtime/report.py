"""How a run tells its caller what it is doing, and keeps what it has to say at the end."""

import contextlib
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from ..config.errors import CodawatchError
from ..config.phrases import counted
from ..storage.objects import StoreError
from ..storage.records import REPORT, Records


class Reporter:
    """Silent. The command line overrides it."""

    verbose = False

    def planned(self, stage: str, units: int) -> None:
        """More work has been found for a stage."""

    def advanced(self, stage: str, units: int) -> None: ...

    def spent(self, stage: str, cpu_s: float) -> None:
        """A task's own work took this much processor time."""

    def note(self, text: str) -> None: ...


class Report:
    """By stage, `computed` counts units of work and `tasks` Prefect's tasks.

    A run that `must_run_again` has left something to try, even if nothing changes until the next. One that `is_idle`
    found that nothing had changed.
    """

    def __init__(self, records: Records, reporter: Reporter, warnings: Iterable[str] = ()) -> None:
        self._records = records
        self.reporter = reporter
        self.warnings = list(warnings)
        self.failures: list[str] = []
        self.computed: Counter[str] = Counter()
        self.tasks: Counter[str] = Counter()
        self.must_run_again = self.is_idle = False

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def record(self, **parts: Any) -> None:
        """Update the record from which `status` tells what was left out."""
        before = self._records.read(REPORT, {})
        if before | parts != before:
            self._records.write(REPORT, before | parts)

    def failure(self) -> CodawatchError:
        shown = [f"  {line}" for line in self.failures[:5]] + ["  ..."] * (len(self.failures) > 5)
        first = f"{counted(len(self.failures), 'piece')} of work failed. The rest is stored; once the cause is gone,"
        return CodawatchError("\n".join([f"{first} run again to do what is left.", *shown]))

    @contextlib.contextmanager
    def recording_failures(self) -> Iterator[None]:
        """An error that follows a failed task is most likely its consequence, so the task's is the one to show."""
        try:
            yield
        except CodawatchError as error:
            if self.failures:
                raise self.failure() from error
            raise
        finally:
            with contextlib.suppress(StoreError):
                self.record(failures=self.failures[:100])
