"""The local Dask workers' parent. It replaces any worker that dies, and Dask then runs that worker's tasks again.

Arguments: a scratch folder, how many (0: as many as fit), the bytes each needs, and a module to import for all.
It reads the scheduler's address from standard input. Dask's own `LocalCluster` would import the user's script again
in every worker, and everything else once for each.
"""

import asyncio
import contextlib
import gc
import multiprocessing
import os
import shutil
import sys
import threading
import time
from importlib import import_module
from multiprocessing.connection import wait
from typing import Any


def main() -> None:
    folder = sys.argv[1]
    gc.disable()
    from dask.system import CPU_COUNT
    from distributed.system import MEMORY_LIMIT

    import_module(sys.argv[4])
    count = int(sys.argv[2]) or max(1, min(CPU_COUNT, MEMORY_LIMIT // int(sys.argv[3]) - 1))
    address = sys.stdin.readline().strip()
    gc.freeze()
    gc.enable()
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    workers: list[Any] = []
    while address:
        workers = [worker for worker in workers if worker.is_alive()]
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
    import dask
    from distributed import Worker

    from .opening import DASK_SETTINGS

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    async def serve() -> None:
        options: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}
        async with Worker(address, nthreads=1, memory_limit=0, local_directory=folder, **options) as worker:
            await worker.finished()

    threading.Thread(target=end_with_parent, daemon=True).start()
    with dask.config.set(DASK_SETTINGS), contextlib.suppress(KeyboardInterrupt):
        asyncio.run(serve())


if __name__ == "__main__":
    main()
