"""Cutting work into batches, and keeping a bounded number of them in flight."""

import contextlib
import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

import distributed
from prefect import Task
from prefect_dask import DaskTaskRunner

from ..config.caches import cache_folder
from ..config.digest import digest
from ..config.errors import CodawatchError, SettingsError, describe
from ..config.version import VERSION
from ..storage.layout import Damaged
from ..storage.lock import LockLost
from ..storage.objects import StoreError
from ..tasks.batch import Batch, Done
from .run import Run
from .time_limits import pulse
from .worker_calls import ask_workers, asking_the_scheduler, tell_workers

Unit = TypeVar("Unit")
Result = TypeVar("Result")

# A task costs Prefect about a fifth of a second, so a batch should hold far more than that.
BATCH_S = 8.0
SMALLEST_BATCH_S = 1.0
COMMIT_EVERY_S = 10.0
# So many failures in a row mean that the fault is not in the batches.
_GIVE_UP_AFTER = 6


class Incomplete(Exception):
    """A stage left work undone, so the stages after it cannot start."""


@dataclass(frozen=True)
class Work(Generic[Unit, Result]):
    """How to run one stage's task over units of work.

    `seconds` estimates a unit's cost. `name` labels a batch for people, and `count` a unit for progress.
    `stored` says whether the store holds a batch's output; only then may Prefect answer from its cache.
    `limit` bounds the batches in flight on the whole cluster.
    """

    stage: str
    task: Task[..., Done[Result]]
    seconds: Callable[[Unit], float]
    name: Callable[[Sequence[Unit]], str]
    count: Callable[[Unit], int] = lambda _: 1
    stored: Callable[[Sequence[Unit]], bool] = lambda _: False
    limit: int | None = None

    @property
    def key(self) -> str:
        """In a run's summary, where programs find local files under "download" too."""
        return "download" if self.stage == "index" else self.stage


class Dispatcher:
    def __init__(self, run: Run, runner: DaskTaskRunner, cache: Path | None = None) -> None:
        self._run = run
        self._runner = runner
        self._cache = cache or _workers_cache(run, runner.client) / "tasks" / digest(run.store.location)
        # What starts a cluster may hold secrets, and no task needs it.
        self._config = run.config.model_copy(update={"cluster": run.config.cluster.model_copy(update={"options": {}})})

    def for_run(self, run: Run) -> "Dispatcher":
        """On the same cluster, for a variant: its tasks must get its own settings."""
        return Dispatcher(run, self._runner, self._cache)

    def clear_cache(self) -> None:
        """Once all is recorded in the store, no cached result can be asked for again."""
        if self._run.config.cluster.is_local:
            _remove(self._cache)
        else:
            tell_workers(self._runner.client, _remove, self._cache)

    @property
    def threads(self) -> int:
        """A cluster that can grow must be given enough work to want to."""
        with asking_the_scheduler():
            return max(2, sum(self._runner.client.nthreads().values()), self._run.config.cluster.workers or 0)

    def complete(self, work: Work[Unit, Any], units: Sequence[Unit]) -> bool:
        """Whether every unit succeeded."""
        return sum(len(done) for done, _ in self.each(work, units)) == len(units)

    def each(
        self, work: Work[Unit, Result], units: Sequence[Unit], stop: Callable[[], bool] = lambda: False
    ) -> Iterator[tuple[Sequence[Unit], Result]]:
        """Each batch that succeeds, with its result. A failure is recorded on the run, and the rest go on."""
        if not units:
            return
        run, threads = self._run, self.threads
        run.reporter.planned(work.stage, sum(map(work.count, units)))
        waiting = list(_cut(units, work.seconds, threads))[::-1]
        flying: dict[distributed.Future, tuple[Any, Batch[Unit]]] = {}
        failed_in_a_row = 0
        while waiting or flying:
            while waiting and len(flying) < (work.limit or 2 * threads):
                future, batch = self._submit(work, waiting.pop())
                flying[future.wrapped_future] = future, batch
            for finished in self._some_finished(list(flying)):
                future, batch = flying.pop(finished)
                try:
                    done = future.result()
                except (LockLost, SettingsError):
                    raise
                except Damaged:
                    continue  # The task has left a note, and the flow repairs the store from it.
                except Exception as error:
                    run.failures.append(f"{work.task.name} {batch.name}: {describe(error)}")
                    if (failed_in_a_row := failed_in_a_row + 1) >= _GIVE_UP_AFTER:
                        raise failure(run) from error
                    continue
                failed_in_a_row, count = 0, sum(map(work.count, batch.units))
                run.computed[work.key] += count
                run.reporter.spent(work.stage, done.cpu_s)
                run.reporter.advanced(work.stage, count)
                yield batch.units, done.result
            threads, waiting = self.threads, [] if stop() else waiting

    def _submit(self, work: Work[Unit, Any], units: Sequence[Unit]) -> tuple[Any, Batch[Unit]]:
        run, cluster = self._run, self._run.config.cluster
        identity = digest(VERSION, run.store.location, run.identities.correlations, repr(units))
        batch = Batch(self._config, run.store.lease, work.name(units), identity, units)
        task = work.task.with_options(
            result_storage=self._cache,
            refresh_cache=not work.stored(units),
            retries=cluster.retries,
            retry_delay_seconds=[cluster.retry_delay_s * 2**attempt for attempt in range(max(1, cluster.retries))],
        )
        task = task if cluster.retries else _without_retries(task)
        run.tasks[work.key] += 1
        with asking_the_scheduler():
            return self._runner.submit(task, {"batch": batch}), batch

    def _some_finished(self, futures: list[distributed.Future]) -> set[distributed.Future]:
        cluster, client = self._run.config.cluster, self._runner.client
        manned = unmanned = time.monotonic()
        while True:
            pulse()
            with asking_the_scheduler():
                with contextlib.suppress(TimeoutError), client.as_current():
                    return distributed.wait(futures, timeout=5, return_when="FIRST_COMPLETED").done
                has_workers, now = bool(client.nthreads()), time.monotonic()
            if self._run.workers:
                self._run.workers.check_alive("The local Dask cluster")
            manned, unmanned = (now, unmanned) if has_workers else (manned, now)
            if now - manned > cluster.wait_s:
                raise CodawatchError("The cluster has had no worker for cluster.wait_s. Run again to go on.")
            if now - unmanned > cluster.stall_s:
                raise CodawatchError(
                    f"No task has ended for cluster.stall_s ({cluster.stall_s:g} s): a worker hangs, or has too "
                    "little memory. Run again to go on."
                )


