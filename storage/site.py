"""The static site's files, under `site/`.

Data files are named by their content or their inputs, and never change. Replacing `manifest.json` is what
publishes an update.
"""

import contextlib
import hashlib
import json
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

from .store import Store

FOLDER = "site"
MANIFEST = "manifest.json"
_RECORD = "records/site"
_STAMPS = "records/site-stamps"
_PENDING_BYTES = 8 << 20


def as_json(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()


class SiteFiles:
    """Names are relative to the site."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._pending: dict[str, bytes] | None = None

    @contextlib.contextmanager
    def writing(self) -> Iterator["SiteFiles"]:
        """Files are written many at a time, and all by the end. None counts until an update has vouched for it."""
        self._pending = {}
        yield self
        pending, self._pending = self._pending, None
        self.write(pending)

    def _stamps(self) -> dict[str, str]:
        return {key.removeprefix(f"{FOLDER}/"): stamp for key, stamp in self._store.objects.walk(FOLDER)}

    def intact(self) -> set[str]:
        """The files that are as the last update left them. Any other may be damaged."""
        stamps = self._store.records.read(_STAMPS, {})
        return {name for name, stamp in self._stamps().items() if stamps.get(name) == stamp}

    @cached_property
    def _vouched(self) -> set[str]:
        return set(self._store.records.read(_STAMPS, {}))

    def read(self, name: str) -> bytes | None:
        return self._store.objects.get(f"{FOLDER}/{name}")

    def write(self, files: dict[str, bytes]) -> None:
        if self._pending is not None:
            self._pending |= files
            if sum(map(len, self._pending.values())) < _PENDING_BYTES:
                return
            files, self._pending = self._pending, {}
        self._store.objects.put_many({f"{FOLDER}/{name}": raw for name, raw in files.items()})

    def add(self, kind: str, raw: bytes, suffix: str = "bin") -> str:
        """Store a data file unless it is there and whole, and give its name within `data/`."""
        name = f"{kind}-{hashlib.sha256(raw).hexdigest()[:16]}.{suffix}"
        if f"data/{name}" not in self._vouched or self.read(f"data/{name}") != raw:
            self.write({f"data/{name}": raw})
        return name

    def current(self) -> list[str]:
        """The files of the present update, with the two that refer to the others last."""
        record = self._store.records.read(_RECORD)
        return [*record["files"], MANIFEST, "index.html"] if record else []

    def publish(self, page: bytes, manifest: dict[str, Any], files: Iterable[str]) -> None:
        """The files of the update before are kept, for visitors who have it open."""
        before = self._store.records.read(_RECORD, {"files": [], "superseded": []})
        self._store.check_lock()
        for name, raw in ((MANIFEST, as_json(manifest)), ("index.html", page)):
            if self.read(name) != raw:
                self.write({name: raw})
        record = {"files": sorted(files), "superseded": before["superseded"]}
        if record["files"] != before["files"]:
            record["superseded"] = sorted(set(before["files"]) - set(record["files"]))
            self._store.records.write(_RECORD, record)
        stamps = self._stamps()
        # Only what this update has written or found intact is vouched for.
        self._store.records.write(_STAMPS, {name: stamps.get(name) for name in record["files"]})
        unused = set(stamps) - {*record["files"], *record["superseded"]}
        self._store.objects.delete(f"{FOLDER}/{name}" for name in unused if name.startswith(("data/", "page-")))
