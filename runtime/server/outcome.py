"""What any run leaves in Prefect's UI: its log, and tables as artifacts."""

import re
from collections import Counter

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact

from ..report import Report, Reporter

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


def log_outcome(report: Report) -> None:
    log = get_run_logger()
    for warning in report.warnings:
        log.warning("%s", warning)
    for failure in report.failures[:_MOST_ROWS]:
        log.error("%s", failure)
    if report.failures:
        table_artifact("failures", ["What failed"], [[failure] for failure in report.failures])


def table_artifact(key: str, headings: list[str], rows: list[list[object]]) -> None:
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
