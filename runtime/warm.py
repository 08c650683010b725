"""Keeping a process's services for its next run, as in a notebook."""

import atexit
import contextlib
import os
import threading
from collections.abc import Callable, Hashable, Iterator
from typing import Generic, TypeVar

from ..config.errors import CodawatchError

Value = TypeVar("Value")

# They hold some hundred megabytes each, which are given back after so long without a run.
KEPT_S = 900.0


class Warm(Generic[Value]):
    """One set at a time. `check` raises if they are no longer fit for use."""

    def __init__(self, check: Callable[[Value], None]) -> None:
        self._check, self._lock = check, threading.RLock()
        self._kept: tuple[Hashable, Value, contextlib.ExitStack, threading.Timer] | None = None
        os.register_at_fork(after_in_child=self._forget)

    def _forget(self) -> None:
        self._lock, self._kept = threading.RLock(), None

    def end(self) -> None:
        with self._lock:
            kept, self._kept = self._kept, None
            if kept:
                kept[3].cancel()
                kept[2].close()

    @contextlib.contextmanager
    def using(self, key: Hashable, start: Callable[[contextlib.ExitStack], Value], keep: bool) -> Iterator[Value]:
        """Those that were kept under an equal key, or else new ones. After any failure they are ended."""
        with contextlib.ExitStack() as stack:
            value = self._taken(key, stack) or start(stack)
            yield value
            if keep:
                timer = threading.Timer(KEPT_S, self.end)
                timer.daemon = True
                with self._lock:
                    self.end()
                    self._kept = key, value, stack.pop_all(), timer
                    timer.start()
                # Last in, so that it runs before Dask's own handlers.
                atexit.unregister(self.end)
                atexit.register(self.end)

    def _taken(self, key: Hashable, stack: contextlib.ExitStack) -> Value | None:
        with self._lock:
            if self._kept and self._kept[0] == key:
                with contextlib.suppress(CodawatchError):
                    _, value, theirs, timer = self._kept
                    self._check(value)
                    timer.cancel()
                    stack.push(theirs)
                    self._kept = None
                    return value
            self.end()
        return None
