"""What every stage's task has in common: one batch in, a cache key from its identity, retries."""

import contextlib
import ctypes
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, wraps
from typing import Any, Generic, TypeVar

from prefect import Task, get_run_logger, task
from prefect.context import TaskRunContext

from ..config.errors import CodawatchError, SettingsError
from ..config.settings import Config, Resources
from ..config.version import VERSION
from ..storage.layout import Damaged
from ..storage.store import LockLost, Store
from .server.states import keep_servers_apart

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3

Unit = TypeVar("Unit")
Result = TypeVar("Result")


class Batch(Generic[Unit]):
    """Some seconds of work, as references into the store and the source.

    This is no dataclass, because Prefect would walk through all of one in search of futures.
    """

    def __init__(self, settings: Resources, lease: str | None, name: str, identity: str, units: Sequence[Unit]) -> None:
        self.settings = settings
        self.lease = lease
        self.name = name
        self.identity = identity
        self.units = units
        self.version = VERSION

    @property
    def config(self) -> Config:
        """The settings, for the monitor's tasks. Other flows put what their tasks need into the units."""
        assert isinstance(self.settings, Config)
        return self.settings

    def __repr__(self) -> str:
        return self.name

    def __dask_tokenize__(self) -> str:
        """Or Dask would pickle all the units twice more, to name the task."""
        return self.identity

    def __setstate__(self, state: dict[str, Any]) -> None:
        # On a worker, this is the last of our code to run before Prefect reports the task's first state.
        keep_servers_apart()
        self.__dict__.update(state)

    def store(self) -> Store:
        # A worker may have joined since the cluster was checked.
        if self.version != VERSION:
            raise CodawatchError(f"A worker has codawatch {VERSION}, but the run has {self.version}.")
        store = Store(self.settings.store, self.lease)
        store.check_lock()
        store.keep_copies(self.settings.cluster.copies_gb)
        return store


@dataclass(frozen=True)
class Done(Generic[Result]):
    """A task's result, and the processor time that its own work took."""

    result: Result
    cpu_s: float


def stage_task(function: Callable[[Batch[Unit]], Result]) -> Task[..., Done[Result]]:
    @wraps(function)
    def timed(batch: Batch[Unit]) -> Done[Result]:
        _keep_freed_memory()
        give_memory_back()
        started = time.thread_time()
        done = Done(function(batch), time.thread_time() - started)
        if TaskRunContext.get():
            get_run_logger().info("Did %d units in %.1f s of processor time.", len(batch.units), done.cpu_s)
        return done

    return task(
        name=function.__name__,
        task_run_name=f"{function.__name__} {{batch.name}}",
        cache_key_fn=_cache_key,
        persist_result=True,
        retries=3,
        retry_condition_fn=_worth_retrying,
    )(timed)


@cache
def _keep_freed_memory() -> None:
    """glibc returns each large array to the system, and the page faults for the next cost a quarter of a stage."""
    with contextlib.suppress(OSError, AttributeError):
        mallopt = ctypes.CDLL(None).mallopt
        # A day at 100 Hz needs the second, which an older glibc refuses.
        for megabytes in (32, 40):
            mallopt(_M_MMAP_THRESHOLD, megabytes << 20)
        mallopt(_M_TRIM_THRESHOLD, 128 << 20)


def give_memory_back() -> None:
    """What was freed and kept, in pieces that other work may not fit into."""
    with contextlib.suppress(OSError, AttributeError):
        ctypes.CDLL(None).malloc_trim(0)


def _cache_key(context: Any, parameters: dict[str, Any]) -> str:
    return f"{context.task.name}-{parameters['batch'].identity}"


def _worth_retrying(task: Any, run: Any, state: Any) -> bool:
    return not isinstance(state.data, Damaged | LockLost | SettingsError)
