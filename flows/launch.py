"""Starting a flow from a command or a script."""

import contextlib
import gc
import os
from collections.abc import Iterator
from importlib import import_module
from typing import TYPE_CHECKING

from .download_plan import up_to_date
from .prefect_setup import prefect_client
from .reporting import Reporter, Summary
from .run import Request, Run, open_run
from .services import EmbeddedServer, LocalWorkers

if TYPE_CHECKING:
    from .tuning import Curve


def launch(request: Request, reporter: Reporter | None = None) -> Summary:
    with open_run(request, reporter) as run:
        if summary := up_to_date(run):
            return summary
        with _services(run):
            from .monitor import backfill, daily

            if request.start and request.end:
                return backfill(request.name, request.start, request.end, request.as_of, request.verify)
            return daily(request.name, request.start, request.end, request.as_of, request.verify)


def launch_tuning(request: Request, longest: int, reporter: Reporter) -> "dict[str, Curve]":
    with open_run(request, reporter) as run, _services(run):
        from .tuning import stability

        return stability(request.name, longest)


@contextlib.contextmanager
def _services(run: Run) -> Iterator[None]:
    run.reporter.note("Starting Prefect and Dask.")
    cluster = run.config.cluster
    with contextlib.ExitStack() as stack:
        # Both take seconds to import what they need, so they start before this process does the same.
        server = None if os.environ.get("PREFECT_API_URL") else stack.enter_context(EmbeddedServer(cluster.host))
        run.keeps_history = server is None
        if cluster.is_local:
            run.workers = stack.enter_context(LocalWorkers(cluster.workers, server))
        with _collector_paused():
            wait_until_ready = stack.enter_context(prefect_client(run, server))
            import_module(".monitor", __package__)
        _ = run.stations  # parsed while the server starts
        wait_until_ready()
        yield


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """Importing Prefect makes millions of lasting objects, which collections would only walk through."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
