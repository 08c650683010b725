"""Keeping Prefect's list of a deployment's runs true. The store's lock, and not Prefect, keeps runs apart.

A concurrency limit would do that too, but its slot is in Prefect's database and the lease that frees it is in the
server's memory. After one restart in mid-run, the slot would be taken for ever.
"""

import contextlib
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

import httpx
from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.exceptions import PrefectException
from prefect.logging import get_logger
from prefect.states import Cancelled, Crashed

from ...config.errors import CodawatchError, describe
from ...config.loading import load
from ...config.settings import Cluster
from ..report import Reporter
from ..watch.journal import Journal

_UNDER_WAY = ["PENDING", "RUNNING", "CANCELLING"]


@contextlib.contextmanager
def despite_prefect(reporter: Reporter, what: str) -> Iterator[None]:
    """The history is not worth a run, nor may its error hide the run's own."""
    try:
        yield
    except (httpx.HTTPError, PrefectException) as error:
        reporter.note(f"Prefect's server did not take {what} ({type(error).__name__}).")


def tidy_other_runs(own: FlowRun, cluster: Cluster, reporter: Reporter, unfinished: str) -> None:
    """With the store's lock held: close the runs that died unseen, and skip those that this one makes needless.

    `unfinished` is the id of the run before, if that never ended.
    """
    now = datetime.now(UTC)
    # Any other that is alive must be waiting for the lock, which it would have given up by then.
    long_ago = now - timedelta(seconds=cluster.stall_s + cluster.wait_s)
    with despite_prefect(reporter, "the states of earlier runs"), get_client(sync_client=True) as client:

        def others(states: list[str], **more: Any) -> list[FlowRun]:
            wanted = FlowRunFilter.model_validate({"state": {"type": {"any_": states}}} | more)
            found = client.read_flow_runs(flow_run_filter=wanted)
            return [
                one for one in found if one.id != own.id and one.parameters.get("config") == own.parameters["config"]
            ]

        for other in others(_UNDER_WAY, deployment_id={"is_null_": False}):
            if str(other.id) == unfinished or (other.state and other.state.timestamp < long_ago):
                crashed: Any = Crashed(message="It was killed, or could not report its end. A later run took over.")
                client.set_flow_run_state(other.id, crashed, force=True)
        due = {"deployment_id": {"any_": [own.deployment_id]}, "next_scheduled_start_time": {"before_": now}}
        for other in others(["SCHEDULED"], **due):
            if other.auto_scheduled and not other.run_count and other.parameters == own.parameters:
                skipped: Any = Cancelled(name="Skipped", message=f"{own.name} catches up with every missed day.")
                client.set_flow_run_state(other.id, skipped)


def tell_of_crash(flow: Any, flow_run: FlowRun, state: Any) -> None:
    """Prefect calls this when a deployment's process has died, as it does for lack of memory."""
    if flow_run.deployment_id and not flow_run.parameters.get("as_of"):
        warn = get_logger("codawatch").warning
        try:
            journal = Journal(load(flow_run.parameters["config"]), warn)
            journal.crash(str(flow_run.id), state.message or "Its process died.")
        except CodawatchError as error:
            warn(describe(error))
