"""Clusters that a run starts for itself and that grow with its work: Slurm, PBS and Kubernetes."""

import contextlib
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from ..config.errors import CodawatchError, SettingsError, describe
from ..config.settings import Cluster
from .services import ONE_THREAD, QUIET

_CLASSES = {
    "slurm": ("hpc", "dask_jobqueue", "SLURMCluster", "sbatch"),
    "pbs": ("hpc", "dask_jobqueue", "PBSCluster", "qsub"),
    "kubernetes": ("kubernetes", "dask_kubernetes.operator", "KubeCluster", None),
}


def cluster_class(settings: Cluster) -> Any:
    extra, module, name, _ = _CLASSES[settings.kind]
    try:
        return getattr(import_module(module), name)
    except ImportError:
        raise SettingsError(
            f'cluster.kind = "{settings.kind}" needs the extra: pip install ".[{extra}]" in the clone.'
        ) from None


def cluster_options(settings: Cluster, shared_folder: str) -> dict[str, Any]:
    """Our defaults under the user's `cluster.options`. Each worker is one process with one thread."""
    given, environment = settings.options, QUIET | ONE_THREAD
    if settings.kind == "kubernetes":
        resources = {"requests": {"cpu": "1", "memory": "1Gi"}, "limits": {"cpu": "1", "memory": "2Gi"}}
        defaults = {"name": f"codawatch-{uuid.uuid4().hex[:6]}", "n_workers": 1, "resources": resources, "quiet": True}
        return defaults | given | {"env": environment | given.get("env", {})}
    cores = given.get("cores", 1)
    exports = [f"export {name}={value}" for name, value in environment.items()]
    return (
        {
            "cores": cores,
            "processes": cores,
            "memory": f"{2 * cores}GB",
            "walltime": "04:00:00",
            "job_name": "codawatch",
        }
        # Keys made for this run alone: the scheduler listens on the cluster's network, and runs what it is sent.
        | {"security": True, "shared_temp_directory": shared_folder}
        | given
        | {"job_script_prologue": [*exports, *given.get("job_script_prologue", ())]}
        | {
            "scheduler_options": {"host": settings.host, "dashboard_address": "127.0.0.1:0"}
            | given.get("scheduler_options", {})
        }
    )


@contextlib.contextmanager
def start_managed(settings: Cluster) -> Iterator[Any]:
    kind, command = cluster_class(settings), _CLASSES[settings.kind][3]
    if command and not shutil.which(command):
        raise SettingsError(f'cluster.kind = "{settings.kind}", but there is no {command} on this machine.')
    if not command and not {"image", "custom_cluster_spec"} & set(settings.options):
        raise SettingsError("cluster.options needs an image that has codawatch, or a custom_cluster_spec.")
    # The home folder is the one that compute nodes are sure to share.
    (home := Path.home() / ".cache/codawatch").mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="keys-", dir=home) as keys:
        try:
            cluster = kind(**cluster_options(settings, keys))
        except (TypeError, ValueError) as error:
            raise SettingsError(f"cluster.options: {describe(error)}") from None
        except Exception as error:
            raise CodawatchError(f"The {settings.kind} cluster did not start: {describe(error)}") from error
        with cluster:
            if command:
                cluster.scale(1)
                try:
                    # Awaiting it is what submits the job, and shows a refusal at once.
                    cluster.sync(cluster._correct_state)
                except RuntimeError as error:
                    raise CodawatchError(
                        f"{command} refused the job: {str(error).rpartition('stderr:')[2].strip()}"
                    ) from None
            cluster.adapt(minimum=1, maximum=settings.workers)
            yield cluster
