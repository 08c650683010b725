"""`Objects` on S3, through s3fs."""

import contextlib
import gzip
import mimetypes
import re
import uuid
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import datetime
from typing import Any

from aiohttp import ClientPayloadError
from botocore.exceptions import BotoCoreError, ClientError
from botocore.utils import parse_timestamp

from ..config.errors import describe
from ..config.s3 import body, file_system
from .layout import intact
from .objects import CopiesOf, Kept, Listed, Objects, StoreError

_AT_ONCE = 16
# The outputs that a run's later stages read. They never change. A large one costs more to copy than to ask for.
_READ_AGAIN, _SMALL = re.compile(r"(breaks|stretch|clean|results)/[^/]+/[^/]+/"), 8 << 20


class Bucket(Objects):
    def __init__(self, location: str) -> None:
        self.location = location
        self._threads = ThreadPoolExecutor(_AT_ONCE)
        self._bucket, _, prefix = location.removeprefix("s3://").partition("/")
        self._prefix = f"{prefix}/" if prefix else ""
        # Tasks retry with a back-off of their own, so a request gives up early.
        settings = {"retries": {"mode": "standard", "max_attempts": 2}, "max_pool_connections": _AT_ONCE}
        self._fs = file_system(self._bucket, config_kwargs=settings)

    @contextlib.contextmanager
    def _reporting(self, verb: str, key: str) -> Iterator[None]:
        try:
            yield
        except (OSError, BotoCoreError, ClientError, ClientPayloadError) as error:
            raise StoreError(f"Cannot {verb} {self.location}/{key}: {describe(error)}") from error

    def _together(self, call: Callable[[str], Any], keys: Sequence[str]) -> list[Any]:
        """All of them have ended before the first fault is raised."""
        if len(keys) < 2:
            return list(map(call, keys))
        wait(futures := [self._threads.submit(call, key) for key in keys])
        return [future.result() for future in futures]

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

    def get_many(self, keys: Sequence[str], copies: CopiesOf | None = None) -> Iterable[bytes | None]:
        for first in range(0, len(keys), _AT_ONCE):
            some = keys[first : first + _AT_ONCE]
            kept = {key: copies(key) if copies else self._written(key) for key in some}
            found = {key: own.get(key) for key, own in kept.items() if own}
            lacking = [key for key in some if found.get(key) is None]
            with self._reporting("read", keys[first]):
                for key, raw in zip(lacking, self._together(self._get, lacking), strict=True):
                    found[key] = raw
                    if copies and raw and _is_sound(key, raw) and (own := kept[key]):
                        own.put(key, raw)
            yield from map(found.__getitem__, some)

    def _written(self, key: str) -> Kept | None:
        return self.own_writes if _READ_AGAIN.match(key) else None

    def get_part(self, key: str, start: int, stop: int) -> bytes | None:
        with self._reporting("read", key):
            return self._get(key, Range=f"bytes={start}-{stop - 1}")

    def put(self, key: str, data: bytes) -> None:
        self.put_many({key: data})

    def put_many(self, items: dict[str, bytes]) -> None:
        def put(key: str) -> None:
            options = {"Bucket": self._bucket, "Key": self._prefix + key, "Body": items[key]}
            self._fs.call_s3("put_object", **options, **_headers(key))

        keys = list(items)
        for first in range(0, len(keys), _AT_ONCE):
            with self._reporting("write", keys[first]):
                self._together(put, keys[first : first + _AT_ONCE])
        for key, raw in items.items():
            if len(raw) <= _SMALL and (own := self._written(key)):
                own.put(key, raw)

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
                self._fs.connect()
                # The usual parser of dates would take half of a long listing's time.
                self._fs.session.get_component("response_parser_factory").set_parser_defaults(timestamp_parser=_time)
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
        objects = []
        for key in keys:
            objects.append({"Key": self._prefix + key})
            if own := self._written(key):
                own.drop(key)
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

    def delete_folders(self, parent: str, folders: Sequence[str]) -> None:
        if starts := tuple(f"{folder}/" for folder in folders):
            self.delete([key for key, _ in self.walk(parent) if key.startswith(starts)])


def _is_sound(key: str, raw: bytes) -> bool:
    try:
        return bool(gzip.decompress(raw)) if key.endswith(".gz") else intact(raw)
    except (OSError, EOFError, zlib.error):
        return False


def _time(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except (ValueError, TypeError):
        return parse_timestamp(text)


def _headers(key: str) -> dict[str, str]:
    """What a browser needs, if the bucket hosts the site."""
    if not key.startswith("site/"):
        return {}
    lasting = "max-age=31536000, immutable" if key.count("/") > 1 else "no-cache"
    return {"ContentType": mimetypes.guess_type(key)[0] or "application/octet-stream", "CacheControl": lasting}
