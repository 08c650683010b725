"""`codawatch schedule`: the two deployments, served from this process, and a lasting server for them."""

import contextlib
import os
import secrets
import socket
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

from ..config.digest import digest
from ..config.errors import CodawatchError, SettingsError
from ..config.loading import load
from .prefect_setup import wait_for_api
from .services import QUIET, LastingServer

STATE_FOLDER = ".codawatch"


def serve(config_file: Path, cron: str, port: int, tell: Callable[[str], None]) -> None:
    """Runs until it is interrupted."""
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
            password_file = config_file.parent / STATE_FOLDER / "password"
            server = stack.enter_context(LastingServer(password_file.parent, _listener(port), _password(password_file)))
            os.environ.update(server.client_environment())
            tell(f"The UI will be at {server.url.removesuffix('/api')}, and its password is in {password_file}")
        os.environ.update(QUIET)
        wait_for_api(os.environ["PREFECT_API_URL"], server)

        import prefect
        from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
        from prefect.types.entrypoint import EntrypointType

        from .monitor import backfill, daily

        common: dict[str, Any] = {
            "parameters": {"config": str(config_file)},
            "entrypoint_type": EntrypointType.MODULE_PATH,
        }
        # One daily run catches up with every missed day, so a second that comes due meanwhile is not needed.
        alone = ConcurrencyLimitConfig(limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW)
        deployments: list[Any] = [
            daily.to_deployment(name, cron=cron, concurrency_limit=alone, **common),
            backfill.to_deployment(name, **common),
        ]
        tell(f"Serving codawatch-daily/{name} at '{cron}' UTC, and codawatch-backfill/{name}. Ctrl-C stops them.")
        prefect.serve(*deployments, limit=1, pause_on_shutdown=False, print_starting_message=False)


def _listener(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        raise CodawatchError(f"Cannot listen on port {port} ({error}). Choose another with --port.") from None


def _password(path: Path) -> str:
    try:
        if not path.exists():
            path.parent.mkdir(mode=0o700, exist_ok=True)
            path.touch(0o600)
            path.write_text(f"codawatch:{secrets.token_urlsafe(18)}\n")
        return path.read_text().strip()
    except OSError as error:
        raise CodawatchError(f"Cannot keep Prefect's history in {path.parent}: {error.strerror}.") from None
