"""Sending Prefect's settings along with every task, at little cost.

Prefect writes all of them out for each task, and the worker validates them again. That takes longer than a small task.
"""

import contextlib
import os
import pickle
from functools import cache, cached_property, lru_cache
from typing import Any

import certifi
from prefect.context import SettingsContext, get_settings_context
from prefect.settings import Settings

from ...config.caches import cache_folder
from ...config.digest import digest


class _Packed:
    """Arrives as `Settings`. It shows none of them, since they hold secrets."""

    def __init__(self, values: dict[str, Any]) -> None:
        self._raw = pickle.dumps(values)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (self._raw,)

    def __dask_tokenize__(self) -> int:
        return id(self)


class _Unpacked(Settings):
    """They name a file of this machine. So Dask's scheduler, which unpacks every task, sends on what it was sent."""

    _raw: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (self._raw,)


def _unpacked(raw: bytes) -> Settings:
    return _validated(raw, one_certificate())


@lru_cache(maxsize=8)
def _validated(raw: bytes, certificate: str | None) -> Settings:
    values = pickle.loads(raw)
    if ((api := values.get("api", {})).get("url") or "").startswith("http://"):
        api["ssl_cert_file"] = certificate
    settings = _Unpacked(**values)
    settings._raw = raw
    return settings


class PackedSettings(SettingsContext):
    """Tasks that are submitted inside it take these settings with them."""

    @classmethod
    def current(cls) -> "PackedSettings":
        now = get_settings_context()
        return cls(profile=now.profile, settings=now.settings)

    @cached_property
    def _packed(self) -> dict[str, Any]:
        values = SettingsContext(profile=self.profile, settings=self.settings).serialize()
        return values | {"settings": _Packed(values["settings"])}

    def serialize(self, include_secrets: bool = True) -> dict[str, Any]:
        return self._packed if include_secrets else super().serialize(include_secrets)


def one_certificate() -> str | None:
    """Each of Prefect's API clients loads a CA bundle, even for plain HTTP. This short one loads faster."""
    path = cache_folder() / f"certificate-{digest(text := _first_certificate())}.pem"
    with contextlib.suppress(OSError):
        if not path.exists():
            (partial := path.with_suffix(f".{os.getpid()}")).write_text(text)
            partial.replace(path)
        return str(path)
    return None


@cache
def _first_certificate() -> str:
    return "".join(certifi.contents().partition("-----END CERTIFICATE-----\n")[:2])
