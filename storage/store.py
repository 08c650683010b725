"""A store's root: its format version, and the notes that readers leave about damage."""

import contextlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..config.digest import digest, token
from ..config.errors import CodawatchError, SettingsError
from .copies import Copies, Room
from .layout import FORMAT_VERSION, METADATA, Damaged, read_group, write_group
from .objects import PARTIAL, Folder, Objects, StoreError
from .records import Records

DAMAGE = "damage"
LOCKS = "locks"
_HARMLESS = {LOCKS, "lost+found", ".DS_Store", ".gitkeep", ".gitignore"}


class LockLost(CodawatchError):
    """This run was taken for dead, and must write no more."""


def connect(location: str) -> Objects:
    if location.startswith("s3://"):
        from .bucket import Bucket  # s3fs is slow to import

        return Bucket(location)
    return Folder(location)


class Store:
    def __init__(self, location: str, lease: str | None = None) -> None:
        self.location = location
        self.objects = connect(location)
        self.records = Records(self.objects)
        self.lease = lease
        self.room: Room | None = None

    def keep_copies(self, limit_gb: float) -> None:
        """From now on, if it is a bucket. Only for a run that holds the lock, since nobody else writes meanwhile."""
        if limit_gb and self.lease and not isinstance(self.objects, Folder):
            self.room = Room(limit_gb)
            self.objects.own_writes = Copies(self.location, "written", self.lease, self.room)

    @classmethod
    def at(cls, location: str) -> "Store":
        """For a location as a user types it."""
        return cls(
            location.rstrip("/") if location.startswith("s3://") else str(Path(location).expanduser().absolute())
        )

    def attrs(self) -> dict[str, Any] | None:
        """The root's attributes, or None if nothing is stored yet. Refuses what this version cannot read."""
        try:
            root = read_group(self.objects, "")
        except Damaged:
            root = None
        attrs = root.attrs if root else self.records.read("records/root")
        if attrs is None or "codawatch_format" not in attrs:
            found = [n for n in self.objects.children("") if n not in _HARMLESS and not n.endswith(PARTIAL)]
            if found:
                raise SettingsError(
                    f"store: {self.location} is not a codawatch store, and is not empty (it holds {found[0]}). "
                    "Name a new or empty folder."
                )
            return None
        if attrs["codawatch_format"] > FORMAT_VERSION:
            raise CodawatchError(
                f"{self.location} has store format {attrs['codawatch_format']}, written by codawatch "
                f"{attrs.get('codawatch_version')}. This version reads formats up to {FORMAT_VERSION}: "
                "upgrade codawatch. Nothing was changed."
            )
        return attrs

    def require(self) -> dict[str, Any]:
        attrs = self.attrs()
        if attrs is None:
            raise CodawatchError(f"There is no store at {self.location} yet. `codawatch run` makes it.")
        return attrs

    def write_root(self, latest: str | None = None) -> None:
        write_group(self.objects, "", {"latest_result": latest})
        self.records.write("records/root", {"codawatch_format": FORMAT_VERSION, "latest_result": latest})

    def ensure_group(self, path: str, attrs: dict[str, Any]) -> None:
        """Make a group that only holds other groups, and those above it."""
        if not self.objects.exists(f"{path}/{METADATA}"):
            if parent := path.rpartition("/")[0]:
                self.ensure_group(parent, {})
            write_group(self.objects, path, attrs)

    def fingerprint(self, folder: str) -> int:
        """A number that changes when any object in a folder is written, altered or deleted."""
        return sum(token(key + stamp) for key, stamp in self.objects.walk(folder))

    def fingerprints(self, folder: str) -> Counter[str]:
        """The same for each folder within one, by its path, from one listing."""
        found, depth = Counter[str](), folder.count("/") + 2
        for key, stamp in self.objects.walk(folder):
            found["/".join(key.split("/")[:depth])] += token(key + stamp)
        return found

    def check_lock(self) -> None:
        if self.lease is not None and not self.objects.exists(self.lease):
            raise LockLost("This run has lost its lock on the store, so it stopped writing. Run again.")

    @contextlib.contextmanager
    def noting_damage(self) -> Iterator[None]:
        """Leave a note for the next run about any damage met inside. Readers need not be able to write."""
        try:
            yield
        except Damaged as damage:
            self.note_damage(damage.key)
            raise

    def note_damage(self, key: str) -> None:
        with contextlib.suppress(StoreError):
            self.objects.put(f"{DAMAGE}/{digest(key)}", key.encode())

    def damage(self) -> dict[str, str]:
        """The damaged objects' keys, by the key of their note."""
        notes = [key for key, _ in self.objects.walk(DAMAGE) if not key.endswith(PARTIAL)]
        found = zip(notes, self.objects.get_many(notes), strict=True)
        return {note: raw.decode(errors="replace") for note, raw in found if raw is not None}
