"""The Prefect server of `codawatch schedule`: with the UI and the scheduler, and a history that outlives it."""

import contextlib
import fcntl
import os
import secrets
import socket
import sqlite3
import threading
import time
from collections.abc import Callable
from pathlib import Path

import psutil

from ...config.errors import CodawatchError
from .embedded import Server

_SETTINGS = {
    "PREFECT_SERVER_UI_API_URL": "/api",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    # Or runs and their logs are kept for ever.
    "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
}
_USERS_OWN = ("PREFECT_SERVER_SERVICES_", "PREFECT_SERVER_EVENTS_")
_LONGEST_PAUSE_S = 60
# It starts with half of this, and grows by up to a megabyte with each run.
MOST_BYTES = 512 << 20


class LastingServer(Server):
    _grace_s = 20

    def __init__(self, home: Path, port: int, tell: Callable[[str], None]) -> None:
        self.password_file, self._tell = home / "password", tell
        self._ending = threading.Event()
        self._keeper = threading.Thread(target=self._keep, name="codawatch-server", daemon=True)
        try:
            home.mkdir(mode=0o700, exist_ok=True)
            self._claim = _claimed(home, self._grace_s)
            password = _password(self.password_file)
            _set_aside_if_damaged(home / "prefect.db", tell)
        except OSError as error:
            raise CodawatchError(f"Cannot keep Prefect's history in {home}: {error.strerror}.") from None
        settings = _SETTINGS | {name: value for name, value in os.environ.items() if name.startswith(_USERS_OWN)}
        settings["PREFECT_SERVER_UI_STATIC_DIRECTORY"] = str(home / "ui")
        try:
            listener = socket.create_server(("127.0.0.1", port))
        except (OSError, OverflowError) as error:
            os.close(self._claim)
            raise CodawatchError(f"Cannot listen on port {port} ({error}). Choose another with --port.") from None
        super().__init__(listener, password, home, settings, self._claim)

    def keep_running(self) -> None:
        """It is started again if it dies or has grown too large. The port stays open, so requests wait for it."""
        self._keeper.start()

    def _keep(self) -> None:
        pause_s, started = 1, time.monotonic()
        while not self._ending.wait(pause_s):
            try:
                self._end_if_too_large()
                self.check_alive("Prefect's server")
                pause_s = 1 if time.monotonic() - started > _LONGEST_PAUSE_S else pause_s
            except CodawatchError as error:
                self._tell(f"{error}\nIt is started again.")
                try:
                    _set_aside_if_damaged(self._home / "prefect.db", self._tell)
                    self.start()
                except OSError as refusal:
                    self._tell(f"Prefect's server cannot start: {refusal.strerror}.")
                pause_s, started = min(2 * pause_s, _LONGEST_PAUSE_S), time.monotonic()

    def _end_if_too_large(self) -> None:
        with contextlib.suppress(psutil.Error):
            if self._process and psutil.Process(self._process.pid).memory_info().rss > MOST_BYTES:
                self._end()
                raise CodawatchError(f"Prefect's server had grown past {MOST_BYTES >> 20} MiB.")

    def __exit__(self, *details: object) -> None:
        self._ending.set()
        if self._keeper.is_alive():
            self._keeper.join()
        super().__exit__(*details)
        os.close(self._claim)


def _claimed(home: Path, patience_s: float) -> int:
    """The system frees this lock when its holders die. The server of a schedule that was just killed takes a moment."""
    claim, deadline = os.open(home / "lock", os.O_CREAT | os.O_RDWR, 0o600), time.monotonic() + patience_s
    while True:
        try:
            fcntl.flock(claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() < deadline:
                time.sleep(0.2)
                continue
            os.close(claim)
            raise CodawatchError(
                f"Another `codawatch schedule` is using {home}. Stop it, give this project a folder of its own, "
                "or set PREFECT_API_URL to share its server."
            ) from None
        except OSError:
            pass  # Some network disks have no locks.
        return claim


def _password(path: Path) -> str:
    path.touch(0o600)
    if not path.read_text().strip():
        path.write_text(f"codawatch:{secrets.token_urlsafe(18)}\n")
    return path.read_text().strip()


def _set_aside_if_damaged(database: Path, tell: Callable[[str], None]) -> None:
    """It holds only history, which is not worth a monitor that cannot start."""
    if not database.exists():
        return
    try:
        with contextlib.closing(sqlite3.connect(database)) as connection:
            if connection.execute("pragma quick_check").fetchone() == ("ok",):
                return
    except sqlite3.OperationalError:
        return  # It is locked, or the disk is full: that says nothing against it.
    except sqlite3.DatabaseError:
        pass
    for path in database.parent.glob(f"{database.name}*"):
        path.replace(path.with_name(f"damaged-{path.name}"))
    tell(f"Prefect's database was damaged, so its history starts anew. The old one is damaged-{database.name}.")
