"""The Dask cluster that a run's tasks go to."""

import contextlib
import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import dask
from distributed import Client
from prefect.settings import PREFECT_API_URL
from prefect_dask import DaskTaskRunner

from ...config.caches import cache_folder
from ...config.digest import digest
from ...config.errors import CodawatchError, describe
from ...config.settings import Resources
from ...storage.store import Store
from ..report import Reporter
from ..server.client import send_pending
from ..server.states import close_connection
from ..server.task_settings import PackedSettings
from ..time_limits import pulse
from .local import LocalWorkers, Services
from .managed import start_managed
from .preflight import Probe, check_workers
from .worker_calls import ask_workers, asking_the_scheduler, tell_workers
from .worker_process import DASK_SETTINGS

_NO_WORKER = dict.fromkeys(("slurm", "pbs"), " Its job is still queued, or failed: see cluster.options.log_directory.")
_NO_WORKER["kubernetes"] = " The namespace's events say why its pod did not start."


class Cluster(NamedTuple):
    """`workers` are ours, if it is local. `cache` is the folder in which its workers keep their tasks' results."""

    runner: DaskTaskRunner
    workers: LocalWorkers | None
    cache: Path
    settings: PackedSettings


@contextlib.contextmanager
def open_cluster(
    config: Resources, store: Store, reporter: Reporter, services: Services, probe: Probe, preload: str
) -> Iterator[Cluster]:
    settings, address, workers = config.cluster, config.cluster.address, services.workers
    options: dict[str, object] = {"timeout": 20}
    with contextlib.ExitStack() as stack:
        if address is None:
            stack.enter_context(dask.config.set(DASK_SETTINGS))
            if settings.is_local:
                if workers is None:
                    (workers := stack.enter_context(LocalWorkers(settings.workers, preload))).start()
                address = workers.address
            else:
                managed = stack.enter_context(start_managed(settings, store.location))
                address, options["security"] = managed.scheduler_address, getattr(managed, "security", None)
        runner = stack.enter_context(DaskTaskRunner(address=address, client_kwargs=options))
        try:
            client = runner.client
        except (OSError, ValueError) as error:
            raise CodawatchError(
                f"cluster.address: no Dask scheduler answers at {address} ({describe(error)})"
            ) from error
        with asking_the_scheduler():
            _wait_for_a_worker(config, client, workers, reporter)
            if not settings.is_local:
                check_workers(config, store.lease or "", client, probe)
            cache = (cache_folder() if settings.is_local else _workers_cache(client)) / "tasks" / digest(store.location)
        try:
            yield Cluster(runner, workers, cache, PackedSettings.current())
        except Exception:
            _flush_workers(client, settings.address, services.keeps_history)
            raise
        # All is recorded in the store, so no cached result can be asked for again.
        _remove(cache) if settings.is_local else tell_workers(client, _remove, cache)
        _flush_workers(client, settings.address, services.keeps_history)


def _workers_cache(client: Client) -> Path:
    folders = {found for found in ask_workers(client, cache_folder).values() if isinstance(found, Path)}
    # Where they differ, each worker expands the "~" for itself.
    return folders.pop() if len(folders) == 1 else Path("~/.cache/codawatch")


def _remove(folder: Path) -> None:
    shutil.rmtree(folder.expanduser(), ignore_errors=True)


def _flush_workers(client: Client, shared_address: str | None, keeps_history: bool) -> None:
    """Workers must tell Prefect of their last tasks before they end. Those that stay may be serving other runs."""
    if shared_address:
        tell_workers(client, close_connection, PREFECT_API_URL.value(), 10 * keeps_history)
    elif keeps_history:
        tell_workers(client, send_pending, 10)


def _wait_for_a_worker(config: Resources, client: Client, workers: LocalWorkers | None, reporter: Reporter) -> None:
    started, told = time.monotonic(), False
    while not client.nthreads():
        pulse()
        waited_s = time.monotonic() - started
        if workers:
            workers.check_alive("The local Dask cluster")
        elif waited_s > 5 and not told:
            reporter.note("Waiting for a worker to join the Dask cluster.")
            told = True
        if waited_s > config.cluster.wait_s:
            hint = _NO_WORKER.get(config.cluster.kind, "")
            raise CodawatchError(f"No worker joined the Dask cluster within cluster.wait_s ({waited_s:.0f} s).{hint}")
        time.sleep(0.02 if waited_s < 30 else 1)