def _workers_cache(run: Run, client: distributed.Client) -> Path:
    if run.config.cluster.is_local:
        return cache_folder()
    with asking_the_scheduler():
        folders = {found for found in ask_workers(client, cache_folder).values() if isinstance(found, Path)}
    # Where they differ, each worker expands the "~" for itself.
    return folders.pop() if len(folders) == 1 else Path("~/.cache/codawatch")


def _remove(folder: Path) -> None:
    shutil.rmtree(folder.expanduser(), ignore_errors=True)


def _without_retries(task: Task[..., Any]) -> Task[..., Any]:
    # with_options takes 0 for "leave as it is".
    task.retries = 0
    return task


def _cut(units: Sequence[Unit], seconds: Callable[[Unit], float], threads: int) -> Iterator[Sequence[Unit]]:
    """Batches shrink toward the end of a stage, so that the workers finish together."""
    costs = [seconds(unit) for unit in units]
    remaining = sum(costs)
    first, total = 0, 0.0
    for index, cost in enumerate(costs, 1):
        total += cost
        if total >= min(BATCH_S, max(SMALLEST_BATCH_S, remaining / threads / 1.2)) or index == len(units):
            yield units[first:index]
            first, total, remaining = index, 0.0, remaining - total


def failure(run: Run) -> CodawatchError:
    shown = [f"  {line}" for line in run.failures[:5]] + ["  ..."] * (len(run.failures) > 5)
    count = f"{len(run.failures)} piece{'s' * (len(run.failures) > 1)} of work"
    return CodawatchError(
        "\n".join(
            [f"{count} failed. The rest is stored; once the cause is gone, run again to do what is left.", *shown]
        )
    )


@contextlib.contextmanager
def recording_failures(run: Run) -> Iterator[None]:
    """An error that follows a failed task is most likely its consequence, so the task's is the one to show."""
    try:
        yield
    except CodawatchError as error:
        if run.failures:
            raise failure(run) from error
        raise
    finally:
        with contextlib.suppress(StoreError):
            run.report(failures=run.failures[:100])


def blocks_label(blocks: Sequence[int]) -> str:
    return f"pair block {blocks[0]}" if len(set(blocks)) == 1 else f"pair blocks {min(blocks)} to {max(blocks)}"
