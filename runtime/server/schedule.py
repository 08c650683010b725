"""`codawatch schedule`: two deployments, served from this process."""

import contextlib
import os
import time
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

from ...config.caches import home_for_prefect
from ...config.digest import digest
from ...config.errors import SettingsError, describe
from ...config.loading import load
from ..child import QUIET
from ..proxies import direct_to
from .client import wait_for_api
from .lasting import LastingServer

STATE_FOLDER = ".codawatch"
_AGAIN_AFTER_S = 10


def serve(
    config_file: Path, cron: str, port: int, flows: Callable[[], tuple[Any, Any]], tell: Callable[[str], None]
) -> None:
    """Runs until it is interrupted. `flows` imports the flow to schedule and one to start by hand."""
    from cronsim import CronSim, CronSimError

    name = f"{config_file.parent.name}-{digest(load(config_file).store)[:6]}"
    name = "".join(c if c.isalnum() else "-" for c in name)
    try:
        CronSim(cron, datetime.now())
    except CronSimError as error:
        raise SettingsError(f"--cron {cron!r}: {error}. An example is '0 4 * * *', for 04:00 UTC each day.") from None
    with contextlib.ExitStack() as stack:
        server = None
        if not os.environ.get("PREFECT_API_URL"):
            server = stack.enter_context(LastingServer(config_file.parent / STATE_FOLDER, port, tell))
            os.environ.update(server.client_environment())
            tell(f"The UI will be at {server.url.removesuffix('/api')}, and its password is in {server.password_file}")
        os.environ.update(QUIET | home_for_prefect() | direct_to(None))
        wait_for_api(os.environ["PREFECT_API_URL"], server)
        if server:
            server.keep_running()

        import prefect
        from prefect.types.entrypoint import EntrypointType

        scheduled, by_hand = flows()

        # With no concurrency limit, for the reason in served_runs.py. Stating that removes one that is there.
        common: dict[str, Any] = {
            "parameters": {"config": str(config_file)},
            "entrypoint_type": EntrypointType.MODULE_PATH,
            "concurrency_limit": None,
        }
        deployments: list[Any] = [
            scheduled.to_deployment(name, cron=cron, **common),
            by_hand.to_deployment(name, **common),
        ]
        tell(f"Serving {scheduled.name}/{name} at '{cron}' UTC, and {by_hand.name}/{name}. Ctrl-C stops them.")
        _despite_outages(
            lambda: prefect.serve(*deployments, limit=1, pause_on_shutdown=False, print_starting_message=False), tell
        )


def _despite_outages(serving: Callable[[], object], tell: Callable[[str], None]) -> None:
    """Prefect's runner gives up after three polls with no answer."""
    while True:
        try:
            serving()
            return
        except Exception as error:
            tell(f"Serving stopped ({describe(error)}). It starts again in {_AGAIN_AFTER_S} s.")
            time.sleep(_AGAIN_AFTER_S)
