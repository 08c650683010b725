"""`Objects` on S3, through s3fs."""

import asyncio
import contextlib
import mimetypes
import uuid
from collections.abc import Awaitable, Iterable, Iterator, Sequence
from typing import Any

import s3fs
from botocore.exceptions import BotoCoreError, ClientError
from fsspec.asyn import sync

from ..config.errors import describe
from .objects import Listed, StoreError

_AT_ONCE = 16


class Bucket:
    def __init__(self, location: str) -> None:
        self.location = location
        self._bucket, _, prefix = location.removeprefix("s3://").partition("/")
        self._prefix = f"{prefix}/" if prefix else ""
        # Tasks retry with a back-off of their own, so a request gives up early.
        self._fs = s3fs.S3FileSystem(config_kwargs={"retries": {"mode": "standard", "max_attempts": 2}})

    @contextlib.contextmanager
    def _reporting(self, verb: str, key: str) -> Iterator[None]:
        try:
            yield
        except (OSError, BotoCoreError, ClientError, s3fs.core.ClientPayloadError) as error:
            raise StoreError(f"Cannot {verb} {self.location}/{key}: {describe(error)}") from error

    def _together(self, calls: Iterable[Awaitable[Any]]) -> list[Any]:
        async def gather() -> list[Any]:
            return await asyncio.gather(*calls, return_exceptions=True)

        results = sync(self._fs.loop, gather)
        for result in results:
            if isinstance(result, BaseException):
                raise result
        return results

    async def _get(self, key: str, **options: str) -> bytes | None:
        try:
            reply = await self._fs._call_s3("get_object", Bucket=self._bucket, Key=self._prefix + key, **options)
        except FileNotFoundError as error:
            # A missing bucket is a fault of the server or the settings, and must never look like lost data.
            if "NoSuchBucket" in repr(error.__cause__):
                raise
            return None
        except OSError as error:
            if "InvalidRange" not in repr(error.__cause__):
                raise
            return b""
        async with reply["Body"]:
            return await reply["Body"].read()

    def get(self, key: str) -> bytes | None:
        return next(iter(self.get_many([key])))

    def get_many(self, keys: Sequence[str]) -> Iterable[bytes | None]:
        for first in range(0, len(keys), _AT_ONCE):
            with self._reporting("read", keys[first]):
                found = self._together(map(self._get, keys[first : first + _AT_ONCE]))
            yield from found

    def get_part(self, key: str, start: int, stop: int) -> bytes | None:
        with self._reporting("read", key):
            return self._together([self._get(key, Range=f"bytes={start}-{stop - 1}")])[0]

    def put(self, key: str, data: bytes) -> None:
        self.put_many({key: data})

    def put_many(self, items: dict[str, bytes]) -> None:
        keys = list(items)
        for first in range(0, len(keys), _AT_ONCE):
            with self._reporting("write", keys[first]):
                self._together(
                    self._fs._call_s3(
                        "put_object", Bucket=self._bucket, Key=self._prefix + key, Body=items[key], **_headers(key)
                    )
                    for key in keys[first : first + _AT_ONCE]
                )

    def touch(self, key: str) -> None:
        self.put(key, uuid.uuid4().bytes)

    def exists(self, key: str) -> bool:
        with self._reporting("read", key), contextlib.suppress(FileNotFoundError):
            self._fs.call_s3("head_object", Bucket=self._bucket, Key=self._prefix + key)
            return True
        return False

    def _pages(self, folder: str, **options: str) -> Iterator[dict[str, Any]]:
        prefix = self._prefix + (f"{folder}/" if folder else "")
        while True:
            with self._reporting("list", folder):
                page = self._fs.call_s3("list_objects_v2", Bucket=self._bucket, Prefix=prefix, **options)
            yield page
            if not page.get("IsTruncated"):
                return
            options["ContinuationToken"] = page["NextContinuationToken"]

    def walk(self, folder: str) -> Iterator[Listed]:
        for page in self._pages(folder):
            for item in page.get("Contents", ()):
                if not item["Key"].endswith("/"):
                    yield Listed(item["Key"].removeprefix(self._prefix), f"{item['Size']}:{item['ETag']}")

    def children(self, folder: str) -> list[str]:
        paths = []
        for page in self._pages(folder, Delimiter="/"):
            paths += [item["Key"] for item in page.get("Contents", ()) if not item["Key"].endswith("/")]
            paths += [item["Prefix"][:-1] for item in page.get("CommonPrefixes", ())]
        return sorted(path.rpartition("/")[2] for path in paths)

    def delete(self, keys: Iterable[str]) -> None:
        paths = [f"{self._bucket}/{self._prefix}{key}" for key in keys]
        for first in range(0, len(paths), 1000):
            with self._reporting("delete from", ""):
                sync(self._fs.loop, self._fs._bulk_delete, paths[first : first + 1000])

    def delete_folder(self, folder: str) -> None:
        self.delete([listed.key for listed in self.walk(folder)])


def _headers(key: str) -> dict[str, str]:
    """What a browser needs, if the bucket hosts the site."""
    if not key.startswith("site/"):
        return {}
    lasting = "max-age=31536000, immutable" if key.count("/") > 1 else "no-cache"
    return {"ContentType": mimetypes.guess_type(key)[0] or "application/octet-stream", "CacheControl": lasting}
