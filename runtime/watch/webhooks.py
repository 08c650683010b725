"""The two addresses that a run calls. They are secrets, so a problem is told without them."""

import os
from typing import Any

from ..proxies import proxy_for
from ..time_limits import within

WEBHOOK = "CODAWATCH_WEBHOOK_URL"
HEARTBEAT = "CODAWATCH_HEARTBEAT_URL"
_LIMIT_S = 30


def has_webhook() -> bool:
    return bool(os.environ.get(WEBHOOK, "").strip())


def post(body: dict[str, Any]) -> str:
    """What went wrong, if anything."""
    return _call("POST", os.environ[WEBHOOK].strip(), body)


def beat() -> str:
    """What went wrong, if anything."""
    return _call("GET", url, None) if (url := os.environ.get(HEARTBEAT, "").strip()) else ""


def _call(method: str, address: str, body: dict[str, Any] | None) -> str:
    """Nothing here may stop a run. A SOCKS proxy has errors of its own, and no time limit on its handshake."""
    try:
        status = within(2 * _LIMIT_S, lambda: _status(method, address, body))
    except Exception as error:
        return type(error).__name__
    return "" if 200 <= status < 300 else f"HTTP {status}"


def _status(method: str, address: str, body: dict[str, Any] | None) -> int:
    import httpx  # A run with nothing to do and nobody to tell should not wait for it.

    url = httpx.URL(address)
    request = httpx.Request(method, url, json=body, extensions={"timeout": httpx.Timeout(_LIMIT_S).as_dict()})
    if url.username:
        request = next(httpx.BasicAuth(url.username, url.password).auth_flow(request))
    # Through the transport itself, because a client would log the address.
    with httpx.HTTPTransport(retries=2, proxy=proxy_for(url.scheme, url.host)) as transport:
        return transport.handle_request(request).status_code
