"""The embedded Prefect server and the local Dask workers, as child processes.

Each child holds one end of a pipe, and ends when it closes. So none outlives the run, however the run ends.
"""

import contextlib
import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Self

import psutil

from ..config.errors import CodawatchError, SettingsError

WORKER_BYTES = 1 << 30
QUIET = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


class _Child:
    """`folder` is scratch space, which the child removes if its parent cannot."""

    _grace_s = 0

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="codawatch-"))

    def _start(self, module: str, *arguments: object, environment: dict[str, str], **options: Any) -> None:
        with (self.folder / "log").open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.{module}", str(self.folder), *map(str, arguments)],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=environment | QUIET | ONE_THREAD,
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
        shutil.rmtree(self.folder, ignore_errors=True)


def _without_prefect() -> dict[str, str]:
    return {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}


class Server(_Child):
    """A Prefect server behind a password. Its state is in `home`, or else thrown away with it."""

    def __init__(self, listener: socket.socket, auth: str, home: Path | None, settings: dict[str, str]) -> None:
        super().__init__()
        self._host, port = listener.getsockname()[:2]
        self._home = home or self.folder
        self.url, self.auth = f"http://{self._host}:{port}/api", auth
        environment = _without_prefect() | {"PREFECT_HOME": str(self._home), "PREFECT_SERVER_API_AUTH_STRING": auth}
        with listener:
            self._start(
                "server_process", listener.fileno(), environment=environment | settings, pass_fds=[listener.fileno()]
            )

    def client_environment(self) -> dict[str, str]:
        bypass = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), self._host]))
        return {
            "PREFECT_HOME": str(self._home),
            "PREFECT_API_URL": self.url,
            "PREFECT_API_AUTH_STRING": self.auth,
            "no_proxy": bypass,
            "NO_PROXY": bypass,
        }


class EmbeddedServer(Server):
    """For one run, which alone knows its password. It is on loopback unless told a host."""

    def __init__(self, host: str | None = None) -> None:
        try:
            listener = socket.create_server((host or "127.0.0.1", 0))
        except OSError as error:
            raise SettingsError(f"cluster.host: this machine cannot listen on {host} ({error.strerror}).") from None
        super().__init__(listener, f"codawatch:{secrets.token_urlsafe()}", None, {})


class LastingServer(Server):
    """With the UI and the scheduler, and a history that outlives it."""

    _grace_s = 20

    def __init__(self, home: Path, listener: socket.socket, auth: str) -> None:
        ui = {"PREFECT_SERVER_UI_API_URL": "/api", "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false"}
        super().__init__(listener, auth, home, ui | {"PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui")})


class LocalWorkers(_Child):
    """Single-threaded Dask workers, which import what they need while they wait for a scheduler's address."""

    def __init__(self, count: int | None, server: Server | None = None, bytes_each: int = WORKER_BYTES) -> None:
        super().__init__()
        environment = _without_prefect() | server.client_environment() if server else dict(os.environ)
        self._start("worker_process", count or 0, bytes_each, environment=environment)

    def connect(self, address: str) -> None:
        self.check_alive("The local Dask cluster")
        assert self._process.stdin is not None
        self._process.stdin.write(f"{address}\n".encode())
        self._process.stdin.flush()
