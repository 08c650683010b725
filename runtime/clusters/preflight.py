"""Before any work: can every worker run this version, and reach the store, the source and Prefect?"""

import contextlib
from collections import defaultdict
from collections.abc import Callable
from importlib.metadata import version
from typing import Any
from urllib.parse import urlsplit

import httpx
from distributed import Client
from prefect.settings import get_current_settings

from ...config.errors import CodawatchError, describe
from ...config.settings import Resources
from ...config.version import VERSION
from ...storage.store import connect
from .worker_calls import ask_workers

_MUST_MATCH = ("prefect", "prefect-dask", "distributed")
# It is given the settings, and raises a `CodawatchError` if a worker cannot reach the source.
Probe = Callable[[Any], None]


def for_workers(config: Resources, **changes: object) -> Resources:
    """What starts a cluster may hold secrets, and no worker needs it."""
    return config.model_copy(update={"cluster": config.cluster.model_copy(update={"options": {}, **changes})})


def check_workers(config: Resources, lease: str, client: Client, probe: Probe) -> None:
    # Defined here so that it travels whole: the worker may have another codawatch, or none.
    def versions(packages: tuple[str, ...]) -> dict[str, str]:
        import platform
        from importlib import import_module, metadata

        found = {"Python": platform.python_version().rpartition(".")[0]}
        with contextlib.suppress(ImportError):
            found["codawatch"] = import_module("codawatch").__version__
        for name in packages:
            with contextlib.suppress(metadata.PackageNotFoundError):
                found[name] = metadata.version(name)
        return found

    ours = versions(()) | {"codawatch": VERSION} | {name: version(name) for name in _MUST_MATCH}
    problems: dict[str, list[str]] = defaultdict(list)
    for worker, theirs in ask_workers(client, versions, _MUST_MATCH).items():
        if isinstance(theirs, BaseException):
            problems[f"cannot run this Python's code ({describe(theirs)})"].append(worker)
            continue
        for name, own in ours.items():
            if theirs.get(name) != own:
                problems[f"has {name} {theirs.get(name, 'missing')}, but this run has {own}"].append(worker)
    if not problems:
        arguments = for_workers(config, retries=0), lease, probe, get_current_settings().api.url
        for worker, found in ask_workers(client, _reach, *arguments).items():
            for problem in [describe(found)] if isinstance(found, BaseException) else found:
                problems[problem].append(worker)
    if problems:
        lines = [
            f"  {workers[0]}{f' and {len(workers) - 1} more' * (len(workers) > 1)}: {what}"
            for what, workers in problems.items()
        ]
        raise CodawatchError("\n".join(["No work was started, because some workers are not fit for it:", *lines]))


def _reach(config: Resources, lease: str, probe: Probe, api_url: str) -> list[str]:
    checks = (
        (f"cannot reach the store at {config.store}", lambda: _store(config, lease)),
        ("cannot reach the source", lambda: probe(config)),
        (f"cannot reach the Prefect API at {urlsplit(api_url).hostname}", lambda: _prefect(api_url)),
    )
    problems = []
    for what, check in checks:
        try:
            check()
        except CodawatchError as error:
            problems.append(f"{what}: {error}")
    return problems


def _store(config: Resources, lease: str) -> None:
    if not connect(config.store).exists(lease):
        raise CodawatchError("it sees another folder or bucket by that name. Use a shared disk, or S3.")


def _prefect(url: str) -> None:
    try:
        httpx.get(f"{url}/health", timeout=15, verify=url.startswith("https"))
    except ValueError:
        raise CodawatchError("its all_proxy, http_proxy or https_proxy is no HTTP or socks5:// proxy.") from None
    except httpx.HTTPError as error:
        hint = (
            "Set cluster.host to an address of this machine that workers reach, or PREFECT_API_URL to a shared server."
        )
        raise CodawatchError(f"{type(error).__name__}. {hint}") from None
