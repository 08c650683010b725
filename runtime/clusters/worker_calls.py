"""Calling a function on every Dask worker, beside its tasks, and with a time limit."""

import asyncio
import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from distributed import Client

from ...config.errors import CodawatchError, describe
from ..time_limits import within

_ANSWER_S, _TIDYING_S = 600, 30


@contextlib.contextmanager
def asking_the_scheduler() -> Iterator[None]:
    try:
        yield
    except (OSError, CancelledError) as error:
        raise CodawatchError(f"The Dask cluster stopped answering ({describe(error)}). Run again to go on.") from error


def ask_workers(client: Client, function: Callable[..., Any], *arguments: Any, limit_s: float = _ANSWER_S) -> Any:
    """Each worker's result or exception, by its address."""

    # Defined here so that it travels whole: the worker may have another codawatch, or none.
    async def beside_its_loop(function: Callable[..., Any], *arguments: Any) -> Any:
        return await asyncio.to_thread(function, *arguments)

    return within(limit_s, lambda: client.run(beside_its_loop, function, *arguments, on_error="return"))


def tell_workers(client: Client, function: Callable[..., Any], *arguments: Any) -> None:
    """For tidying up, which no result depends on."""
    with contextlib.suppress(OSError, CancelledError, RuntimeError):
        if client.status == "running":
            ask_workers(client, function, *arguments, limit_s=_TIDYING_S)
