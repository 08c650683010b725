"""Proxies are for the outside world. A run's own servers must be reached whatever proxy is set."""

import os
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

_VARIABLES = [name for base in ("all_proxy", "http_proxy", "https_proxy") for name in (base, base.upper())]
_LOOPBACK = ("127.0.0.1", "localhost")
_USABLE = ("http", "https", "socks5", "socks5h")


def unusable_proxies() -> list[str]:
    """The variables whose scheme makes httpx refuse to build any client, even for an address in no_proxy."""
    schemes = {name: os.environ.get(name, "").rpartition("://")[0].lower() for name in _VARIABLES}
    return [name for name, scheme in schemes.items() if scheme and scheme not in _USABLE]


def proxy_for(scheme: str, host: str) -> str | None:
    """As inside `direct_to`, for calls that are made outside it."""
    if host in _LOOPBACK or proxy_bypass(host):
        return None
    given = filter(None, map(getproxies().get, (scheme, "all")))
    addresses = (proxy if "://" in proxy else f"http://{proxy}" for proxy in given)
    return next((address for address in addresses if address.partition("://")[0].lower() in _USABLE), None)


def direct_to(api_url: str | None) -> dict[str, str]:
    """The environment in which this server, and loopback, are reached without a proxy."""
    own = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    hosts = [*own.split(","), *_LOOPBACK, urlsplit(api_url or "").hostname]
    bypass = own if own == "*" else ",".join(dict.fromkeys(filter(None, hosts)))
    return {"no_proxy": bypass, "NO_PROXY": bypass} | dict.fromkeys(unusable_proxies(), "")
