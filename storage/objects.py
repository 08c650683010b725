"""Named byte strings in a folder or a bucket. Every write is atomic."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

from ..config.errors import CodawatchError

PARTIAL = ".partial"


class StoreError(CodawatchError):
    """The store could not be reached, read or written. Trying again may help."""


class Listed(NamedTuple):
    key: str
    stamp: str


class Objects(Protocol):
    location: str

    def get(self, key: str) -> bytes | None:
        """None only if the object is certainly absent; any other failure raises `StoreError`."""

    def get_many(self, keys: Sequence[str]) -> Iterable[bytes | None]: ...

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


def size_of(listed: Listed) -> int:
    return int(listed.stamp.partition(":")[0])
