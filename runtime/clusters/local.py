"""The local Dask cluster: its scheduler in this process, and its workers as child processes."""

import contextlib
import logging
import os
import re
import signal
import threading
from functools import cached_property, partial
from importlib import import_module
from typing import NamedTuple

from ..child import Child, without_prefect
from ..proxies import direct_to
from ..server.embedded import Server
from .worker_process import DASK_SETTINGS, LAST_EXIT, keep_workers

WORKER_BYTES = 1 << 30
# The flow and each worker would otherwise import these for themselves.
_NEEDED_BY_ALL = ("distributed", "email.policy", "multiprocessing.synchronize", "numcodecs")
_END_OF_A_TRACEBACK = re.compile(r"^Traceback .*\n(?: .*\n)+(.+)", re.MULTILINE)


class LocalWorkers(Child):
    """Single-threaded Dask workers, which share the module `preload`."""

    def __init__(
        self, count: int | None, preload: str, server: Server | None = None, bytes_each: int = WORKER_BYTES
    ) -> None:
        super().__init__()
        self._arguments, self._scheduler = (count or 0, bytes_each, preload), contextlib.ExitStack()
        self._environment = without_prefect() | server.client_environment() if server else os.environ | direct_to(None)

    def start(self) -> None:
        """They import what they need while they wait for the scheduler."""
        self._start(f"{__package__}.worker_process", *self._arguments, environment=self._environment)

    def fork(self) -> None:
        """In place of `start`, once this process has itself imported most of that."""
        for name in _NEEDED_BY_ALL:
            import_module(name)
        self._fork(partial(keep_workers, str(self.folder), *self._arguments), self._environment)

    @cached_property
    def address(self) -> str:
        """The scheduler starts when it is first asked for."""
        import dask
        from distributed import LocalCluster

        self.check_alive("The local Dask cluster")
        errors_only = _ErrorsOnly()
        for logger in map(logging.getLogger, ("distributed.scheduler", "distributed.core", "distributed.batched")):
            logger.addFilter(errors_only)
            self._scheduler.callback(logger.removeFilter, errors_only)
        # With no address for its HTTP server, a scheduler takes port 8787 even without a dashboard.
        quiet = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
        with dask.config.set(DASK_SETTINGS):
            local = LocalCluster(n_workers=0, host="127.0.0.1", scheduler_kwargs=quiet, silence_logs=False)
        address = self._scheduler.enter_context(local).scheduler_address
        errors_only.thread = local.sync(_thread)
        assert self._process and self._process.stdin
        self._process.stdin.write(f"{address}\n".encode())
        self._process.stdin.flush()
        return address

    def cause_of_death(self) -> str:
        """Of the last worker that died. Dask only points to the workers' log, which goes with the scratch folder."""
        with contextlib.suppress(OSError):
            code = int((self.folder / LAST_EXIT).read_text())
            if code == -signal.SIGKILL:
                return "killed, most likely for want of memory. Free some, or lower cluster.workers"
            if code < 0:
                return f"signal {-code} ({signal.strsignal(-code)})"
            errors = _END_OF_A_TRACEBACK.findall(self._logged())
            return errors[-1][:400] if errors and not code else f"exit code {code}"
        return "no cause is known"

    def __exit__(self, *details: object) -> None:
        try:
            super().__exit__(*details)
        finally:
            self._scheduler.close()


class _ErrorsOnly(logging.Filter):
    """From our scheduler, which outlives each run's say in what is logged. A user's own cluster has other threads."""

    thread: int | None = None

    def filter(self, record: logging.LogRecord) -> bool:
        return record.levelno >= logging.ERROR or self.thread not in (None, record.thread)


async def _thread() -> int:
    return threading.get_ident()


class Services(NamedTuple):
    """The workers that were started ahead of a flow; and whether its Prefect server outlives it."""

    workers: LocalWorkers | None = None
    keeps_history: bool = True
