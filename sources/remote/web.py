"""Asking a web service: redirects that keep secrets at home, and what a reply says besides its status."""

import html
import re
import ssl
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx

from ...config.errors import SettingsError, describe
from ...config.version import VERSION
from ..places import SourceError

_TIMEOUT_S = 300
_MOST_REDIRECTS = 10
_MOST_LETTERS = 240
# An FDSN error ends with the same lines about usage, the request and the version, whatever went wrong.
_FOOTER = re.compile(r"^\s*(Usage details|Request:|Request Submitted:|Service version:)", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True, repr=False)
class Reply:
    """`elsewhere` is the server that it was redirected to, if that one may have no credentials.

    `wait_s` is from `Retry-After`.
    """

    status: int
    body: bytes = b""
    wait_s: float = 0.0
    elsewhere: str = ""

    def words(self, secrets: Iterable[str] = ()) -> str:
        """The status and the server's explanation, on one line."""
        text = self.body[:20_000].decode(errors="replace")
        if re.search(r"<(!doctype|html|body)\b", text, re.IGNORECASE):
            text = html.unescape(re.sub(r"(?is)<(head|style|script)\b.*?</\1>|<[^<>]*>", " ", text))
        for secret in filter(None, secrets):
            text = text.replace(secret, "***")
        text = re.sub(rf"^\s*Error {self.status}\b:?", "", _FOOTER.split(text)[0])
        text = " ".join("".join(letter if letter.isprintable() else " " for letter in text).split()).rstrip(".")
        return f"HTTP {self.status}" + f": {text[:_MOST_LETTERS]}" * bool(text)


class Web:
    """`name` is how messages call the service."""

    def __init__(self, name: str) -> None:
        self._name = name
        # The system's certificates, because institutions add their own to those. No connection is left open.
        try:
            self._client = httpx.Client(
                headers={"User-Agent": f"codawatch/{VERSION}"},
                timeout=_TIMEOUT_S,
                verify=ssl.create_default_context(),
                limits=httpx.Limits(max_keepalive_connections=0),
            )
        except (ValueError, httpx.InvalidURL):
            # Its own message would quote the address, which may hold a password.
            raise SettingsError(
                f"{name} cannot be reached: all_proxy, http_proxy or https_proxy is no HTTP or socks5:// proxy."
            ) from None

    def ask(self, url: httpx.URL, auth: httpx.Auth | None = None, secret: bytes | None = None) -> Reply:
        """A GET, or a POST of `secret`. A redirect that would take the secret elsewhere is returned, not followed."""
        home = url
        for _ in range(_MOST_REDIRECTS + 1):
            at_home = is_same_server(home, url)
            home, elsewhere = (url, "") if at_home else (home, f"{url.scheme}://{url.netloc.decode()}")
            if secret and elsewhere:
                return Reply(httpx.codes.TEMPORARY_REDIRECT, elsewhere=elsewhere)
            reply = self._send(url, auth if at_home else None, secret)
            if reply.next_request is None:
                wait_s = retry_after_s(reply.headers.get("Retry-After", ""), reply.headers.get("Date", ""))
                return Reply(reply.status_code, reply.content, wait_s, elsewhere)
            url, secret = reply.next_request.url, None if reply.status_code == httpx.codes.SEE_OTHER else secret
        raise SourceError(f"{self._name} failed: it redirects in a loop, or more than {_MOST_REDIRECTS} times")

    def _send(self, url: httpx.URL, auth: httpx.Auth | None, secret: bytes | None) -> httpx.Response:
        method, headers = ("POST", {"Content-Type": "application/octet-stream"}) if secret else ("GET", {})
        try:
            return self._client.request(method, url, content=secret, headers=headers, auth=auth)
        # The last three are how httpx meets a digest challenge that it cannot read.
        except (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError, KeyError, NotImplementedError) as error:
            raise SourceError(f"{self._name} failed: {describe(error)}") from None


def is_same_server(home: httpx.URL, url: httpx.URL) -> bool:
    """The same host and port, or that host's step up to https."""
    same = (url.scheme, url.port) == (home.scheme, home.port)
    return url.host == home.host and (same or (home.scheme, url.scheme) == ("http", "https"))


def retry_after_s(value: str, sent: str = "") -> float:
    """Seconds, or a date, which is counted from the server's own clock if it says when it `sent` the reply."""
    if re.fullmatch(r"[0-9]+(\.[0-9]*)?", value.strip()):
        return float(value)
    until = _moment(value)
    return max(0.0, (until - (_moment(sent) or datetime.now(UTC))).total_seconds()) if until else 0.0


def _moment(text: str) -> datetime | None:
    try:
        moment = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
