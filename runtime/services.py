"""Starting Prefect's server and the local workers, for a flow that a command or a script launches."""

import contextlib
import gc
import os
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from importlib import import_module

from ..config.settings import Cluster
from .clusters.local import WORKER_BYTES, LocalWorkers, Services
from .proxies import unusable_proxies
from .report import Report
from .server.client import prefect_client
from .server.embedded import EmbeddedServer

# A deployment's flow finds a server running, and starts its workers when it needs them.
launched: ContextVar[Services] = ContextVar("launched", default=Services())  # noqa: B039


@contextlib.contextmanager
def starting(
    settings: Cluster, report: Report, flows: str, preload: str, worker_bytes: int = WORKER_BYTES
) -> Iterator[Callable[[], None]]:
    """Imports the module `flows`, and gives a function that waits until they can run. Workers share `preload`."""
    report.reporter.note("Starting Prefect and Dask.")
    for name in unusable_proxies():
        report.warn(f"{name} is no HTTP or socks5:// proxy, so this run does without it.")
    with contextlib.ExitStack() as stack:
        # Both take seconds to import what they need, so they start before this process does the same.
        server = None if os.environ.get("PREFECT_API_URL") else stack.enter_context(EmbeddedServer(settings.host))
        local = LocalWorkers(settings.workers, preload, server, worker_bytes) if settings.is_local else None
        workers = local and stack.enter_context(local)
        stack.callback(launched.reset, launched.set(Services(workers, keeps_history=server is None)))
        with _collector_paused():
            folder = workers.folder if workers else None
            wait_until_ready = stack.enter_context(prefect_client(server, folder, report.reporter.verbose))
            import_module(flows)
        yield wait_until_ready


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
