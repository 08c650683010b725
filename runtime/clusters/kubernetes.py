"""Workers as pods, through the Dask operator."""

import asyncio
import contextlib
import copy
import os
import threading
import uuid
from collections.abc import Coroutine, Iterator
from pathlib import Path
from typing import Any

import dask
import yaml
from tornado.ioloop import IOLoop

from ...config.errors import CodawatchError, SettingsError, describe
from ...config.settings import Cluster
from ..child import QUIET
from ..forking import ONE_THREAD

IMAGE = "CODAWATCH_IMAGE"
_OWNER = "codawatch/store"
_TIDYING_S = 20
# KubeCluster reads these only when it writes the spec itself.
_OF_THE_SPEC = ("name", "image", "n_workers", "resources", "env", "worker_command", "idle_timeout")


def cluster_spec(settings: Cluster, owner: str) -> dict[str, Any]:
    """The DaskCluster to ask for. A container that names no image gets `options.image`, or else CODAWATCH_IMAGE."""
    given = settings.options
    image, custom = given.get("image") or os.environ.get(IMAGE), given.get("custom_cluster_spec")
    try:
        spec = yaml.safe_load(Path(custom).read_text()) if isinstance(custom, str) else copy.deepcopy(custom)
        spec = spec or _usual_spec(given, image)
        spec["metadata"].setdefault("labels", {})[_OWNER] = owner
        containers = [one for part in ("scheduler", "worker") for one in spec["spec"][part]["spec"]["containers"]]
    except (OSError, yaml.YAMLError, LookupError, TypeError) as error:
        raise SettingsError(f"cluster.options.custom_cluster_spec is no DaskCluster ({describe(error)}).") from None
    if not all(container.setdefault("image", image) for container in containers):
        raise SettingsError(f"cluster.options needs an image that has codawatch, or {IMAGE} does.")
    return spec


def _usual_spec(given: dict[str, Any], image: str | None) -> dict[str, Any]:
    from dask_kubernetes.operator import make_cluster_spec

    options = {
        "name": f"codawatch-{uuid.uuid4().hex[:6]}",
        "n_workers": 1,
        "resources": {"requests": {"cpu": "1", "memory": "1Gi"}, "limits": {"cpu": "1", "memory": "2Gi"}},
        # The operator's own commands, dask-worker and dask-scheduler, are no longer part of Dask.
        "worker_command": ["dask", "worker", "--nthreads", "1"],
        "idle_timeout": 3600,
    }
    options |= {key: given[key] for key in (*_OF_THE_SPEC, "scheduler_service_type", "jupyter") if key in given}
    options["name"] = str(options["name"]).format(uuid=uuid.uuid4().hex[:10], user=os.environ.get("USER", "user"))
    spec = make_cluster_spec(**options | {"image": image, "env": QUIET | ONE_THREAD | given.get("env", {})})
    spec["spec"]["scheduler"]["spec"]["containers"][0]["args"][:1] = ["dask", "scheduler"]
    return spec


@contextlib.contextmanager
def start_pods(kind: Any, settings: Cluster, owner: str) -> Iterator[Any]:
    """KubeCluster would wait for its scheduler for ever, so it is started on a loop where that can be cancelled."""
    spec = cluster_spec(settings, owner)
    options = {key: value for key, value in settings.options.items() if key not in _OF_THE_SPEC}
    options = {"quiet": True} | options | {"custom_cluster_spec": spec, "asynchronous": True}
    namespace = dask.config.get("kubernetes.namespace", None, override_with=options.get("namespace"))
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="codawatch-kubernetes", daemon=True).start()
    clusters = []

    def wait(work: Coroutine[Any, Any, Any], limit_s: float) -> Any:
        future = asyncio.run_coroutine_threadsafe(work, loop)
        try:
            return future.result(limit_s)
        finally:
            future.cancel()

    async def start() -> Any:
        await _delete_left_behind(owner, namespace)
        clusters.append(cluster := kind(**options, loop=IOLoop.current()))
        mending = asyncio.create_task(_mend_phase(spec, namespace))
        try:
            await cluster
        finally:
            mending.cancel()
        await cluster.adapt(minimum=1, maximum=settings.workers)
        return cluster

    async def close() -> None:
        for cluster in clusters:
            try:
                await cluster.close()
            finally:
                cluster.shutdown_on_close = False  # Or it tries again when Python ends, on a loop that has stopped.

    try:
        try:
            started = wait(start(), settings.wait_s)
        except TimeoutError as error:
            why = str(error) or wait(_why_waiting(spec["metadata"]["name"], namespace), _TIDYING_S)
            raise CodawatchError(f"The Dask scheduler's pod did not start within cluster.wait_s: {why}") from None
        yield started
    finally:
        # What cannot be deleted now is deleted by the next run, or by the operator once it has been idle.
        with contextlib.suppress(Exception):
            wait(close(), _TIDYING_S)
        loop.call_soon_threadsafe(loop.stop)


async def _delete_left_behind(owner: str, namespace: str | None) -> None:
    """This run holds the store's lock, so any cluster of that store is a dead run's, and may have an older image."""
    import kr8s.asyncio

    async for cluster in kr8s.asyncio.get("daskclusters", namespace=namespace, label_selector={_OWNER: owner}):
        await cluster.delete(propagation_policy="Foreground")
        while await cluster.exists():
            await asyncio.sleep(0.5)


async def _mend_phase(spec: dict[str, Any], namespace: str | None) -> None:
    """The operator can write Pending over Running (dask-kubernetes issue 968), and KubeCluster then gives up."""
    import kr8s.asyncio

    ours = {_OWNER: spec["metadata"]["labels"][_OWNER]}
    # Only a load balancer has a reason to be pending.
    while spec["spec"]["scheduler"].get("service", {}).get("type") != "LoadBalancer":
        await asyncio.sleep(2)
        async for cluster in kr8s.asyncio.get("daskclusters", namespace=namespace, label_selector=ours):
            if cluster.raw.get("status", {}).get("phase") == "Pending":
                await cluster.patch({"status": {"phase": "Running"}})


async def _why_waiting(name: str, namespace: str | None) -> str:
    import kr8s.asyncio

    labels = {"dask.org/cluster-name": name, "dask.org/component": "scheduler"}
    async for pod in kr8s.asyncio.get("pods", namespace=namespace, label_selector=labels):
        status = pod.raw["status"]
        causes = [each["state"].get("waiting", {}) for each in status.get("containerStatuses", ())]
        causes += [each for each in status.get("conditions", ()) if each["status"] == "False"]
        cause = next((f", {one['reason']}: {one.get('message', '')}" for one in causes if "reason" in one), "")
        return f"{pod.name} is {status.get('phase', 'Pending')}{cause.rstrip(':. ')}."
    return "there is no such pod. See the namespace's events: a quota or its pod security may refuse it."
