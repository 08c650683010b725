"""What the source holds now, from a listing alone."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..config.days import today
from ..config.digest import token
from ..sources.places import File
from ..storage.catalog import Catalog, Indexed
from .inventory import Inventory


@dataclass(frozen=True)
class Listing:
    """`tokens` are those of all files, sorted. `new` lists the files that the index does not know.

    `tables` fingerprints the WIN32 channel tables in each folder. `unreached` says what stands in the way of each
    file or folder that is in neither. `again` lists the files with a problem that another scan could end.
    """

    tokens: np.ndarray
    new: list[File]
    tables: dict[str, int]
    unreached: dict[str, str]
    again: list[File]

    @classmethod
    def of(cls, files: Iterable[File], catalog: Catalog, reader: str) -> "Listing":
        known = np.sort(catalog.known["token"])
        tokens, new = [np.zeros(0, np.int64)], []
        tables: dict[str, int] = defaultdict(int)
        unreached: dict[str, str] = {}
        listing = iter(files)
        while some := list(islice(listing, 50_000)):
            unreached |= {file.name: file.obstacle for file in some if file.obstacle}
            for table in (file for file in some if file.name.endswith((".ch", ".CH"))):
                tables[table.name.rpartition("/")[0]] ^= table.token
            some = [file for file in some if not (file.obstacle or file.name.endswith((".ch", ".CH")))]
            tokens.append(np.array([file.token for file in some], np.int64))
            new += [some[i] for i in np.flatnonzero(~_among(tokens[-1], known))]
        listed = cls(np.sort(np.concatenate(tokens)), new, dict(tables), unreached, [])
        due = [
            f for f in catalog.problems() if f.reader != reader or (f.retry_on is not None and f.retry_on <= today())
        ]
        present = listed.present([file.token for file in due])
        listed.again.extend(File(f.name, f.size, f.token) for f, here in zip(due, present, strict=True) if here)
        return listed

    @property
    def fingerprint(self) -> int:
        troubles = sum(token(f"{name} {why}") for name, why in self.unreached.items()) + len(self.again)
        return int(self.tokens.sum()) + sum(self.tables.values()) + troubles

    def to_index(self, problems: Iterable[Indexed], lists: list[int]) -> list[File]:
        """Besides the `new` files: those that may now give more. `lists` are the station lists' tokens."""
        waiting = [file for file in problems if file.tables_tried not in (None, self.tables_near(file.name, lists))]
        present = self.present([file.token for file in waiting])
        again = [File(file.name, file.size, file.token) for file, here in zip(waiting, present, strict=True) if here]
        return list(dict.fromkeys(again + self.again))

    def tables_near(self, name: str, lists: list[int]) -> int:
        return token(f"{self.tables.get(name.rpartition('/')[0])}{lists}")

    def present(self, tokens: np.ndarray | list[int]) -> np.ndarray:
        return _among(np.asarray(tokens, np.int64), self.tokens)


@dataclass(frozen=True)
class Files:
    """The recordings at hand for a run's `days`. Unless it `is_last`, another round of downloads follows."""

    days: range
    listing: Listing
    inventory: Inventory
    is_last: bool = True


def _among(values: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    if not len(ordered):
        return np.zeros(len(values), bool)
    return ordered[np.minimum(np.searchsorted(ordered, values), len(ordered) - 1)] == values
