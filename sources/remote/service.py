"""What the web services have in common: credentials, and patience."""

import os
import random
import ssl
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from typing import TypeVar

from ...config.errors import SettingsError, describe
from ...config.settings import Cluster
from ..places import SourceError

T = TypeVar("T")

# How the refusal of a request that the server calls wrong begins. It says nothing about the data, so it never stands.
REJECTED = "rejected as a bad request"
_LONGEST_WAIT_S = 300


class Busy(SourceError):
    """A failure, with how long the server asks to be left alone."""

    def __init__(self, message: str, wait_s: float = 0.0) -> None:
        super().__init__(message)
        self.wait_s = wait_s

    def wait(self, at_least_s: float = 0.0) -> None:
        """Gives up at once on a wait that is too long for a run, rather than come back early."""
        if self.wait_s > _LONGEST_WAIT_S:
            raise Busy(f"{self}; it asks for no request in the next {self.wait_s / 60:,.0f} minutes", self.wait_s)
        time.sleep(max(self.wait_s, at_least_s))


def credentials(service: str) -> tuple[str, str] | None:
    """From the environment of the process that asks, so they never travel with a task."""
    names = [f"CODAWATCH_{service}_{part}" for part in ("USER", "PASSWORD")]
    user, password = (os.environ.get(name, "") for name in names)
    if bool(user) != bool(password):
        raise SettingsError(f"Set both {names[0]} and {names[1]}, or neither.")
    return (user, password) if user else None


def patiently(ask: Callable[[], T], settings: Cluster) -> T:
    """Ask again after a `SourceError`, waiting twice as long each time, or as long as the server asks."""
    for attempt in range(settings.retries):
        try:
            return ask()
        except SourceError as error:
            busy = error if isinstance(error, Busy) else Busy(str(error))
            busy.wait(settings.retry_delay_s * 2**attempt * random.uniform(1, 1.3))
    return ask()


def require_an_answer(url: str) -> None:
    """Any HTTP status will do, and so will a dispute about TLS: both show that the server can be reached."""
    try:
        urllib.request.urlopen(url, timeout=30).close()
    except urllib.error.HTTPError:
        pass
    except OSError as error:
        if not isinstance(getattr(error, "reason", None), ssl.SSLError):
            raise SourceError(f"{url} does not answer ({describe(error)}).") from None
