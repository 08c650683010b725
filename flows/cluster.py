"""The Dask cluster that a run's tasks go to."""

import contextlib
import logging
import time
from collections.abc import Iterator

import dask
from distributed import Client, LocalCluster
from prefect.settings import PREFECT_API_URL
from prefect_dask import DaskTaskRunner

from ..config.errors import CodawatchError, describe
from ..tasks.states import close_connection
from .managed_clusters import start_managed
from .prefect_setup import send_pending
from .preflight import check_workers
from .run import Run
from .services import LocalWorkers
from .time_limits import pulse
from .worker_calls import asking_the_scheduler, tell_workers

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
_NO_WORKER = dict.fromkeys(("slurm", "pbs"), " Its job is still queued, or failed: see cluster.options.log_directory.")
_NO_WORKER["kubernetes"] = " The namespace's events say why its pod did not start."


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
                managed = stack.enter_context(start_managed(settings, run.store.location))
                address, options["security"] = managed.scheduler_address, getattr(managed, "security", None)
        runner = stack.enter_context(DaskTaskRunner(address=address, client_kwargs=options))
        try:
            client = runner.client
        except (OSError, ValueError) as error:
            raise CodawatchError(
                f"cluster.address: no Dask scheduler answers at {address} ({describe(error)})"
            ) from error
        with asking_the_scheduler():
            _wait_for_a_worker(run, client)
            if not settings.is_local:
                check_workers(run, client)
        try:
            yield runner
        except Exception:
            _flush_workers(run, client)
            raise
        _flush_workers(run, client)


def _flush_workers(run: Run, client: Client) -> None:
    """Workers must tell Prefect of their last tasks before they end. Those that stay may be serving other runs."""
    if run.config.cluster.address:
        tell_workers(client, close_connection, PREFECT_API_URL.value(), 10 * run.keeps_history)
    elif run.keeps_history:
        tell_workers(client, send_pending, 10)


def _wait_for_a_worker(run: Run, client: Client) -> None:
    started, told = time.monotonic(), False
    while not client.nthreads():
        pulse()
        waited_s = time.monotonic() - started
        if run.workers:
            run.workers.check_alive("The local Dask cluster")
        elif waited_s > 5 and not told:
            run.reporter.note("Waiting for a worker to join the Dask cluster.")
            told = True
        if waited_s > run.config.cluster.wait_s:
            hint = _NO_WORKER.get(run.config.cluster.kind, "")
            raise CodawatchError(f"No worker joined the Dask cluster within cluster.wait_s ({waited_s:.0f} s).{hint}")
        time.sleep(0.05 if waited_s < 30 else 1)
