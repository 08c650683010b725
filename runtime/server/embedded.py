"""A Prefect server as a child process."""

import contextlib
import os
import secrets
import socket
from collections.abc import Iterator
from pathlib import Path

from ...config.errors import CodawatchError, SettingsError
from ..child import Child, without_prefect
from ..proxies import direct_to

# The user of a server that keeps no history. It travels to every worker with the password.
FORGETFUL = "codawatch-forgetful"


class Server(Child):
    """A Prefect server behind a password. Its state is in `home`, or else thrown away with it."""

    def __init__(
        self, listener: socket.socket, auth: str, home: Path | None, settings: dict[str, str], *held: int
    ) -> None:
        """`held` are open files that the server keeps open for as long as it lives."""
        super().__init__()
        host, port = listener.getsockname()[:2]
        self._listener, self._held, self._home = listener, held, home or self.folder
        self.url, self.auth = f"http://{host}:{port}/api", auth
        self._settings = settings | {"PREFECT_HOME": str(self._home), "PREFECT_SERVER_API_AUTH_STRING": auth}
        self.start()

    def start(self) -> None:
        number, environment = self._listener.fileno(), without_prefect() | direct_to(self.url) | self._settings
        self._start(f"{__package__}.server_process", number, environment=environment, pass_fds=[number, *self._held])

    def client_environment(self) -> dict[str, str]:
        own = {"PREFECT_HOME": str(self._home), "PREFECT_API_URL": self.url, "PREFECT_API_AUTH_STRING": self.auth}
        return own | direct_to(self.url)

    def __exit__(self, *details: object) -> None:
        self._listener.close()
        super().__exit__(*details)


class EmbeddedServer(Server):
    """For one process, which alone knows its password. It is on loopback unless told a host."""

    def __init__(self, host: str | None = None) -> None:
        try:
            listener = socket.create_server((host or "127.0.0.1", 0))
        except OSError as error:
            raise SettingsError(f"cluster.host: this machine cannot listen on {host} ({error.strerror}).") from None
        super().__init__(listener, f"{FORGETFUL}:{secrets.token_urlsafe()}", None, {})
        listener.close()  # If the server dies, its clients must be refused, and not left waiting.


_ahead: list[EmbeddedServer] = []


@contextlib.contextmanager
def started_ahead() -> Iterator[None]:
    """For a run that will most likely have work. The server takes the longest to start, so it gets a head start."""
    with contextlib.suppress(CodawatchError):  # The run says why, if it does need one.
        _ahead.extend([] if os.environ.get("PREFECT_API_URL") else [EmbeddedServer()])
    try:
        yield
    finally:
        while _ahead:
            _ahead.pop().__exit__()


def embedded_server(host: str | None) -> EmbeddedServer:
    if _ahead and host:
        _ahead.pop().__exit__()
    return _ahead.pop() if _ahead else EmbeddedServer(host)
