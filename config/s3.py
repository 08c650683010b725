"""How a bucket is reached, and its objects read, for the store and for sources alike."""

import os
from typing import Any

from .errors import SettingsError

_PREFIX = "CODAWATCH_S3_"


def file_system(bucket: str, anonymous: bool = False, **options: Any) -> Any:
    """The buckets in CODAWATCH_S3_BUCKETS are on a service of their own. Any other is found the usual AWS way."""
    import s3fs  # slow to import

    if bucket in os.environ.get(f"{_PREFIX}BUCKETS", "").replace(",", " ").split():
        endpoint, key, secret = (
            os.environ.get(_PREFIX + name) or None for name in ("ENDPOINT_URL", "ACCESS_KEY_ID", "SECRET_ACCESS_KEY")
        )
        # AWS's own credentials must never be offered to the other service.
        if not endpoint or not (anonymous or (key and secret)):
            raise SettingsError(
                f"{_PREFIX}BUCKETS names {bucket}, so set {_PREFIX}ENDPOINT_URL, {_PREFIX}ACCESS_KEY_ID "
                f"and {_PREFIX}SECRET_ACCESS_KEY too."
            )
        options |= {"endpoint_url": endpoint, "key": key, "secret": secret}
    return s3fs.S3FileSystem(anon=anonymous, **options)


def body(system: Any, reply: dict[str, Any], read: bool = True) -> bytes:
    """The content of a reply to get_object. Read or not, its connection is released."""
    from fsspec.asyn import sync

    async def take() -> bytes:
        async with reply["Body"]:
            return await reply["Body"].read() if read else b""

    return sync(system.loop, take)
