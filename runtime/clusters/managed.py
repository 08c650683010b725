"""Clusters that a run starts for itself and that grow with its work: Slurm, PBS and Kubernetes."""

import contextlib
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from ...config.digest import digest
from ...config.errors import CodawatchError, SettingsError, describe
from ...config.settings import Cluster
from .job_queue import start_jobs
from .kubernetes import start_pods

_CLASSES = {
    "slurm": ("hpc", "dask_jobqueue", "SLURMCluster"),
    "pbs": ("hpc", "dask_jobqueue", "PBSCluster"),
    "kubernetes": ("kubernetes", "dask_kubernetes.operator", "KubeCluster"),
}


def cluster_class(settings: Cluster) -> Any:
    extra, module, name = _CLASSES[settings.kind]
    try:
        return getattr(import_module(module), name)
    except ImportError:
        raise SettingsError(
            f'cluster.kind = "{settings.kind}" needs the extra: pip install ".[{extra}]" in the clone.'
        ) from None


@contextlib.contextmanager
def start_managed(settings: Cluster, store: str) -> Iterator[Any]:
    start = start_pods if settings.kind == "kubernetes" else start_jobs
    with contextlib.ExitStack() as stack:
        try:
            cluster = stack.enter_context(start(cluster_class(settings), settings, digest(store)))
        except CodawatchError:
            raise
        except (TypeError, ValueError) as error:
            raise SettingsError(f"cluster.options: {describe(error)}") from None
        except Exception as error:
            raise CodawatchError(f"The {settings.kind} cluster did not start: {describe(error)}") from error
        yield cluster
