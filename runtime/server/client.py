"""Prefect's settings and logging in the process that launches a flow, for the length of one run."""

import contextlib
import logging
import os
import time
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import urlsplit

from ...config.caches import home_for_prefect, library_caches
from ...config.errors import CodawatchError, describe
from ..child import QUIET
from ..proxies import direct_to
from ..time_limits import within
from .embedded import EmbeddedServer, Server

_START_LIMIT_S = 300


def client_environment(server: EmbeddedServer | None) -> contextlib.AbstractContextManager[None]:
    """Prefect is to be imported and used inside it."""
    api = server.client_environment() if server else direct_to(None)
    return _environment(QUIET | library_caches() | home_for_prefect() | api)


@contextlib.contextmanager
def prefect_client(server: EmbeddedServer | None, verbose: bool) -> Iterator[Callable[[], None]]:
    """Gives a function that waits until the API answers."""
    from prefect import settings

    from .states import keep_servers_apart
    from .task_settings import one_certificate

    url = os.environ["PREFECT_API_URL"]
    updates: dict[Any, Any] = {
        settings.PREFECT_API_URL: url,
        settings.PREFECT_SERVER_ALLOW_EPHEMERAL_MODE: False,
        settings.PREFECT_SERVER_ANALYTICS_ENABLED: False,
    }
    if server:
        keep_servers_apart()
        updates[settings.PREFECT_API_AUTH_STRING] = server.auth
        updates[settings.PREFECT_API_KEY] = ""
        updates[settings.PREFECT_LOGGING_TO_API_ENABLED] = False
        updates[settings.PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED] = False
    if url.startswith("http://") and (certificate := one_certificate()):
        updates[settings.PREFECT_API_SSL_CERT_FILE] = certificate
    apart = _apart_from_the_caller() if server else contextlib.nullcontext()
    with settings.temporary_settings(updates), apart, _console(verbose):
        try:
            yield lambda: wait_for_api(url, server)
        finally:
            if not server:
                send_pending()


def send_pending(timeout_s: float = 20) -> None:
    """Prefect sends task states and logs from background threads, which must finish before a process ends."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    def drain() -> None:
        for worker in (EventsWorker, APILogWorker):
            worker.drain_all(timeout=timeout_s)

    # Beside a running event loop, as in a notebook, Prefect would hand back a coroutine and not wait.
    with contextlib.suppress(TimeoutError):
        within(2 * timeout_s + 1, drain)


@contextlib.contextmanager
def _apart_from_the_caller() -> Iterator[None]:
    """The caller may be a flow or a task on another server. Ours knows nothing of its run, or of its tags' limits."""
    from prefect import context

    theirs = context.FlowRunContext, context.TaskRunContext, context.SyncClientContext, context.AsyncClientContext
    with context.TagsContext(), contextlib.ExitStack() as stack:
        for variable in (kind.__var__ for kind in theirs):
            stack.callback(variable.reset, variable.set(None))  # type: ignore[arg-type]
        yield


@contextlib.contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    before = {key: os.environ.get(key) for key in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for key, value in before.items():
            if value is None:
                os.environ.pop(key, None)
            else:
                os.environ[key] = value


@contextlib.contextmanager
def _console(verbose: bool) -> Iterator[None]:
    """Keep Prefect's and Dask's log lines off the terminal. The API still gets Prefect's."""
    import distributed  # noqa: F401 (it sets up its logging when imported)
    from prefect.logging.configuration import ensure_logging_setup
    from prefect.logging.handlers import PrefectConsoleHandler

    ensure_logging_setup()

    def wanted(record: logging.LogRecord) -> bool:
        return verbose or not record.name.startswith(("prefect", "distributed", "tornado", "asyncio"))

    handlers = [h for name in ("prefect._internal", "distributed") for h in logging.getLogger(name).handlers]
    handlers += [handler for handler in logging.getLogger().handlers if isinstance(handler, PrefectConsoleHandler)]
    for handler in handlers:
        handler.addFilter(wanted)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(wanted)


def wait_for_api(url: str, server: Server | None) -> None:
    import httpx

    deadline = time.monotonic() + _START_LIMIT_S
    while server:
        server.check_alive("The embedded Prefect server")
        with contextlib.suppress(httpx.TransportError):
            httpx.get(f"{url}/health", timeout=2, trust_env=False, verify=False)
            return
        if time.monotonic() > deadline:
            raise CodawatchError(f"The embedded Prefect server did not start within {_START_LIMIT_S} s.")
        time.sleep(0.1)
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            parts = urlsplit(url)
            where = parts._replace(netloc=parts.netloc.rpartition("@")[2], query="").geturl()
            raise CodawatchError(
                f"The Prefect API at {where} does not answer ({describe(error).partition(':')[0]}). "
                "Start it, or unset PREFECT_API_URL to use an embedded server."
            )
