"""The Dask cluster that a run's tasks go to."""

import asyncio
import contextlib
import logging
from collections.abc import Iterator

import dask
from distributed import LocalCluster
from prefect_dask import DaskTaskRunner

from ..config.errors import CodawatchError, describe
from .prefect_setup import send_pending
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
    address = run.config.cluster.address
    with contextlib.ExitStack() as stack:
        if address is None:
            stack.enter_context(dask.config.set(DASK_SETTINGS))
            run.workers = run.workers or stack.enter_context(LocalWorkers(run.config.cluster.workers))
            scheduler = LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None, silence_logs=logging.ERROR)
            address = stack.enter_context(scheduler).scheduler_address
            run.workers.connect(address)
        runner = stack.enter_context(DaskTaskRunner(address=address, client_kwargs={"timeout": 20}))
        try:
            client = runner.client
        except (OSError, ValueError) as error:
            raise CodawatchError(
                f"cluster.address: no Dask scheduler answers at {address} ({describe(error)})"
            ) from error
        _wait_for_a_worker(run, runner)
        try:
            yield runner
        except Exception:
            client.run(send_pending_in_thread, on_error="ignore")
            raise
        client.run(send_pending_in_thread, on_error="ignore")


async def send_pending_in_thread() -> None:
    await asyncio.to_thread(send_pending, 10)


def _wait_for_a_worker(run: Run, runner: DaskTaskRunner) -> None:
    told = False
    while True:
        if run.workers:
            run.workers.check_alive("The local Dask cluster")
        try:
            runner.client.wait_for_workers(1, timeout=5)
        except TimeoutError:
            if not told and not run.workers:
                run.reporter.note("Waiting for a worker to join the Dask cluster.")
                told = True
        else:
            return
