"""Starting a flow from a command or a script."""

import contextlib
import os

from .download_plan import missing_parts
from .reporting import Reporter, Summary
from .run import Request, open_run
from .services import EmbeddedServer, LocalWorkers


def launch(request: Request, reporter: Reporter | None = None) -> Summary:
    with open_run(request, reporter) as run, contextlib.ExitStack() as stack:
        if next(missing_parts(run), None) is None and (summary := run.settled()):
            return summary
        run.reporter.note("Starting Prefect and Dask.")
        # Both take seconds to import what they need, so they start before this process does the same.
        server = None if os.environ.get("PREFECT_API_URL") else stack.enter_context(EmbeddedServer())
        if not request.config.cluster.address:
            run.workers = stack.enter_context(LocalWorkers(request.config.cluster.workers, server))

        from .prefect_setup import prefect_client

        with prefect_client(run, server) as wait_until_ready:
            from .monitor import backfill, daily

            _ = run.stations  # parsed while the server starts
            wait_until_ready()
            if request.start and request.end:
                return backfill(request.config, request.start, request.end, request.as_of, request.verify)
            return daily(request.config, request.start, request.end, request.as_of, request.verify)
