"""Sending each task's states to the Prefect server of its own run.

Prefect keeps one connection for events in a process, to the first self-hosted server that it met. On a Dask worker
that two projects share, the states of both would go there.
"""

import contextlib
import threading
import time
from functools import cache
from typing import Any

from prefect.events.clients import NullEventsClient, PrefectEventsClient
from prefect.events.worker import EventsWorker, emit_events_to_cloud
from prefect.settings import get_current_settings

from .embedded import FORGETFUL

# A run that was killed cannot close its connection.
_UNUSED_S = 3600
_connections: dict[str, tuple[Any, object, float]] = {}


@cache
def keep_servers_apart() -> None:
    """From now on, this process has a connection for each server that keeps a history."""
    usual = EventsWorker.instance

    def instance(cls: Any, client_type: Any = None) -> Any:
        api = get_current_settings().api
        if client_type or not api.url or emit_events_to_cloud():
            return usual(client_type)
        if api.auth_string and api.auth_string.get_secret_value().startswith(f"{FORGETFUL}:"):
            return usual(NullEventsClient)
        for url, (_, password, used) in list(_connections.items()):
            if password != api.auth_string if url == api.url else time.monotonic() - used > _UNUSED_S:
                close_connection(url, 0.1)
        # Prefect keeps one instance for each set of arguments.
        connection = super(EventsWorker, cls).instance(PrefectEventsClient, (("api_url", api.url),))
        _connections[api.url] = connection, api.auth_string, time.monotonic()
        return connection

    EventsWorker.instance = classmethod(instance)  # type: ignore[assignment]


def close_connection(api_url: str, wait_s: float) -> None:
    """What is pending is sent first, and other servers' connections stay open."""
    with contextlib.suppress(KeyError):
        (closing := threading.Thread(target=_connections.pop(api_url)[0].drain, daemon=True)).start()
        closing.join(wait_s)
