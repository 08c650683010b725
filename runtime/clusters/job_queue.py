"""Workers as Slurm or PBS jobs."""

import contextlib
import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from distributed.core import Status
from distributed.deploy import Adaptive
from distributed.security import Security

from ...config.errors import CodawatchError, SettingsError
from ...config.settings import Cluster
from ..child import QUIET
from ..forking import ONE_THREAD

_SUBMIT = {"slurm": "sbatch", "pbs": "qsub"}
# Longer than Dask takes to restart a worker's process inside a job.
_ENDED_AFTER_S = 20
# A new job may have to queue, so one that has started is kept through the pauses between stages.
_IDLE_FOR_S = 120


class WholeJobs(Adaptive):
    """Dask's own scaling counts workers. It would cancel a job of eight for having seven too many, and submit it
    again; and it never replaces such a job once its time has run out. This one counts jobs."""

    cluster: Any

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._seen: dict[str, float] = {}
        self._busy: dict[str, float] = {}
        super().__init__(*arguments, **options)

    async def recommendations(self, target: int) -> dict[str, Any]:
        now, workers = time.monotonic(), {str(each.name): each for each in self.cluster.scheduler.workers.values()}
        size, jobs = len(self.cluster.new_spec.get("group", [""])), self.cluster.worker_spec
        for job, spec in jobs.items():
            if own := [workers[name] for end in spec.get("group", [""]) if (name := f"{job}{end}") in workers]:
                self._seen[job] = now
                self._busy[job] = now if any(each.processing for each in own) else self._busy.get(job, now)
            elif job in self.cluster.workers and self.cluster.workers[job].status == Status.created:
                # The queue refused it, as it does past a user's limit of jobs. It counts as one that has ended.
                self._seen.setdefault(job, now)
                self._busy.setdefault(job, now)
        wanted = max(1, min(-(-target // size), int(self.maximum) // size))
        # A job that is still waiting keeps its place in the queue.
        ended = [job for job, seen in self._seen.items() if now - seen > _ENDED_AFTER_S]
        idle = [job for job, busy in self._busy.items() if now - busy > _IDLE_FOR_S]
        if closing := ended or idle[: max(0, len(self._seen) - wanted)]:
            for job in closing:
                del self._seen[job], self._busy[job]
            return {"status": "down", "workers": closing}
        return {"status": "up", "n": wanted * size} if wanted > len(jobs) else {"status": "same"}


def job_options(settings: Cluster, security: Security | bool) -> dict[str, Any]:
    """Our defaults under the user's `cluster.options`. Each worker is one process with one thread."""
    given = settings.options
    cores = given.get("cores", 1)
    exports = [f"export {name}={value}" for name, value in (QUIET | ONE_THREAD).items()]
    scheduler = {"host": settings.host, "dashboard_address": "127.0.0.1:0"} | given.get("scheduler_options", {})
    return (
        {"cores": cores, "processes": cores, "memory": f"{2 * cores}GB", "walltime": "04:00:00"}
        | {"job_name": "codawatch", "security": security}
        | {key: value for key, value in given.items() if (key, value) != ("security", True)}
        | {"job_script_prologue": [*exports, *given.get("job_script_prologue", ())], "scheduler_options": scheduler}
    )


@contextlib.contextmanager
def _keys(settings: Cluster, name: str) -> Iterator[Security | bool]:
    """Made for this run alone: the scheduler listens on the cluster's network, and runs what it is sent.

    `name` is the store's, so that the next run replaces what a killed one has left.
    """
    if settings.options.get("security", True) is not True:
        yield False
        return
    # The home folder is the one that compute nodes are sure to share.
    shared, made = settings.options.get("shared_temp_directory", "~/.cache/codawatch"), Security.temporary()
    try:
        folder = Path(shared).expanduser().absolute() / f"keys-{name}"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(mode=0o700, parents=True)
        (certificate := folder / "certificate.pem").write_text(made.tls_worker_cert)
        (key := folder / "key.pem").write_text(made.tls_worker_key)
    except (OSError, RuntimeError) as error:
        raise SettingsError(
            f"Cannot write the workers' keys in {shared} ({error}). "
            "Set cluster.options.shared_temp_directory to a folder that the compute nodes see too."
        ) from None
    files = {"cert": str(certificate), "key": str(key)}
    roles = {f"tls_{role}_{kind}": files[kind] for role in ("client", "scheduler", "worker") for kind in files}
    try:
        yield Security(require_encryption=True, tls_ca_file=str(certificate), **roles)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def start_jobs(kind: Any, settings: Cluster, name: str) -> Iterator[Any]:
    if not shutil.which(command := _SUBMIT[settings.kind]):
        raise SettingsError(f'cluster.kind = "{settings.kind}", but there is no {command} on this machine.')

    class Job(kind.job_cls):
        async def close(self) -> None:
            """Dask asserts at the end that each job says it is closed, and dask-jobqueue's never do."""
            await super().close()
            self.status = Status.closed

    with _keys(settings, name) as security, kind(job_cls=Job, **job_options(settings, security)) as cluster:

        async def submit() -> None:
            cluster.scale(jobs=1)
            await cluster  # This is what submits the job, and shows a refusal at once.

        try:
            cluster.sync(submit, callback_timeout=settings.wait_s)
        except RuntimeError as error:
            raise CodawatchError(f"{command} refused the job: {str(error).rpartition('stderr:')[2].strip()}") from None
        except TimeoutError:
            raise CodawatchError(f"{command} did not answer within cluster.wait_s.") from None
        cluster.adapt(Adaptive=WholeJobs, minimum=1, maximum=settings.workers)
        yield cluster
