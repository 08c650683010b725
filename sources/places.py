"""Listing and reading the user's files, on disk or on S3."""

import contextlib
import errno
import os
import stat
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ..config.digest import token
from ..config.errors import CodawatchError, describe
from ..config.s3 import body, file_system


class SourceError(CodawatchError):
    """The source could not be reached. Trying again may help, so this never counts as missing data."""


class Unusable(CodawatchError):
    """A file that will be no better on a second try."""


class Absent(Unusable):
    """A file that is not there."""


class Unreachable(Unusable):
    """A file that is closed to us, or behind a dead link. The next run tries again."""


class File(NamedTuple):
    """`name` is relative to the archive, and `token` changes when the file does.

    `obstacle` says why it cannot be reached. It may then be a folder, whose name ends in a slash.
    """

    name: str
    size: int
    token: int
    obstacle: str = ""


def listed(name: str, size: int, stamp: object) -> File:
    return File(name, size, token(f"{name}:{size}:{stamp}"))


def _blocked(name: str, obstacle: str) -> File:
    return listed(name, 0, obstacle)._replace(obstacle=obstacle)


def _cannot_open(error: OSError) -> str:
    return "is a loop of links" if error.errno == errno.ELOOP else f"cannot be opened: {error.strerror}"


_DEAD_LINK = "is a link to something that is not there"
_DENIED = "cannot be opened: access is denied"


class Disk:
    def __init__(self, root: str, skip: str = "") -> None:
        self._single = os.path.isfile(root)  # noqa: PTH113 (Path's raises inside a closed folder)
        self.root = Path(root).parent if self._single else Path(root)
        self._name = Path(root).name
        self._skip = skip

    def walk(self, enter: Callable[[str], bool] = lambda _: True) -> Iterator[File]:
        """Every file but hidden ones. Links are followed once. `enter` can rule out a folder by its name."""
        if self._single:
            yield from filter(None, [self.find(self._name)])
            return
        seen = {_inode(self._skip), None}
        pending = [""]
        try:
            self.root.stat()
        except OSError as error:
            if error.errno in (errno.EACCES, errno.ELOOP):
                yield _blocked("./", _cannot_open(error))
            elif self.root.is_symlink():
                yield _blocked("./", _DEAD_LINK)
        while pending:
            folder = pending.pop()
            if (inode := _inode(self.root / folder)) in seen:
                continue
            seen.add(inode)
            try:
                entries = sorted(os.scandir(self.root / folder), key=lambda entry: entry.name)
            except FileNotFoundError:
                continue
            except OSError as error:
                if not folder and not isinstance(error, PermissionError):
                    raise SourceError(f"Cannot list {self.root}: {error.strerror}.") from error
                yield _blocked(folder or "./", _cannot_open(error))
                continue
            for entry in entries:
                name = folder + entry.name
                if entry.name.startswith(".") and entry.name.count(".") < 3:
                    continue
                try:
                    status = entry.stat()
                except FileNotFoundError:
                    yield from [_blocked(name, _DEAD_LINK)] * (entry.is_symlink() and enter(name))
                    continue
                except OSError as error:
                    yield from [_blocked(name, _cannot_open(error))] * enter(name)
                    continue
                if stat.S_ISREG(status.st_mode):
                    yield self._file(name, status)
                elif stat.S_ISDIR(status.st_mode) and enter(name) and not _inode(Path(entry.path, "zarr.json")):
                    pending.append(name + "/")

    def _file(self, name: str, status: os.stat_result) -> File:
        if status.st_mode & stat.S_IROTH or os.access(self.root / name, os.R_OK):
            return listed(name, status.st_size, status.st_mtime_ns)
        return _blocked(name, f"cannot be opened: {os.strerror(errno.EACCES)}")

    def names_in(self, folder: str) -> list[str]:
        try:
            return sorted(f"{folder}/{path.name}".lstrip("/") for path in (self.root / folder).iterdir())
        except (FileNotFoundError, PermissionError):
            return []

    def find(self, name: str) -> File | None:
        try:
            status = (self.root / name).stat()
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            return _blocked(name, _cannot_open(error))
        return self._file(name, status) if stat.S_ISREG(status.st_mode) else None

    def mapped(self, name: str, wanted: Callable[[bytes], bool]) -> np.ndarray | None:
        """The file's bytes without reading them, if its first page is of the wanted kind. `read` reports any fault."""
        with contextlib.suppress(OSError), (self.root / name).open("rb", buffering=0) as file:
            return np.memmap(file, mode="r").view(np.ndarray) if wanted(file.read(4096)) else None
        return None

    def read(self, name: str, limit: int) -> bytes:
        with self._opened(name) as file:
            if os.fstat(file.fileno()).st_size > limit:
                raise Unusable(too_large(limit))
            return file.read()

    def part(self, name: str, start: int, stop: int) -> np.ndarray:
        """Some of a file's bytes, or fewer if it ends before `stop`. Many are mapped, for as long as they are held."""
        with self._opened(name) as file:
            count = max(0, min(stop, os.fstat(file.fileno()).st_size) - start)
            if count < 1 << 20:
                return np.frombuffer(os.pread(file.fileno(), count, start), np.uint8)
            return np.memmap(file, mode="r", offset=start, shape=count).view(np.ndarray)

    @contextlib.contextmanager
    def _opened(self, name: str) -> Iterator[BinaryIO]:
        try:
            with (self.root / name).open("rb") as file:
                yield file
        except FileNotFoundError as error:
            path = self.root / name
            if any(part.is_symlink() and not part.exists() for part in (path, *path.parents)):
                raise Unreachable("is behind a link to something that is not there") from error
            raise Absent(_cannot_open(error)) from error
        except IsADirectoryError as error:
            raise Unusable(_cannot_open(error)) from error
        except OSError as error:
            if isinstance(error, PermissionError) or error.errno == errno.ELOOP:
                raise Unreachable(_cannot_open(error)) from error
            raise SourceError(f"Cannot read {self.root / name}: {error.strerror}.") from error


