"""`codawatch schedule`."""

import contextlib
from argparse import Namespace
from pathlib import Path

from ..config.loading import DEFAULT_FILE
from ..flows.deployments import serve


def main(arguments: Namespace) -> None:
    path = Path(arguments.config).expanduser().absolute()
    with contextlib.suppress(KeyboardInterrupt):
        serve(
            path / DEFAULT_FILE if path.is_dir() else path,
            arguments.cron,
            arguments.port,
            lambda text: print(text, flush=True),
        )
