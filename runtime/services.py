"""Starting Prefect's server and the local workers, for a flow that a command or a script launches."""

import contextlib
import gc
import os
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import NamedTuple

from pydantic_core import to_jsonable_python

from ..config.digest import digest
from ..config.errors import CodawatchError
from ..config.settings import Cluster
from .clusters.local import WORKER_BYTES, LocalWorkers, Services
from .forking import is_command, may_fork
from .proxies import unusable_proxies
from .report import Report
from .server.client import client_environment, prefect_client
from .server.embedded import EmbeddedServer, embedded_server
from .warm import Warm

# A deployment's flow finds a server running, and starts its workers when it needs them.
launched: ContextVar[Services] = ContextVar("launched", default=Services())  # noqa: B039


class _Own(NamedTuple):
    server: EmbeddedServer | None
    workers: LocalWorkers | None

    def check(self) -> None:
        for child in filter(None, self):
            child.check_alive("A service")
            if not child.folder.exists():
                raise CodawatchError("Its scratch folder has been cleared out.")


_warm: Warm[_Own] = Warm(_Own.check)


@contextlib.contextmanager
def starting(
    settings: Cluster, report: Report, flows: str, preload: str, worker_bytes: int = WORKER_BYTES
) -> Iterator[Callable[[], None]]:
    """Imports the module `flows`, and gives a function that waits until they can run. Workers share `preload`.

    A command's workers are forked from it. Those of a user's own process start afresh, and are kept for its next run.
    """

    def start(stack: contextlib.ExitStack) -> _Own:
        report.reporter.note("Starting Prefect and Dask.")
        # Both take seconds to import what they need, so they start before this process does the same.
        server = None if os.environ.get("PREFECT_API_URL") else stack.enter_context(embedded_server(settings.host))
        local = LocalWorkers(settings.workers, preload, server, worker_bytes) if settings.is_local else None
        workers = local and stack.enter_context(local)
        forks = may_fork()
        if workers and not forks:
            workers.start()
        with client_environment(server), _collector_paused():
            module = import_module(flows)
            if workers and forks:
                workers.fork()
        _plain_parameters(module)
        return _Own(server, workers)

    for name in unusable_proxies():
        report.warn(f"{name} is no HTTP or socks5:// proxy, so this run does without it.")
    # Children keep the environment that they started with, logins included.
    key = settings.host, settings.is_local, settings.workers, preload, worker_bytes, digest(sorted(os.environ.items()))
    with _warm.using(key, start, keep=not is_command()) as (server, workers), contextlib.ExitStack() as stack:
        stack.callback(launched.reset, launched.set(Services(workers, keeps_history=server is None)))
        stack.enter_context(client_environment(server))
        wait_until_ready = stack.enter_context(prefect_client(server, report.reporter.verbose))
        if workers:
            _ = workers.address  # They join while the server starts.
        import_module("prefect.flow_engine")  # Prefect would wait with it until the flow is called.
        yield wait_until_ready


def _plain_parameters(flows: ModuleType) -> None:
    """Prefect would import FastAPI, only to turn a flow's few parameters into JSON."""
    from prefect import Flow

    for flow in (value for value in vars(flows).values() if isinstance(value, Flow)):
        flow.serialize_parameters = partial(to_jsonable_python, fallback=repr)  # type: ignore[method-assign]


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """Importing Prefect makes millions of lasting objects, which collections would only walk through."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if is_command():
            gc.freeze()
        if was_enabled:
            gc.enable()
