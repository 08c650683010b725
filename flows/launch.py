"""Starting a flow from a command or a script. Prefect is not imported unless there is work for it."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..config.request import Request
from ..plans.source import DataSource
from ..runtime.clusters.local import WORKER_BYTES
from ..runtime.report import Report, Reporter
from ..runtime.services import starting
from .opening import PRELOAD, open_monitor, open_project
from .summary import Summary, up_to_date

if TYPE_CHECKING:
    from ..plans.arrays.comparison import Comparison
    from ..storage.gather_dataset import Gathered
    from .tuning import Curve

_GATHER_WORKER_BYTES = 2 << 30


def launch(request: Request, reporter: Reporter | None = None) -> Summary:
    with open_monitor(request, reporter or Reporter()) as (project, source, report):
        if summary := up_to_date(project, source, report):
            return summary
        with _services(request, source, report, "monitor"):
            from .monitor import backfill, daily

            if request.start and request.end:
                return backfill(request.name, request.start, request.end, request.as_of, request.verify)
            return daily(request.name, request.start, request.end, request.as_of, request.verify)


def launch_tuning(request: Request, longest: int, reporter: Reporter) -> "dict[str, Curve]":
    with open_project(request, reporter) as (_, source, report), _services(request, source, report, "tuning"):
        from .tuning import stability

        return stability(request.name, longest)


def launch_gather(
    request: Request, sources: list[str], reporter: Reporter | None = None, comparison: "Comparison | None" = None
) -> "tuple[list[Gathered], list[str]]":
    """One gather, or one for each trial of the comparison; and the warnings."""
    from .stages.receivers import stored_gathers

    with open_project(request, reporter or Reporter()) as (project, source, report):
        if (found := stored_gathers(source, sources, comparison, project, report)) is None:
            with _services(request, source, report, "gathering", _GATHER_WORKER_BYTES):
                from .gathering import gather

                found = gather(request.name, sources, request.start, request.end, comparison)
        return found, report.warnings


@contextlib.contextmanager
def _services(
    request: Request, source: DataSource, report: Report, flows: str, worker_bytes: int = WORKER_BYTES
) -> Iterator[None]:
    with starting(request.config.cluster, report, f"{__package__}.{flows}", PRELOAD, worker_bytes) as wait_until_ready:
        _ = source.stations  # parsed while the server starts
        wait_until_ready()
        yield
