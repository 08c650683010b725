"""The local Dask workers, as child processes."""

import os
from typing import NamedTuple

from ..child import Child, without_prefect
from ..proxies import direct_to
from ..server.embedded import Server

WORKER_BYTES = 1 << 30


class LocalWorkers(Child):
    """Single-threaded Dask workers, which import what they need while they wait for a scheduler's address."""

    def __init__(
        self, count: int | None, preload: str, server: Server | None = None, bytes_each: int = WORKER_BYTES
    ) -> None:
        super().__init__()
        environment = without_prefect() | server.client_environment() if server else os.environ | direct_to(None)
        self._start(f"{__package__}.worker_process", count or 0, bytes_each, preload, environment=environment)

    def connect(self, address: str) -> None:
        self.check_alive("The local Dask cluster")
        assert self._process.stdin is not None
        self._process.stdin.write(f"{address}\n".encode())
        self._process.stdin.flush()


class Services(NamedTuple):
    """The workers that were started ahead of a flow; and whether its Prefect server outlives it."""

    workers: LocalWorkers | None = None
    keeps_history: bool = True
