"""How a flow comes by its run."""

import contextlib
from collections.abc import Iterator
from typing import Any

from ..config.loading import load
from .history import LogReporter, record_outcome
from .reporting import Reporter
from .run import Request, Run, current_run, open_run


@contextlib.contextmanager
def entered(config: str, gathers: bool = False, **request: Any) -> Iterator[Run]:
    """The run of the command that launched this flow; or for a deployment, one of its own, which waits its turn."""
    with contextlib.ExitStack() as stack:
        run = current_run()
        if run is None:
            settings = load(config, monitoring=False).for_gathers() if gathers else load(config)
            run = stack.enter_context(open_run(Request(settings, **request), LogReporter(Reporter()), wait=True))
        else:
            run.reporter = LogReporter(run.reporter)
        try:
            yield run
        finally:
            if run.keeps_history:
                record_outcome(run)
