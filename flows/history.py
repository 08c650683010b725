"""What a run leaves in Prefect's UI: logs, and artifacts with coverage, failures, alerts and the map."""

import contextlib
import re
from collections import Counter

import numpy as np
from prefect import get_run_logger
from prefect.artifacts import create_link_artifact, create_markdown_artifact

from ..config.days import to_date
from ..config.errors import CodawatchError
from ..publish.coverage import Coverage
from ..storage.results import read_manifest
from .alerting import RECENT_DAYS
from .reporting import Reporter
from .run import Run

_MOST_ROWS = 200


class LogReporter(Reporter):
    """Writes to the flow run's log, and passes everything on."""

    def __init__(self, inner: Reporter) -> None:
        self._inner = inner
        self._log = get_run_logger()
        self._left: Counter[str] = Counter()
        self.verbose = inner.verbose

    def planned(self, stage: str, units: int) -> None:
        self._left[stage] += units
        if units:
            self._log.info("%s: %d to do.", stage, units)
        self._inner.planned(stage, units)

    def advanced(self, stage: str, units: int) -> None:
        self._left[stage] -= units
        if units and not self._left[stage]:
            self._log.info("%s: done.", stage)
        self._inner.advanced(stage, units)

    def spent(self, stage: str, cpu_s: float) -> None:
        self._inner.spent(stage, cpu_s)

    def note(self, text: str) -> None:
        self._log.info("%s", text)
        self._inner.note(text)


def record_outcome(run: Run) -> None:
    """Also after a failure, when the store may be out of reach."""
    log = get_run_logger()
    for warning in run.warnings:
        log.warning("%s", warning)
    for failure in run.failures[:_MOST_ROWS]:
        log.error("%s", failure)
    if run.failures:
        _artifact("failures", ["What failed"], [[failure] for failure in run.failures])
    with contextlib.suppress(CodawatchError):
        if manifest := read_manifest(run.store, run.identities.result):
            coverage = Coverage.of(run.spectra, range(manifest.last_day + 1 - RECENT_DAYS, manifest.last_day + 1))
            shares = np.nan_to_num(coverage.share) if coverage.days else []
            rows = sorted(zip(coverage.channels, shares, strict=False), key=lambda row: row[1].mean())
            headings = [
                "Channel, emptiest first",
                f"Used in {len(coverage.days)} days",
                f"On {to_date(manifest.last_day)}",
            ]
            _artifact("coverage", headings, [[name, f"{share.mean():.0%}", f"{share[-1]:.0%}"] for name, share in rows])
            alerts = [list(alert.row().values()) for alert in reversed(manifest.alerts)]
            _artifact("alerts", ["Date", "Station", "Change (%)", "Significance", "Basis", "Health"], alerts)
            if run.config.site.enabled:
                link = f"{run.config.site.url or 'http://127.0.0.1:8000/'}#date={to_date(manifest.last_day)}"
                create_link_artifact(link, "The newest map", "map", "From site.url, or else from `codawatch serve`.")


def _artifact(key: str, headings: list[str], rows: list[list[object]]) -> None:
    def line(cells: list[object] | list[str]) -> str:
        # Names come from the user's files, so nothing in them may be read as Markdown or HTML.
        return (
            "| "
            + " | ".join(re.sub(r"[^\w .,%:+-]|_", lambda c: f"&#{ord(c[0])};", str(cell)) for cell in cells)
            + " |"
        )

    table = [line(headings), "|---" * len(headings) + "|", *map(line, rows[:_MOST_ROWS])]
    more = f"\n\nand {len(rows) - _MOST_ROWS} more: see `codawatch status`" * (len(rows) > _MOST_ROWS)
    create_markdown_artifact("\n".join(table) + more if rows else f"No {key}.", key)
