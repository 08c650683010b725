"""The store's bookkeeping: small gzipped JSON objects, each kept twice."""

import gzip
import json
import zlib
from typing import Any

from ..config.errors import CodawatchError
from .objects import CopiesOf, Objects

REPORT = "records/report"
_SUFFIXES = (".json.gz", ".copy.json.gz")


class Records:
    def __init__(self, objects: Objects) -> None:
        self._objects = objects

    def read(self, name: str, default: Any = None, copies: CopiesOf | None = None) -> Any:
        corrupt = False
        for suffix in _SUFFIXES:
            if (raw := next(iter(self._objects.get_many([name + suffix], copies)))) is not None:
                try:
                    return json.loads(gzip.decompress(raw))
                except (OSError, EOFError, ValueError, zlib.error):
                    corrupt = True
        if corrupt:
            raise CodawatchError(
                f"Both copies of {self._objects.location}/{name}.json.gz are corrupt. Restore one from a backup."
            )
        return default

    def write(self, name: str, value: Any) -> None:
        self.write_many({name: value})

    def write_many(self, values: dict[str, Any]) -> None:
        packed = {
            name: gzip.compress(json.dumps(value, separators=(",", ":")).encode(), 1, mtime=0)
            for name, value in values.items()
        }
        for suffix in reversed(_SUFFIXES):
            self._objects.put_many({name + suffix: raw for name, raw in packed.items()})

    def delete(self, name: str) -> None:
        self._objects.delete(name + suffix for suffix in reversed(_SUFFIXES))

    def names(self, folder: str) -> list[str]:
        children = self._objects.children(folder)
        return sorted({child.partition(".")[0] for child in children if child.endswith(_SUFFIXES[0])})


class Shared:
    """Keeps one copy of values that many entries have in common."""

    def __init__(self) -> None:
        self.values: list[Any] = []
        self._by_text: dict[str, int] = {}
        self._by_id: dict[int, int] = {}

    def index(self, value: Any) -> int:
        if id(value) in self._by_id:
            return self._by_id[id(value)]
        index = self._by_text.setdefault(repr(value), len(self.values))
        if index == len(self.values):
            self._by_id[id(value)] = index
            self.values.append(value)
        return index

    def one(self, value: Any) -> Any:
        return self.values[self.index(value)]
