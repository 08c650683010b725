"""How a flow comes by its run."""

import contextlib
from collections.abc import Iterator
from typing import Any

from prefect.context import FlowRunContext

from ..config.loading import load
from .history import LogReporter, record_outcome
from .reporting import Reporter
from .run import Request, Run, current_run, open_run
from .served_runs import despite_prefect, tidy_other_runs
from .watch import load_watched, watched_run


@contextlib.contextmanager
def entered(config: str, gathers: bool = False, **request: Any) -> Iterator[Run]:
    """The run of the command that launched this flow; or for a deployment, one of its own, which waits its turn."""
    run = current_run()
    try:
        if run:
            run.reporter = LogReporter(run.reporter)
            yield run
        else:
            with _own_run(config, gathers, request) as run:
                yield run
    finally:
        if run and run.keeps_history:
            with despite_prefect(run, "this run's artifacts"):
                record_outcome(run)


@contextlib.contextmanager
def _own_run(config: str, gathers: bool, options: dict[str, Any]) -> Iterator[Run]:
    reporter, context = LogReporter(Reporter()), FlowRunContext.get()
    if gathers:
        with open_run(Request(load(config, monitoring=False).for_gathers(), **options), reporter, wait=True) as run:
            yield run
        return
    served = context.flow_run if context and context.flow_run and context.flow_run.deployment_id else None
    request = Request(load_watched(config, reporter.note), owns_process=bool(served), **options)
    with watched_run(request, reporter, wait=True, flow_run=str(served.id) if served else "") as run:
        if served:
            tidy_other_runs(run, served)
        yield run
