"""Asking fdsnws-dataselect as whoever the user is: nobody, an account, or the holder of an EIDA token."""

import os
import re
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

import httpx

from ...config.errors import SettingsError
from ..places import SourceError
from .service import Busy, credentials
from .web import Reply, Web

TOKEN = "CODAWATCH_EIDA_TOKEN_FILE"
_ACCOUNT = "CODAWATCH_FDSN_USER and CODAWATCH_FDSN_PASSWORD"
_LARGEST_TOKEN = 1 << 16
# How servers answer for a method that they do not have. GeoNet's has said both 400 and 404.
_NO_SUCH_METHOD = (400, 404, 405, 501)
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


def identity() -> tuple[bool] | tuple[bool, str]:
    """Which kinds of credentials there are, and nothing of what they hold."""
    has_account = bool(credentials("FDSN"))
    return (has_account, "token") if os.environ.get(TOKEN) else (has_account,)


def read_token() -> bytes | None:
    """No message shows the variable's value, which may be the token itself."""
    if not (name := os.environ.get(TOKEN)):
        return None
    if "BEGIN PGP" in name:
        raise SettingsError(f"{TOKEN} holds a token. Save that in a file, and give the file's path.")
    try:
        with Path(os.path.expanduser(name)).open("rb") as file:  # noqa: PTH111 (Path's raises for an unknown user)
            token = file.read(_LARGEST_TOKEN)
    except OSError as error:
        raise SettingsError(f"The file that {TOKEN} names cannot be read: {error.strerror}.") from None
    if not re.search(rb"-----BEGIN PGP (SIGNED )?MESSAGE-----.*-----END PGP", token, re.DOTALL):
        raise SettingsError(f"The file that {TOKEN} names is no EIDA token, which is one whole PGP message.")
    return token


class Dataselect:
    def __init__(self, web: Web, root: str, provider: str) -> None:
        self._web = web
        self._root = f"{root}/dataselect/1"
        self._provider = provider
        self._login = credentials("FDSN")
        self._auth = httpx.DigestAuth(*self._login) if self._login else None
        self._exchanged = False
        self._has_queryauth: bool | None = None

    @property
    def secrets(self) -> tuple[str, ...]:
        return self._login or ()

    def query(self, parameters: Mapping[str, str]) -> Reply:
        """Raises `SettingsError` if the credentials themselves are refused."""
        if self._uses_token and not self._exchanged:
            self._exchange()
        if self._auth is None or self._has_queryauth is False:
            return self._ask("query", parameters)
        reply = self._ask("queryauth", parameters)
        if reply.status == 401 and reply.elsewhere:
            # What is open can still be had there. But to a stranger, closed data may look like none.
            unnamed = self._ask("query", parameters)
            return reply if unnamed.status in (204, 401, 403) else unnamed
        if reply.status == 401 and self._uses_token:
            # What a token is exchanged for lasts a day at most, and not past the server's restart.
            self._exchange()
            reply = self._ask("queryauth", parameters)
        if reply.status == 401 and not reply.elsewhere:
            if self._uses_token:
                raise SourceError(f"{self._provider} failed: it refuses the login that it gave for the EIDA token")
            raise SettingsError(f"{self._provider} refuses {_ACCOUNT}.")
        if reply.status in (200, 204, 403):
            self._has_queryauth = True
        elif reply.status in _NO_SUCH_METHOD and self._has_queryauth is None:
            # One that is there asks who is calling before it looks at the request.
            self._has_queryauth = self._web.ask(self._url("queryauth", parameters)).status == 401 or None
            if not self._has_queryauth:
                reply = self._ask("query", parameters)
                self._has_queryauth = False if reply.status in (200, 204, 401, 403) else None
        return reply

    def why_closed(self, reply: Reply) -> str:
        """For a 401 or a 403."""
        if reply.elsewhere and self._auth:
            return (
                f"restricted, and redirected to {reply.elsewhere}, which gets no credentials unless it is the provider"
            )
        if self._auth and self._has_queryauth is False:
            return f"restricted, and {self._provider} takes no credentials"
        if self._auth:
            return f"restricted, and closed to this {'token' if self._uses_token else 'user'}"
        if os.environ.get(TOKEN):
            return f"restricted, and {self._provider} takes no EIDA token; set {_ACCOUNT}"
        return f"restricted; set {_ACCOUNT}, or {TOKEN}"

    def _url(self, method: str, parameters: Mapping[str, str] | None = None) -> httpx.URL:
        return httpx.URL(f"{self._root}/{method}", params=parameters)

    def _ask(self, method: str, parameters: Mapping[str, str]) -> Reply:
        return self._web.ask(self._url(method, parameters), self._auth if method == "queryauth" else None)

    @cached_property
    def _uses_token(self) -> bool:
        """A token opens every EIDA node, so it is shown only to a service that says it takes one."""
        if not os.environ.get(TOKEN):
            return False
        reply = self._web.ask(self._url("application.wadl"))
        if reply.status not in (200, *_NO_SUCH_METHOD):
            raise Busy(f"{self._provider} failed: {reply.words()}", reply.wait_s)
        return reply.status == 200 and bool(re.search(rb"""path\s*=\s*["']/?auth["']""", reply.body))

    def _exchange(self) -> None:
        """The server's words are never shown here, because they may quote the token."""
        reply = self._web.ask(token_url(self._url("auth")), secret=read_token())
        if reply.elsewhere:
            raise SettingsError(
                f"{self._provider} redirects the EIDA token to {reply.elsewhere}, where it was not sent. "
                "If you trust that address, make it source.provider."
            )
        if reply.status in (400, 401, 403):
            fault = "has expired" if b"expire" in reply.body.lower() else f"is not valid (HTTP {reply.status})"
            raise SettingsError(
                f"{self._provider} says that the EIDA token {fault}. Save a new one in the file that {TOKEN} names."
            )
        login = re.fullmatch(r"([!-9;-~]+):([!-~]+)", reply.body.decode(errors="replace").strip())
        if reply.status != 200 or not login:
            raise Busy(f"{self._provider} failed: no login for the EIDA token (HTTP {reply.status})", reply.wait_s)
        self._login, self._exchanged = (login[1], login[2]), True
        self._auth = httpx.DigestAuth(*self._login)


def token_url(url: httpx.URL) -> httpx.URL:
    """Unlike a digest, a token can be used by whoever overhears it, so it leaves this machine only over https."""
    return url if url.host in _LOOPBACK else url.copy_with(scheme="https")