class S3:
    def __init__(self, root: str, skip: str = "", anonymous: bool = False) -> None:
        self.root = root
        self._bucket, _, self._key = root.removeprefix("s3://").partition("/")
        self._prefix = f"{self._key}/" if self._key else ""
        self._skip = f"{skip}/"
        self._fs = file_system(self._bucket, anonymous)

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        from aiohttp import ClientPayloadError
        from botocore.exceptions import BotoCoreError, ClientError, NoCredentialsError

        try:
            yield
        except NoCredentialsError as error:
            raise SourceError(
                f"There are no AWS credentials for {self.root}. For a public bucket, set source.anonymous = true."
            ) from error
        except (OSError, BotoCoreError, ClientError, ClientPayloadError) as error:
            raise SourceError(f"Cannot read {self.root}: {describe(error)}") from error

    def _pages(self, prefix: str, **options: str) -> Iterator[dict[str, Any]]:
        while True:
            with self._reporting():
                page = self._fs.call_s3("list_objects_v2", Bucket=self._bucket, Prefix=prefix, **options)
            yield page
            if not page.get("IsTruncated"):
                return
            options["ContinuationToken"] = page["NextContinuationToken"]

    def walk(self, enter: Callable[[str], bool] | None = None) -> Iterator[File]:
        """`enter` is asked about the top folders only: a deeper search would cost more requests than it saves."""
        tops = self._folders(self._prefix) if enter else []
        if not (enter and tops):
            yield from self._under(self._prefix)
            return
        for top in (top for top in tops if enter(top.removeprefix(self._prefix)[:-1])):
            try:
                yield from self._under(top)
            except SourceError as error:
                if not _is_denied(error.__cause__):
                    raise
                yield _blocked(top.removeprefix(self._prefix), _DENIED)

    def _folders(self, prefix: str) -> list[str]:
        return [top["Prefix"] for page in self._pages(prefix, Delimiter="/") for top in page.get("CommonPrefixes", ())]

    def _under(self, prefix: str) -> Iterator[File]:
        for page in self._pages(prefix):
            for item in page.get("Contents", ()):
                key = item["Key"]
                if not key.endswith("/") and not f"s3://{self._bucket}/{key}".startswith(self._skip):
                    yield listed(key.removeprefix(self._prefix), item["Size"], item["ETag"])

    def names_in(self, folder: str) -> list[str]:
        pages = self._pages(self._prefix + (f"{folder}/" if folder else ""), Delimiter="/")
        return [item["Key"].removeprefix(self._prefix) for page in pages for item in page.get("Contents", ())]

    def find(self, name: str) -> File | None:
        with self._reporting(), contextlib.suppress(FileNotFoundError):
            try:
                head = self._fs.call_s3("head_object", Bucket=self._bucket, Key=self._prefix + name)
            except PermissionError:
                # The answer to HEAD does not tell one closed object from wrong credentials. A listing does.
                if name in self.names_in(name.rpartition("/")[0]):
                    return _blocked(name, _DENIED)
                raise
            return listed(name, head["ContentLength"], head["ETag"])
        return None

    def part(self, name: str, start: int, stop: int) -> np.ndarray:
        """`start` must lie within the object."""
        raw = self.read(name, stop - start, Range=f"bytes={start}-{stop - 1}") if stop > start else b""
        return np.frombuffer(raw, np.uint8)

    def read(self, name: str, limit: int, **options: str) -> bytes:
        with self._reporting():
            try:
                reply = self._fs.call_s3("get_object", Bucket=self._bucket, Key=self._prefix + name, **options)
                raw = body(self._fs, reply, read=reply["ContentLength"] <= limit)
            except FileNotFoundError as error:
                if "NoSuchBucket" in repr(error.__cause__):
                    raise
                raise Absent("cannot be opened: there is no such object") from error
            except OSError as error:
                if "(InvalidObjectState)" in str(error.__cause__):
                    raise Unreachable("cannot be opened until it is restored from cold storage") from error
                if _is_denied(error):
                    raise Unreachable(_DENIED) from error
                raise
        if reply["ContentLength"] > limit:
            raise Unusable(too_large(limit))
        return raw


def _is_denied(error: BaseException | None) -> bool:
    """Wrong credentials have other codes, and are no fault of one object."""
    return isinstance(error, PermissionError) and "(AccessDenied)" in str(error.__cause__)


Place = Disk | S3


def place(root: str, skip: str = "", anonymous: bool = False) -> Place:
    """`skip` is a folder to leave out: the store, should it lie among the waveforms."""
    return S3(root, skip, anonymous) if root.startswith("s3://") else Disk(root, skip)


def too_large(limit: int) -> str:
    return f"is over the limit of {limit >> 20:,} MiB"


def _inode(path: str | Path) -> tuple[int, int] | None:
    try:
        status = os.stat(path)  # noqa: PTH116 (an empty path must not mean the working directory)
    except OSError:
        return None
    return status.st_dev, status.st_ino
