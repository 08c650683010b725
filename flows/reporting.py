"""How a run tells its caller what it is doing, and what it did."""

from dataclasses import dataclass, field
from datetime import date


class Reporter:
    """Silent. The command line overrides it."""

    verbose = False

    def planned(self, stage: str, units: int) -> None:
        """More work has been found for a stage."""

    def advanced(self, stage: str, units: int) -> None: ...

    def spent(self, stage: str, cpu_s: float) -> None:
        """A task's own work took this much processor time."""

    def note(self, text: str) -> None: ...


@dataclass(frozen=True)
class Summary:
    """What a run left in the store.

    `computed` counts the work of this run by stage, and `tasks` its Prefect tasks; both are empty if the store
    was up to date. Files that were indexed count under "download". `days_needed` is how many more days the record
    needs before the first dv/v. Of the `measurements`, those that are `trusted` entered stations, maps and alerts.
    """

    store: str
    result: str
    first_date: date
    last_date: date
    stations: int
    pairs: int
    measurements: int
    days_needed: int
    computed: dict[str, int] = field(default_factory=dict)
    tasks: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    trusted: int = 0
