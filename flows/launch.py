"""Starting a flow from a command or a script."""

import contextlib
import gc
import os
from collections.abc import Iterator

from .download_plan import up_to_date
from .prefect_setup import prefect_client
from .reporting import Reporter, Summary
from .run import Request, open_run
from .services import EmbeddedServer, LocalWorkers


def launch(request: Request, reporter: Reporter | None = None) -> Summary:
    with open_run(request, reporter) as run, contextlib.ExitStack() as stack:
        if summary := up_to_date(run):
            return summary
        run.reporter.note("Starting Prefect and Dask.")
        cluster = request.config.cluster
        # Both take seconds to import what they need, so they start before this process does the same.
        server = None if os.environ.get("PREFECT_API_URL") else stack.enter_context(EmbeddedServer(cluster.host))
        run.keeps_history = server is None
        if cluster.is_local:
            run.workers = stack.enter_context(LocalWorkers(cluster.workers, server))

        with contextlib.ExitStack() as client:
            with _collector_paused():
                wait_until_ready = client.enter_context(prefect_client(run, server))
                from .monitor import backfill, daily

            _ = run.stations  # parsed while the server starts
            wait_until_ready()
            if request.start and request.end:
                return backfill(request.name, request.start, request.end, request.as_of, request.verify)
            return daily(request.name, request.start, request.end, request.as_of, request.verify)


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
