"""The embedded Prefect server and the local Dask workers, as child processes.

Each child holds one end of a pipe, and ends when it closes. So none outlives the run, however the run ends.
"""

import contextlib
import fcntl
import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, Self

import psutil

from ..config.caches import home_for_prefect, library_caches
from ..config.digest import digest
from ..config.errors import CodawatchError, SettingsError, describe
from .proxies import direct_to

WORKER_BYTES = 1 << 30
_SCRATCH = f"codawatch-run-{digest(socket.gethostname())[:6]}-"
QUIET = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


class _Child:
    """`folder` is scratch space, which the child removes if its parent cannot; and the next run, if both are killed."""

    _grace_s = 0

    def __init__(self) -> None:
        _remove_abandoned_folders()
        try:
            self.folder = Path(tempfile.mkdtemp(prefix=_SCRATCH))
        except OSError as error:
            raise CodawatchError(f"Cannot make a scratch folder ({describe(error)}). Set TMPDIR.") from None
        self._in_use = os.open(self.folder, os.O_RDONLY)
        with contextlib.suppress(OSError):
            fcntl.flock(self._in_use, fcntl.LOCK_SH)

    def _start(self, module: str, *arguments: object, environment: dict[str, str], **options: Any) -> None:
        self.folder.mkdir(mode=0o700, exist_ok=True)  # Systems clear out old temporary files.
        with (self.folder / "log").open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.{module}", str(self.folder), *map(str, arguments)],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=environment | QUIET | ONE_THREAD | library_caches() | home_for_prefect(),
                # A session of its own keeps Ctrl-C away from the child, and lets one signal end all it started.
                start_new_session=True,
                **options,
            )

    def check_alive(self, name: str) -> None:
        if self._process.poll() is not None:
            log = self.folder / "log"
            lines = log.read_text(errors="replace").strip().splitlines()[-5:] if log.exists() else []
            raise CodawatchError("\n".join([f"{name} stopped (exit code {self._process.returncode}).", *lines]))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._end()
        shutil.rmtree(self.folder, ignore_errors=True)
        os.close(self._in_use)

    def _end(self) -> None:
        family = []
        with contextlib.suppress(psutil.Error):
            family = psutil.Process(self._process.pid).children(recursive=True)
        if self._process.stdin:
            with contextlib.suppress(OSError):
                self._process.stdin.close()
        # A child gets a moment to save its history, or to collect its workers, which would linger as zombies.
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(self._grace_s or (2 if family else 0))
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()


def _remove_abandoned_folders() -> None:
    """A folder in use is locked, or only just made. TMPDIR may be shared, so the name has the machine's in it."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_SCRATCH}*"):
        with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
            stack.callback(os.close, number := os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW))
            status = os.fstat(number)
            if status.st_uid == os.getuid() and time.time() - status.st_mtime > 10:
                fcntl.flock(number, fcntl.LOCK_EX | fcntl.LOCK_NB)
                shutil.rmtree(folder)


def _without_prefect() -> dict[str, str]:
    return {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}


class Server(_Child):
    """A Prefect server behind a password. Its state is in `home`, or else thrown away with it."""

    def __init__(
        self, listener: socket.socket, auth: str, home: Path | None, settings: dict[str, str], *held: int
    ) -> None:
        """`held` are open files that the server keeps open for as long as it lives."""
        super().__init__()
        host, port = listener.getsockname()[:2]
        self._listener, self._held, self._home = listener, held, home or self.folder
        self.url, self.auth = f"http://{host}:{port}/api", auth
        self._settings = settings | {"PREFECT_HOME": str(self._home), "PREFECT_SERVER_API_AUTH_STRING": auth}
        self.start()

    def start(self) -> None:
        number, environment = self._listener.fileno(), _without_prefect() | direct_to(self.url) | self._settings
        self._start("server_process", number, environment=environment, pass_fds=[number, *self._held])

    def client_environment(self) -> dict[str, str]:
        own = {"PREFECT_HOME": str(self._home), "PREFECT_API_URL": self.url, "PREFECT_API_AUTH_STRING": self.auth}
        return own | direct_to(self.url)

    def __exit__(self, *details: object) -> None:
        self._listener.close()
        super().__exit__(*details)


class EmbeddedServer(Server):
    """For one run, which alone knows its password. It is on loopback unless told a host."""

    def __init__(self, host: str | None = None) -> None:
        try:
            listener = socket.create_server((host or "127.0.0.1", 0))
        except OSError as error:
            raise SettingsError(f"cluster.host: this machine cannot listen on {host} ({error.strerror}).") from None
        super().__init__(listener, f"codawatch:{secrets.token_urlsafe()}", None, {})
        listener.close()  # If the server dies, its clients must be refused, and not left waiting.


class LocalWorkers(_Child):
    """Single-threaded Dask workers, which import what they need while they wait for a scheduler's address."""

    def __init__(self, count: int | None, server: Server | None = None, bytes_each: int = WORKER_BYTES) -> None:
        super().__init__()
        environment = _without_prefect() | server.client_environment() if server else os.environ | direct_to(None)
        self._start("worker_process", count or 0, bytes_each, environment=environment)

    def connect(self, address: str) -> None:
        self.check_alive("The local Dask cluster")
        assert self._process.stdin is not None
        self._process.stdin.write(f"{address}\n".encode())
        self._process.stdin.flush()
