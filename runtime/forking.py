"""When a process may be forked, which spares the child its imports, and how."""

import contextlib
import os
import signal
import subprocess
import sys
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import IO

import psutil

from .time_limits import heartbeat

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
_is_command = _may_fork = False


def claim_process() -> None:
    """For a command's own process, before it imports NumPy. A user's could hold anything, and is never forked."""
    global _is_command, _may_fork
    _is_command = True
    if sys.platform == "linux" and "numpy" not in sys.modules:
        os.environ.update(ONE_THREAD)
        _may_fork = True


def is_command() -> bool:
    return _is_command


def may_fork() -> bool:
    """Not beside a thread that could hold a lock: Prefect's after a first run, or that of progress bars."""
    global _may_fork
    may, _may_fork = _may_fork, False
    return may and sys.stderr is sys.__stderr__


class Forked:
    """What is needed of `subprocess.Popen`."""

    def __init__(self, pid: int, stdin: IO[bytes]) -> None:
        self.pid, self.stdin = pid, stdin
        self.returncode: int | None = None

    def poll(self) -> int | None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.wait(0)
        return self.returncode

    def wait(self, timeout: float | None = None) -> None:
        if self.returncode is None:
            try:
                self.returncode = int(psutil.Process(self.pid).wait(timeout) or 0)
            except psutil.NoSuchProcess:
                self.returncode = 0
            except psutil.TimeoutExpired:
                raise subprocess.TimeoutExpired(str(self.pid), timeout or 0) from None


def fork(main: Callable[[], None], log_file: Path, environment: dict[str, str]) -> Forked:
    """The child has a session of its own, and a pipe for its standard input."""
    theirs, ours = os.pipe()
    with heartbeat, warnings.catch_warnings(action="ignore"):  # of threads, which are all idle
        pid = os.fork()
    if not pid:
        try:
            os.setsid()
            os.close(ours)
            log = os.open(log_file, os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
            for number, target in enumerate((theirs, log, log)):
                os.dup2(target, number)
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, signal.SIG_DFL)
            os.environ.clear()
            os.environ.update(environment)
            main()
        except BaseException:
            traceback.print_exc()
            sys.stderr.flush()
        finally:
            os._exit(1)
    os.close(theirs)
    return Forked(pid, os.fdopen(ours, "wb"))
