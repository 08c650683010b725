"""What the source holds now, from a listing alone."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..sources.places import File
from ..storage.catalog import Catalog


@dataclass(frozen=True)
class Survey:
    """`tokens` are those of all files, sorted. `new` lists the files that the index does not know.

    `tables` fingerprints the WIN32 channel tables in each folder.
    """

    tokens: np.ndarray
    new: list[File]
    tables: dict[str, int]

    @classmethod
    def of(cls, files: Iterable[File], catalog: Catalog) -> "Survey":
        known = np.sort(catalog.known["token"])
        tokens, new = [np.zeros(0, np.int64)], []
        tables: dict[str, int] = defaultdict(int)
        listing = iter(files)
        while some := list(islice(listing, 50_000)):
            for table in (file for file in some if file.name.endswith((".ch", ".CH"))):
                tables[table.name.rpartition("/")[0]] ^= table.token
            some = [file for file in some if not file.name.endswith((".ch", ".CH"))]
            tokens.append(np.array([file.token for file in some], np.int64))
            new += [some[i] for i in np.flatnonzero(~_among(tokens[-1], known))]
        return cls(np.sort(np.concatenate(tokens)), new, dict(tables))

    @property
    def fingerprint(self) -> int:
        return int(self.tokens.sum()) + sum(self.tables.values())

    def present(self, tokens: np.ndarray | list[int]) -> np.ndarray:
        return _among(np.asarray(tokens, np.int64), self.tokens)


def _among(values: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    if not len(ordered):
        return np.zeros(len(values), bool)
    return ordered[np.minimum(np.searchsorted(ordered, values), len(ordered) - 1)] == values
