"""Child processes: the embedded Prefect server and the local Dask workers.

Each child holds one end of a pipe, and ends when it closes. So none outlives the run, however the run ends.
"""

import contextlib
import fcntl
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import psutil

from ..config.caches import home_for_prefect, library_caches
from ..config.digest import digest
from ..config.errors import CodawatchError, describe
from .forking import ONE_THREAD, Forked, fork

_SCRATCH = f"codawatch-run-{digest(socket.gethostname())[:6]}-"
QUIET = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}


class Child:
    """`folder` is scratch space, which the child removes if its parent cannot; and the next run, if both are killed."""

    _grace_s = 0
    _process: "subprocess.Popen[bytes] | Forked | None" = None

    def __init__(self) -> None:
        _remove_abandoned_folders()
        # Asked now: by the time of a fork, this process may have been lent a home, which would hide that it has none.
        self._additions = QUIET | ONE_THREAD | library_caches() | home_for_prefect()
        try:
            self.folder = Path(tempfile.mkdtemp(prefix=_SCRATCH))
        except OSError as error:
            raise CodawatchError(f"Cannot make a scratch folder ({describe(error)}). Set TMPDIR.") from None
        self._log = self.folder / "log"
        self._in_use = os.open(self.folder, os.O_RDONLY)
        with contextlib.suppress(OSError):
            fcntl.flock(self._in_use, fcntl.LOCK_SH)

    def _start(self, module: str, *arguments: object, environment: dict[str, str], **options: Any) -> None:
        self.folder.mkdir(mode=0o700, exist_ok=True)  # Systems clear out old temporary files.
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", module, str(self.folder), *map(str, arguments)],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=environment | self._additions,
                # A session of its own keeps Ctrl-C away from the child, and lets one signal end all it started.
                start_new_session=True,
                **options,
            )

    def _fork(self, main: Callable[[], None], environment: dict[str, str]) -> None:
        """As `_start`, but the child begins with all that this process has imported. Only if `may_fork`."""
        self._process = fork(main, self._log, environment | self._additions)

    def _logged(self) -> str:
        return self._log.read_text(errors="replace") if self._log.exists() else ""

    def check_alive(self, name: str) -> None:
        if self._process and self._process.poll() is not None:
            lines = self._logged().strip().splitlines()[-5:]
            raise CodawatchError("\n".join([f"{name} stopped (exit code {self._process.returncode}).", *lines]))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._end()
        shutil.rmtree(self.folder, ignore_errors=True)
        os.close(self._in_use)

    def _end(self) -> None:
        if self._process is None:
            return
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


def without_prefect() -> dict[str, str]:
    return {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}
