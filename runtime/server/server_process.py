"""A Prefect server of our own. Arguments: a scratch folder, and the number of a listening socket.

If that folder is also its home, it keeps no history: see `one_run.py`. Its database is then a copied one.
"""

import asyncio
import contextlib
import gc
import os
import shutil
import signal
import socket
import sqlite3
import sys
import threading
import time
from importlib.metadata import version
from pathlib import Path

from ...config.caches import cache_folder


def main() -> None:
    folder, listener = Path(sys.argv[1]), int(sys.argv[2])
    gc.disable()  # Importing Prefect makes millions of lasting objects, which collections would only walk through.
    is_throwaway = Path(os.environ["PREFECT_HOME"]) == folder
    threading.Thread(target=_end_with_parent, args=[folder, is_throwaway], daemon=True).start()
    os.environ["PREFECT_LOGGING_SERVER_LEVEL"] = "ERROR"
    import uvicorn

    if is_throwaway:
        # Prefect imports this store but never uses it here, and its type checks take a twentieth of the start.
        os.environ["PY_KEY_VALUE_DISABLE_BEARTYPE"] = "true"
        _empty_database(folder / "prefect.db")
        from . import one_run

        app = one_run.create_app(os.environ["PREFECT_SERVER_API_AUTH_STRING"])
    else:
        from prefect.server.api.server import create_app

        app = create_app(final=True)
    gc.freeze()
    gc.enable()
    config = uvicorn.Config(
        app, log_level="error", timeout_keep_alive=3600, ws_ping_interval=None, timeout_graceful_shutdown=2
    )
    uvicorn.Server(config).run(sockets=[socket.socket(fileno=listener)])


def _end_with_parent(folder: Path, is_throwaway: bool) -> None:
    while os.read(0, 1024):
        pass
    shutil.rmtree(folder, ignore_errors=True)
    if not is_throwaway:
        # The newest task states wait in memory for a few seconds, and are saved only by an orderly end.
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(15)
    os._exit(0)


def _empty_database(database: Path) -> None:
    """Copied from the user's cache, because Prefect's migrations take longer than many whole runs."""
    template = cache_folder() / f"prefect-{version('prefect')}.db"
    with contextlib.suppress(OSError, sqlite3.Error):
        shutil.copyfile(template, database)
        with contextlib.closing(sqlite3.connect(database)) as connection:
            connection.execute("select count(*) from flow_run")
            if connection.execute("pragma quick_check").fetchone() == ("ok",):
                return
    database.unlink(missing_ok=True)

    from prefect.server.database import provide_database_interface

    asyncio.run(provide_database_interface().create_db())
    with contextlib.suppress(OSError, sqlite3.Error):
        template.parent.mkdir(parents=True, exist_ok=True)
        partial = template.with_suffix(f".{os.getpid()}")
        with contextlib.closing(sqlite3.connect(database)) as connection:
            connection.execute("vacuum into ?", [str(partial)])
        partial.replace(template)


if __name__ == "__main__":
    main()
