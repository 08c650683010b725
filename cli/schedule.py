"""`codawatch schedule`."""

import contextlib
from argparse import Namespace
from pathlib import Path

from ..config.loading import DEFAULT_FILE
from ..runtime.server.schedule import serve


def main(arguments: Namespace) -> None:
    path = Path(arguments.config).expanduser().absolute()
    with contextlib.suppress(KeyboardInterrupt):
        serve(
            path / DEFAULT_FILE if path.is_dir() else path,
            arguments.cron,
            arguments.port,
            _flows,
            lambda text: print(text, flush=True),
        )


def _flows() -> tuple[object, object]:
    from ..flows.monitor import backfill, daily  # Prefect reads its settings when it is imported.

    return daily, backfill
