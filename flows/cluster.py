"""The Dask cluster that a run's tasks go to."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Iterator
from typing import Any

import dask
from distributed import Client, LocalCluster
from prefect.settings import PREFECT_API_URL
from prefect_dask import DaskTaskRunner

from ..config.errors import CodawatchError, describe
from .managed_clusters import start_managed
from .prefect_setup import send_pending
from .preflight import check_workers
from .run import Run
from .services import LocalWorkers

# Dask's own monitoring would take a noticeable share of a small machine.
DASK_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


@contextlib.contextmanager
def open_cluster(run: Run) -> Iterator[DaskTaskRunner]:
    settings, address = run.config.cluster, run.config.cluster.address
    options: dict[str, object] = {"timeout": 20}
    with contextlib.ExitStack() as stack:
        if address is None:
            stack.enter_context(dask.config.set(DASK_SETTINGS))
            if settings.is_local:
                run.workers = run.workers or stack.enter_context(LocalWorkers(settings.workers))
                # With no address for its HTTP server, a scheduler takes port 8787 even without a dashboard.
                quiet = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
                local = LocalCluster(n_workers=0, host="127.0.0.1", scheduler_kwargs=quiet, silence_logs=logging.ERROR)
                address = stack.enter_context(local).scheduler_address
                run.workers.connect(address)
            else:
                managed = stack.enter_context(start_managed(settings))
                address, options["security"] = managed.scheduler_address, getattr(managed, "security", None)
        runner = stack.enter_context(DaskTaskRunner(address=address, client_kwargs=options))
        try:
            client = runner.client
        except (OSError, ValueError) as error:
            raise CodawatchError(
                f"cluster.address: no Dask scheduler answers at {address} ({describe(error)})"
            ) from error
        _wait_for_a_worker(run, client)
        if not settings.is_local:
            check_workers(run, client)
        if settings.address:
            client.run(_report_to, PREFECT_API_URL.value(), on_error="ignore")
        try:
            yield runner
        except Exception:
            _flush_workers(run, client)
            raise
        _flush_workers(run, client)


def _flush_workers(run: Run, client: Client) -> None:
    """Workers that end with the run must first tell Prefect of their last tasks."""
    if run.keeps_history and not run.config.cluster.address:
        with contextlib.suppress(OSError):
            client.run(_send_pending, on_error="ignore")


async def _report_to(api_url: str, dask_worker: Any) -> None:
    """A worker keeps sending task states to the first Prefect server that it met, until that link is closed."""
    if getattr(dask_worker, "codawatch_api_url", None) != api_url:
        dask_worker.codawatch_api_url = api_url
        await asyncio.to_thread(send_pending, 2)


async def _send_pending() -> None:
    await asyncio.to_thread(send_pending, 10)


def _wait_for_a_worker(run: Run, client: Client) -> None:
    started, told = time.monotonic(), False
    while not client.nthreads():
        waited_s = time.monotonic() - started
        if run.workers:
            run.workers.check_alive("The local Dask cluster")
        elif waited_s > 5 and not told:
            run.reporter.note("Waiting for a worker to join the Dask cluster.")
            told = True
        if waited_s > run.config.cluster.wait_s:
            raise CodawatchError(f"No worker joined the Dask cluster within cluster.wait_s ({waited_s:.0f} s).")
        time.sleep(0.05 if waited_s < 30 else 1)
