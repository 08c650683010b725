"""Limits for waits that have none of their own."""

import contextlib
import contextvars
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import TypeVar

Result = TypeVar("Result")

_LAST_WORDS_S = 120
_last_pulse = time.monotonic()
# Held while the store's lock is renewed. A fork just then could leave the child with a library's lock held for ever.
heartbeat = threading.Lock()


def within(limit_s: float, call: Callable[[], Result]) -> Result:
    """Raises TimeoutError if the call takes longer. It is then left to itself, and does not keep the process alive."""
    outcome: Future[Result] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=contextvars.copy_context().run, args=[work], daemon=True).start()
    return outcome.result(limit_s)


def pulse() -> None:
    """The run is not stuck: it is in a wait that has a limit."""
    global _last_pulse
    _last_pulse = time.monotonic()


@contextlib.contextmanager
def ending_if_stuck(limit_s: float, last_words: Callable[[str], None]) -> Iterator[None]:
    """Ends this process after so long without a pulse.

    A thread that hangs, as on a dead network disk, cannot be interrupted. It would hold the store's lock and the
    schedule's one place for ever.
    """
    done = threading.Event()
    text = f"The run was stuck for {limit_s:.0f} s (cluster.stall_s and cluster.wait_s), and was ended."

    def watch() -> None:
        while not done.wait(min(60, limit_s / 4)):
            if time.monotonic() - _last_pulse > limit_s:
                try:
                    print(f"codawatch: {text}", file=sys.stderr, flush=True)
                    within(_LAST_WORDS_S, lambda: last_words(text))
                finally:
                    os._exit(1)

    pulse()
    threading.Thread(target=watch, name="codawatch-watchdog", daemon=True).start()
    try:
        yield
    finally:
        done.set()
