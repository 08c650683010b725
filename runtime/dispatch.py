"""Cutting work into batches, keeping a bounded number of them in flight, and what happens when one fails.

A batch that raises is retried on its worker, `cluster.retries` times. If its worker dies, Dask gives it to another,
and by its default gives up at the fourth death. A local worker is replaced by `clusters/worker_process.py`, and others
by their queue or their operator. A batch that fails for good is reported and the rest go on; the run then fails, and
the next does only what the store lacks. It fails at once after six such batches in a row, with no worker for
`cluster.wait_s`, or with no batch ending for `cluster.stall_s`.
"""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import distributed
from prefect import Task

from ..config.digest import digest
from ..config.errors import CodawatchError, SettingsError, describe
from ..config.settings import Resources
from ..config.version import VERSION
from ..storage.layout import Damaged
from ..storage.store import LockLost, Store
from .batch import Batch, Done
from .clusters.opening import Cluster, open_cluster
from .clusters.preflight import Probe, for_workers
from .clusters.worker_calls import asking_the_scheduler
from .repair import Incomplete
from .report import Report
from .services import launched
from .time_limits import pulse

Unit = TypeVar("Unit")
Result = TypeVar("Result")

# A task costs Prefect and Dask about a twentieth of a second, so a batch should hold far more than that.
BATCH_S = 8.0
SMALLEST_BATCH_S = 0.5
_SAVE_EVERY_S = 10.0
# So many failures in a row mean that the fault is not in the batches.
_GIVE_UP_AFTER = 6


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


class Dispatcher:
    def __init__(self, config: Resources, lease: str | None, cluster: Cluster, report: Report) -> None:
        self._config, self._lease, self._cluster, self._report = config, lease, cluster, report
        self._settings = digest(VERSION, config.model_dump(mode="json", exclude={"cluster"}))

    def for_settings(self, config: Resources) -> "Dispatcher":
        """On the same cluster, for tasks that must get other settings."""
        return Dispatcher(config, self._lease, self._cluster, self._report)

    @property
    def threads(self) -> int:
        """A cluster that can grow must be given enough work to want to."""
        with asking_the_scheduler():
            return max(2, sum(self._cluster.runner.client.nthreads().values()), self._config.cluster.workers or 0)

    def complete(self, work: Work[Unit, Result], units: Sequence[Unit]) -> list[Result]:
        """Each batch's result. Raises `Incomplete` unless all succeed."""
        done = list(self.each(work, units))
        if sum(len(some) for some, _ in done) < len(units):
            raise Incomplete
        return [result for _, result in done]

    def each(
        self,
        work: Work[Unit, Result],
        units: Sequence[Unit],
        save: Callable[[], None] = lambda: None,
        stop: Callable[[], bool] = lambda: False,
    ) -> Iterator[tuple[Sequence[Unit], Result]]:
        """Each batch that succeeds, with its result. `save` is called every few seconds, and at the end."""
        if not units:
            return
        report, threads = self._report, self.threads
        report.reporter.planned(work.stage, sum(map(work.count, units)))
        waiting = list(_cut(units, work.seconds, threads))[::-1]
        flying: dict[distributed.Future, tuple[Any, Batch[Unit]]] = {}
        failed_in_a_row, saved = 0, time.monotonic()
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
                    continue  # The task has left a note, from which repair.py repairs the store.
                except Exception as error:
                    report.failures.append(f"{work.task.name} {batch.name}: {self._cause(error)}")
                    if (failed_in_a_row := failed_in_a_row + 1) >= _GIVE_UP_AFTER:
                        raise report.failure() from error
                    continue
                failed_in_a_row, count = 0, sum(map(work.count, batch.units))
                report.computed[work.stage] += count
                report.reporter.spent(work.stage, done.cpu_s)
                report.reporter.advanced(work.stage, count)
                yield batch.units, done.result
                if time.monotonic() - saved > _SAVE_EVERY_S:
                    save()
                    saved = time.monotonic()
            threads, waiting = self.threads, [] if stop() else waiting
        save()

    def _cause(self, error: Exception) -> str:
        if isinstance(error, distributed.KilledWorker) and self._cluster.workers:
            return f"each worker that tried it died: {self._cluster.workers.cause_of_death()}"
        return describe(error)

    def _submit(self, work: Work[Unit, Any], units: Sequence[Unit]) -> tuple[Any, Batch[Unit]]:
        settings, identity = self._config.cluster, digest(self._settings, repr(units))
        batch = Batch(for_workers(self._config), self._lease, work.name(units), identity, units)
        task = work.task.with_options(
            result_storage=self._cluster.cache,
            refresh_cache=not work.stored(units),
            retries=max(1, settings.retries),
            retry_delay_seconds=[settings.retry_delay_s * 2**attempt for attempt in range(max(1, settings.retries))],
        )
        task.retries = settings.retries  # with_options takes 0 for "leave as it is".
        self._report.tasks[work.stage] += 1
        with asking_the_scheduler(), self._cluster.settings:
            return self._cluster.runner.submit(task, {"batch": batch}), batch

    def _some_finished(self, futures: list[distributed.Future]) -> set[distributed.Future]:
        settings, client = self._config.cluster, self._cluster.runner.client
        manned = unmanned = time.monotonic()
        while True:
            pulse()
            with asking_the_scheduler():
                with contextlib.suppress(TimeoutError), client.as_current():
                    return distributed.wait(futures, timeout=5, return_when="FIRST_COMPLETED").done
                has_workers, now = bool(client.nthreads()), time.monotonic()
            if self._cluster.workers:
                self._cluster.workers.check_alive("The local Dask cluster")
            manned, unmanned = (now, unmanned) if has_workers else (manned, now)
            if now - manned > settings.wait_s:
                raise CodawatchError("The cluster has had no worker for cluster.wait_s. Run again to go on.")
            if now - unmanned > settings.stall_s:
                raise CodawatchError(
                    f"No task has ended for cluster.stall_s ({settings.stall_s:g} s): a worker hangs, or has too "
                    "little memory. Run again to go on."
                )


@contextlib.contextmanager
def dispatching(config: Resources, store: Store, report: Report, probe: Probe, preload: str) -> Iterator[Dispatcher]:
    """On the cluster that the settings name. Workers run `probe` first, or if they are local, import `preload`."""
    with open_cluster(config, store, report.reporter, launched.get(), probe, preload) as cluster:
        yield Dispatcher(config, store.lease, cluster, report)


def _cut(units: Sequence[Unit], seconds: Callable[[Unit], float], threads: int) -> Iterator[Sequence[Unit]]:
    """Batches shrink toward the end of a stage, so that the workers finish together though each holds two."""
    costs = [seconds(unit) for unit in units]
    remaining = sum(costs)
    first, total = 0, 0.0
    for index, cost in enumerate(costs, 1):
        total += cost
        if total >= min(BATCH_S, max(SMALLEST_BATCH_S, remaining / threads / 3)) or index == len(units):
            yield units[first:index]
            first, total, remaining = index, 0.0, remaining - total
