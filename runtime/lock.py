"""One writer at a time, with no manual step after a crash.

A run announces itself with an object in `locks/`, and goes ahead only if it then sees no other. The object's
name identifies the process, so on the same machine a dead run is recognised at once. Elsewhere it is
recognised by its heartbeat having stopped; no two clocks are compared.
"""

import contextlib
import functools
import math
import os
import random
import re
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

import psutil

from ..config.digest import digest
from ..config.errors import CodawatchError
from ..storage.objects import Objects, StoreError
from ..storage.store import LOCKS, Store
from .time_limits import heartbeat

HEARTBEAT_S = 2.0
DEAD_AFTER_S = 60.0
# Leases of this process that could not be deleted, because the store was out of reach.
_abandoned: set[str] = set()


class Busy(CodawatchError):
    """Another run holds the store."""


@contextlib.contextmanager
def locked(objects: Objects, notify: Callable[[str], None] = lambda _: None, wait_s: float = 0) -> Iterator[str]:
    """Hold the store, and give the lease that `Store.check_lock` looks for. A live run is waited for up to `wait_s`."""
    host = re.sub(r"[^A-Za-z0-9.-]", "-", socket.gethostname())
    lease = f"{LOCKS}/{host}_{_machine()}_{os.getpid()}_{_started(os.getpid())}_{uuid.uuid4().hex[:8]}"
    stop = threading.Event()

    def beat() -> None:
        while not stop.wait(HEARTBEAT_S):
            with heartbeat, contextlib.suppress(StoreError):
                if objects.exists(lease):
                    objects.touch(lease)

    heart = threading.Thread(target=beat, name="codawatch-lock", daemon=True)
    try:
        _acquire(objects, lease, notify, wait_s)
        heart.start()
        yield lease
    finally:
        stop.set()
        if heart.is_alive():
            heart.join()
        try:
            objects.delete([lease])
        except StoreError as error:
            _abandoned.add(lease)
            if heart.ident:
                notify(f"The lock stays in the store, for the next run to remove. {error}")


def _acquire(objects: Objects, lease: str, notify: Callable[[str], None], wait_s: float) -> None:
    tell, deadline = functools.cache(notify), time.monotonic() + wait_s
    while True:
        try:
            _outlast_others(objects, tell)
        except Busy as busy:
            if time.monotonic() >= deadline:
                raise
            tell(str(busy).replace("Try again later.", "Waiting for it to end."))
            time.sleep(HEARTBEAT_S)
            continue
        objects.touch(lease)
        if list(_leases(objects)) == [lease]:
            return
        objects.delete([lease])
        time.sleep(random.uniform(0.05, 0.5))


def _leases(objects: Objects) -> dict[str, str]:
    return {key: stamp for key, stamp in objects.walk(LOCKS) if key.count("_") == 4}


def _outlast_others(objects: Objects, notify: Callable[[str], None]) -> None:
    seen: dict[str, tuple[str, float]] = {}
    deleted: dict[str, float] = {}
    while leases := _leases(objects):
        for key, stamp in leases.items():
            host, machine, pid, started, _ = key.removeprefix(f"{LOCKS}/").split("_")
            if key not in seen and machine != _machine():
                notify(f"Waiting up to {DEAD_AFTER_S:.0f} s to see whether the run on {host} is still alive.")
            first_stamp, since = seen.setdefault(key, (stamp, time.monotonic()))
            if stamp != first_stamp:
                raise Busy(f"Another run (process {pid} on {host}) is using {objects.location}. Try again later.")
            gone = key in _abandoned or (machine == _machine() and _started(int(pid)) != started)
            if time.monotonic() - deleted.get(key, math.inf) > DEAD_AFTER_S:
                raise StoreError(f"The lock {objects.location}/{key} of a dead run is still there after deleting it.")
            if key not in deleted and (gone or time.monotonic() - since > DEAD_AFTER_S):
                objects.delete([key])
                deleted[key] = time.monotonic()
        time.sleep(0.1)


def _started(pid: int) -> str | None:
    """Seconds from boot to the start of a live process, which tell it from a later one with the same number."""
    try:
        process = psutil.Process(pid)
        if process.status() != psutil.STATUS_ZOMBIE:
            return str(round(100 * (process.create_time() - psutil.boot_time())))
    except psutil.Error:
        pass
    return None


def _machine() -> str:
    """The same for exactly those processes that see one another's numbers."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text()
        return digest(boot, Path("/proc/self/ns/pid").readlink(), os.getuid())[:8]
    except OSError:
        return digest(socket.gethostname(), uuid.getnode())[:8]


@contextlib.contextmanager
def holding(store: Store, notify: Callable[[str], None], wait_s: float = 0) -> Iterator[None]:
    """`locked`, with the lease in the store. A first run that is refused leaves nothing behind."""
    is_new = store.attrs() is None
    try:
        with locked(store.objects, notify, wait_s) as store.lease:
            yield
    finally:
        with contextlib.suppress(OSError, CodawatchError):
            if is_new and store.attrs() is None:
                # Only empty folders can be removed this way.
                Path(store.location, LOCKS).rmdir()
                Path(store.location).rmdir()
