"""`Objects` on S3, through s3fs."""

import contextlib
import mimetypes
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from aiohttp import ClientPayloadError
from botocore.exceptions import BotoCoreError, ClientError

from ..config.errors import describe
from ..config.s3 import body, file_system
from .objects import Listed, StoreError

_AT_ONCE = 16


class Bucket:
    def __init__(self, location: str) -> None:
        self.location = location
        self._bucket, _, prefix = location.removeprefix("s3://").partition("/")
        self._prefix = f"{prefix}/" if prefix else ""
        # Tasks retry with a back-off of their own, so a request gives up early.
        self._fs = file_system(self._bucket, config_kwargs={"retries": {"mode": "standard", "max_attempts": 2}})

    @contextlib.contextmanager
    def _reporting(self, verb: str, key: str) -> Iterator[None]:
        try:
            yield
        except (OSError, BotoCoreError, ClientError, ClientPayloadError) as error:
            raise StoreError(f"Cannot {verb} {self.location}/{key}: {describe(error)}") from error

    def _get(self, key: str, **options: str) -> bytes | None:
        try:
            reply = self._fs.call_s3("get_object", Bucket=self._bucket, Key=self._prefix + key, **options)
        except FileNotFoundError as error:
            # A missing bucket is a fault of the server or the settings, and must never look like lost data.
            if "NoSuchBucket" in repr(error.__cause__):
                raise
            return None
        except OSError as error:
            if "InvalidRange" not in repr(error.__cause__):
                raise
            return b""
        return body(self._fs, reply)

    def get(self, key: str) -> bytes | None:
        return next(iter(self.get_many([key])))

    def get_many(self, keys: Sequence[str]) -> Iterable[bytes | None]:
        for first in range(0, len(keys), _AT_ONCE):
            with self._reporting("read", keys[first]):
                found = _together(self._get, keys[first : first + _AT_ONCE])
            yield from found

    def get_part(self, key: str, start: int, stop: int) -> bytes | None:
        with self._reporting("read", key):
            return self._get(key, Range=f"bytes={start}-{stop - 1}")

    def put(self, key: str, data: bytes) -> None:
        self.put_many({key: data})

    def put_many(self, items: dict[str, bytes]) -> None:
        def put(key: str) -> None:
            self._fs.call_s3(
                "put_object", Bucket=self._bucket, Key=self._prefix + key, Body=items[key], **_headers(key)
            )

        keys = list(items)
        for first in range(0, len(keys), _AT_ONCE):
            with self._reporting("write", keys[first]):
                _together(put, keys[first : first + _AT_ONCE])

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
        objects = [{"Key": self._prefix + key} for key in keys]
        for first in range(0, len(objects), 1000):
            with self._reporting("delete from", ""):
                some = {"Objects": objects[first : first + 1000], "Quiet": True}
                reply = self._fs.call_s3("delete_objects", Bucket=self._bucket, Delete=some)
            # The request as a whole succeeds even if every key is refused.
            if refused := next((one for one in reply.get("Errors", ()) if one.get("Code") != "NoSuchKey"), None):
                raise StoreError(
                    f"Cannot delete s3://{self._bucket}/{refused.get('Key')}: {refused.get('Code')}. "
                    "A run needs the right to delete in its store (s3:DeleteObject)."
                )

    def delete_folder(self, folder: str) -> None:
        self.delete([listed.key for listed in self.walk(folder)])


def _together(call: Callable[[str], Any], keys: Sequence[str]) -> list[Any]:
    if len(keys) == 1:
        return [call(keys[0])]
    with ThreadPoolExecutor(len(keys)) as threads:
        return list(threads.map(call, keys))


def _headers(key: str) -> dict[str, str]:
    """What a browser needs, if the bucket hosts the site."""
    if not key.startswith("site/"):
        return {}
    lasting = "max-age=31536000, immutable" if key.count("/") > 1 else "no-cache"
    return {"ContentType": mimetypes.guess_type(key)[0] or "application/octet-stream", "CacheControl": lasting}
