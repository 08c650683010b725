"""What every stage's task has in common: one batch in, a cache key from its identity, retries."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from prefect import Task, task

from ..config.errors import SettingsError
from ..config.settings import Config
from ..storage.layout import Damaged
from ..storage.lock import LockLost
from ..storage.store import Store

Unit = TypeVar("Unit")
Result = TypeVar("Result")


class Batch(Generic[Unit]):
    """Some seconds of work, as references into the store and the source.

    This is no dataclass, because Prefect would walk through all of one in search of futures.
    """

    def __init__(self, config: Config, lease: str | None, name: str, identity: str, units: Sequence[Unit]) -> None:
        self.config = config
        self.lease = lease
        self.name = name
        self.identity = identity
        self.units = units

    def __repr__(self) -> str:
        return self.name

    def store(self) -> Store:
        store = Store(self.config.store, self.lease)
        store.check_lock()
        return store


def stage_task(function: Callable[[Batch[Unit]], Result]) -> Task[..., Result]:
    return task(
        name=function.__name__,
        task_run_name=f"{function.__name__} {{batch.name}}",
        cache_key_fn=_cache_key,
        persist_result=True,
        retries=3,
        retry_condition_fn=_worth_retrying,
    )(function)


def _cache_key(context: Any, parameters: dict[str, Any]) -> str:
    return f"{context.task.name}-{parameters['batch'].identity}"


def _worth_retrying(task: Any, run: Any, state: Any) -> bool:
    return not isinstance(state.data, Damaged | LockLost | SettingsError)
