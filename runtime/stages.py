"""Showing a run in Prefect as its stages: each a task that follows the one before, and holds its batches."""

from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Prefect is not shown a stage's arguments: it would walk through them, and send them along with every batch.
_call: ContextVar[Callable[[], None]] = ContextVar("call")
_before: ContextVar[tuple[Any, list[Any]]] = ContextVar("before", default=(None, []))


def _stage() -> None:
    _call.get()()


def stage(name: str) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """The function runs where the flow does."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        shown = task(name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False, retries=0)(_stage)

        @wraps(function)
        def staged(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
            results, (run, before) = [], _before.get()
            held = _call.set(lambda: results.append(function(*arguments, **options)))
            try:
                state = shown(wait_for=before if run == flow_run.id else [], return_state=True)
            finally:
                _call.reset(held)
            state.result()
            _before.set((flow_run.id, [state]))
            return results.pop()

        return staged

    return decorate
