"""Named byte strings in a folder or a bucket. Every write is atomic."""

import contextlib
import io
import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from ..config.errors import CodawatchError

PARTIAL = ".partial"


class StoreError(CodawatchError):
    """The store could not be reached, read or written. Trying again may help."""


class Listed(NamedTuple):
    key: str
    stamp: str


class Kept(Protocol):
    """Copies of objects, as in copies.py."""

    def get(self, key: str) -> bytes | None: ...

    def put(self, key: str, raw: bytes) -> None: ...

    def drop(self, key: str) -> None: ...


CopiesOf = Callable[[str], Kept | None]


class Objects(Protocol):
    location: str
    # Where a bucket keeps copies of what this run has written.
    own_writes: Kept | None = None

    def get(self, key: str) -> bytes | None:
        """None only if the object is certainly absent; any other failure raises `StoreError`."""

    def get_many(self, keys: Sequence[str], copies: CopiesOf | None = None) -> Iterable[bytes | None]:
        """A bucket keeps objects that have a checksum among the `copies` for their key, and looks there first."""

    def get_part(self, key: str, start: int, stop: int) -> bytes | None:
        """Some of an object's bytes, or fewer if it ends before `stop`."""

    def put(self, key: str, data: bytes) -> None: ...

    def put_many(self, items: dict[str, bytes]) -> None: ...

    def touch(self, key: str) -> None:
        """Create an object of no importance, or change its stamp. This works on a full disk."""

    def exists(self, key: str) -> bool: ...

    def walk(self, folder: str) -> Iterator[Listed]:
        """Every object below a folder. A stamp starts with the size, and changes when the object does."""

    def children(self, folder: str) -> list[str]: ...

    def delete(self, keys: Iterable[str]) -> None: ...

    def delete_folder(self, folder: str) -> None: ...

    def delete_folders(self, parent: str, folders: Sequence[str]) -> None: ...


def size_of(listed: Listed) -> int:
    return int(listed.stamp.partition(":")[0])


class Folder(Objects):
    def __init__(self, location: str) -> None:
        self.location = location
        self._root = Path(location)

    @contextlib.contextmanager
    def _reporting(self, verb: str, key: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StoreError(f"Cannot {verb} {self._root / key}: {error.strerror or error}.") from error

    def get(self, key: str) -> bytes | None:
        with (
            self._reporting("read", key),
            contextlib.suppress(FileNotFoundError),
            io.FileIO(f"{self.location}/{key}") as file,
        ):
            return file.readall()
        return None

    def get_many(self, keys: Sequence[str], copies: CopiesOf | None = None) -> Iterable[bytes | None]:
        return map(self.get, keys)

    def get_part(self, key: str, start: int, stop: int) -> bytes | None:
        with (
            self._reporting("read", key),
            contextlib.suppress(FileNotFoundError),
            (self._root / key).open("rb") as file,
        ):
            file.seek(start)
            return file.read(stop - start)
        return None

    def put(self, key: str, data: bytes) -> None:
        path = self._root / key
        partial = path.with_name(f"{path.name}.{uuid.uuid4().hex[:8]}{PARTIAL}")
        with self._reporting("write", key):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                partial.write_bytes(data)
                partial.replace(path)
            except BaseException:
                with contextlib.suppress(OSError):
                    partial.unlink()
                raise

    def put_many(self, items: dict[str, bytes]) -> None:
        for key, data in items.items():
            self.put(key, data)

    def touch(self, key: str) -> None:
        with self._reporting("write", key):
            (self._root / key).parent.mkdir(parents=True, exist_ok=True)
            (self._root / key).touch()

    def exists(self, key: str) -> bool:
        with self._reporting("read", key):
            return (self._root / key).exists()

    def walk(self, folder: str) -> Iterator[Listed]:
        pending = [folder]
        with self._reporting("list", folder):
            while pending:
                parent = pending.pop()
                for entry in self._entries(parent):
                    key = f"{parent}/{entry.name}" if parent else entry.name
                    if entry.is_dir():
                        pending.append(key)
                        continue
                    try:
                        status = entry.stat()
                    except FileNotFoundError:
                        continue
                    yield Listed(key, f"{status.st_size}:{status.st_mtime_ns}")

    def _entries(self, folder: str) -> list[os.DirEntry[str]]:
        try:
            return list(os.scandir(f"{self.location}/{folder}"))
        except FileNotFoundError:
            return []

    def children(self, folder: str) -> list[str]:
        with self._reporting("list", folder):
            return sorted(entry.name for entry in self._entries(folder))

    def delete(self, keys: Iterable[str]) -> None:
        for key in keys:
            with self._reporting("delete", key):
                (self._root / key).unlink(missing_ok=True)

    def delete_folder(self, folder: str) -> None:
        with self._reporting("delete", folder), contextlib.suppress(FileNotFoundError):
            shutil.rmtree(self._root / folder)

    def delete_folders(self, parent: str, folders: Sequence[str]) -> None:
        for folder in folders:
            self.delete_folder(folder)
