"""Copies of a bucket's objects on this machine's disk, which spare requests. Losing them loses nothing.

Each folder of copies is named by something that changes whenever its objects could have. Every fault is a miss.
"""

import contextlib
import os
import shutil
import time
import uuid
from pathlib import Path

from ..config.caches import cache_folder
from ..config.digest import digest
from .layout import intact, with_checksum

# Folders that no run has used for so long make way for others.
_UNUSED_S = 3 * 86_400
_LEFT_FREE = 5e9


class Copies:
    """`name` says of what they are, and `version` of which state of it. Any other version is removed."""

    def __init__(self, location: str, name: str, version: object, room: "Room") -> None:
        self._kind = digest(location, name)
        self._folder, self._room = _root() / f"{self._kind}-{digest(version)}", room
        with contextlib.suppress(OSError):
            os.utime(self._folder)

    def get(self, key: str) -> bytes | None:
        with contextlib.suppress(OSError):
            raw = (self._folder / digest(key)).read_bytes()
            return raw[:-4] if intact(raw) else None
        return None

    def put(self, key: str, raw: bytes) -> None:
        partial = self._folder / uuid.uuid4().hex
        try:
            if not self._folder.exists():
                for other in _root().glob(f"{self._kind}-*"):
                    shutil.rmtree(other, ignore_errors=True)
            if self._room.take(len(raw)):
                _root().mkdir(mode=0o700, exist_ok=True)
                self._folder.mkdir(exist_ok=True)
                partial.write_bytes(with_checksum(raw))
                partial.replace(self._folder / digest(key))
        except OSError:
            with contextlib.suppress(OSError):
                partial.unlink()

    def drop(self, key: str) -> None:
        with contextlib.suppress(OSError):
            (self._folder / digest(key)).unlink()


class Room:
    """What one task may add to the copies. It is measured once, so tasks that run together can overfill it a little."""

    def __init__(self, limit_gb: float) -> None:
        self._limit = limit_gb * 1e9
        self._left: float | None = None

    def take(self, size: int) -> bool:
        if self._left is None:
            free = shutil.disk_usage(cache_folder()).free - _LEFT_FREE
            self._left = min(self._limit - sum(map(_size_unless_unused, _root().glob("*"))), free)
        self._left -= size
        return self._left >= 0


def _root() -> Path:
    return cache_folder() / "copies"


def _size_unless_unused(folder: Path) -> int:
    with contextlib.suppress(OSError):
        if time.time() - folder.stat().st_mtime < _UNUSED_S:
            with os.scandir(folder) as entries:
                return sum(entry.stat().st_size for entry in entries)
        shutil.rmtree(folder)
    return 0
