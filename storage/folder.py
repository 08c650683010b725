"""`Objects` in a folder."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from .objects import PARTIAL, Listed, StoreError


class Folder:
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
        with self._reporting("read", key), contextlib.suppress(FileNotFoundError):
            return (self._root / key).read_bytes()
        return None

    def get_many(self, keys: Sequence[str]) -> Iterable[bytes | None]:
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
