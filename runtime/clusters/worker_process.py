"""The local Dask workers' parent. It replaces any worker that dies, and Dask then runs that worker's tasks again.

Arguments: a scratch folder, how many (0: as many as fit), the bytes each needs, and a module to import for all.
It reads the scheduler's address from standard input. Dask's own `LocalCluster` would import the user's script again
in every worker, and everything else once for each.
"""

import contextlib
import ctypes
import gc
import multiprocessing
import os
import shutil
import sys
import threading
import time
from importlib import import_module
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

_M_ARENA_MAX = -8
# In the scratch folder: the exit code of the last worker that died.
LAST_EXIT = "last-exit"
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


def keep_workers(folder: str, count: int, bytes_each: int, preload: str) -> None:
    gc.disable()
    from dask.system import CPU_COUNT
    from distributed.system import MEMORY_LIMIT

    import_module(preload)
    count = count or max(1, min(CPU_COUNT, MEMORY_LIMIT // bytes_each - 1))
    address = os.read(0, 1024).decode().strip()
    gc.freeze()
    gc.enable()
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    workers: list[Any] = []
    while address:
        for worker in [worker for worker in workers if not worker.is_alive()]:
            workers.remove(worker)
            with contextlib.suppress(OSError):
                (partial := Path(folder, f"{LAST_EXIT}.partial")).write_text(str(worker.exitcode))
                partial.replace(partial.with_name(LAST_EXIT))
        while len(workers) < count:
            workers.append(context.Process(target=_work, args=(address, folder, os.getpid())))
            workers[-1].start()
        if 0 in wait([0, *(worker.sentinel for worker in workers)]):
            break
        time.sleep(0.2)
    for worker in workers:
        worker.kill()
        worker.join()
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def _work(address: str, folder: str, parent: int) -> None:
    import asyncio

    import dask
    from distributed import Worker

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    async def serve() -> None:
        options: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}
        async with Worker(address, nthreads=1, memory_limit=0, local_directory=folder, **options) as worker:
            await worker.finished()

    with contextlib.suppress(OSError, AttributeError):
        # A thread's own heap is too small to keep a day's samples for the next, as `batch.py` would have it.
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
    threading.Thread(target=end_with_parent, daemon=True).start()
    with dask.config.set(DASK_SETTINGS), contextlib.suppress(KeyboardInterrupt):
        asyncio.run(serve())


if __name__ == "__main__":
    keep_workers(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), sys.argv[4])
