"""What one run is asked for."""

from dataclasses import dataclass
from datetime import date

from .days import days_between
from .settings import Config


@dataclass(frozen=True)
class Request:
    """Without `ingest`, the source is left alone and only the stored correlations are measured."""

    config: Config
    start: date | None = None
    end: date | None = None
    as_of: date | None = None
    verify: bool = False
    ingest: bool = True
    # What Prefect shows as the flow's `config`.
    name: str = "given directly"
    # The process exists for this run alone, and may be ended if the run is stuck.
    owns_process: bool = False

    @property
    def days(self) -> range:
        """Those to take from the source."""
        source = self.config.source
        return days_between(self.start or source.start, self.end or source.end) if self.ingest else range(0)
