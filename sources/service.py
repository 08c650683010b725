"""What the web services have in common: credentials, and patience."""

import os
import random
import ssl
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from typing import TypeVar

from ..config.errors import SettingsError, describe
from ..config.settings import Cluster
from .places import SourceError

T = TypeVar("T")


def credentials(service: str) -> tuple[str, str] | None:
    """From the environment of the process that asks, so they never travel with a task."""
    names = [f"CODAWATCH_{service}_{part}" for part in ("USER", "PASSWORD")]
    user, password = (os.environ.get(name, "") for name in names)
    if bool(user) != bool(password):
        raise SettingsError(f"Set both {names[0]} and {names[1]}, or neither.")
    return (user, password) if user else None


def patiently(ask: Callable[[], T], settings: Cluster) -> T:
    """Ask again after a `SourceError`, waiting twice as long each time."""
    for attempt in range(settings.retries):
        try:
            return ask()
        except SourceError:
            time.sleep(settings.retry_delay_s * 2**attempt * random.uniform(1, 1.3))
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
