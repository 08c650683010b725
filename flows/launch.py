"""Starting a flow from a command or a script."""

import contextlib
import gc
import os
from collections.abc import Iterator
from importlib import import_module
from typing import TYPE_CHECKING

from .download_plan import missing_parts, up_to_date
from .prefect_setup import prefect_client
from .proxies import unusable_proxies
from .reporting import Reporter, Summary
from .run import Request, Run, open_run
from .services import WORKER_BYTES, EmbeddedServer, LocalWorkers
from .watch import watched_run

if TYPE_CHECKING:
    from ..storage.gather_dataset import Gathered
    from .gather_request import Comparison
    from .tuning import Curve

_GATHER_WORKER_BYTES = 2 << 30


def launch(request: Request, reporter: Reporter | None = None) -> Summary:
    with watched_run(request, reporter or Reporter()) as run:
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


def launch_gather(
    request: Request, sources: list[str], reporter: Reporter | None = None, comparison: "Comparison | None" = None
) -> "tuple[list[Gathered], list[str]]":
    """One gather, or one for each trial of the comparison; and the warnings."""
    with open_run(request, reporter) as run:
        if (found := _stored_gathers(run, sources, comparison)) is None:
            with _services(run, ".gathering", _GATHER_WORKER_BYTES):
                from .gathering import gather

                found = gather(request.name, sources, request.start, request.end, comparison)
        return found, run.warnings


def _stored_gathers(run: Run, sources: list[str], comparison: "Comparison | None") -> "list[Gathered] | None":
    if run.is_new or run.survey.new or run.store.damage() or next(missing_parts(run), None):
        return None
    from .gather_request import plans_for

    found = []
    for plan in plans_for(run, sources, comparison):
        if not plan.is_done():
            return None
        found.append(plan.gathered())
    return found


@contextlib.contextmanager
def _services(run: Run, flows: str = ".monitor", worker_bytes: int = WORKER_BYTES) -> Iterator[None]:
    run.reporter.note("Starting Prefect and Dask.")
    cluster = run.config.cluster
    for name in unusable_proxies():
        run.warn(f"{name} is no HTTP or socks5:// proxy, so this run does without it.")
    with contextlib.ExitStack() as stack:
        # Both take seconds to import what they need, so they start before this process does the same.
        server = None if os.environ.get("PREFECT_API_URL") else stack.enter_context(EmbeddedServer(cluster.host))
        run.keeps_history = server is None
        if cluster.is_local:
            run.workers = stack.enter_context(LocalWorkers(cluster.workers, server, worker_bytes))
        with _collector_paused():
            wait_until_ready = stack.enter_context(prefect_client(run, server))
            import_module(flows, __package__)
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
