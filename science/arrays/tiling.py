"""Cutting the wanted pairs of an array into tiles."""

from collections.abc import Iterator

import numpy as np


def cover(wanted: np.ndarray, side: int, reciprocal: bool) -> Iterator[tuple[np.ndarray, np.ndarray, int]]:
    """Tiles of at most `side` sources and receivers that hold every pair marked in `wanted[source, receiver]`.

    Each comes with the number of pairs that it adds. With `reciprocal`, a pair also serves the other way round.
    Sources that lack far more than the rest go first and by themselves, so a new receiver costs one thin row.
    """
    left = wanted.copy()
    while (lacking := left.sum(axis=1)).any():
        alike = np.flatnonzero(lacking > lacking.max() / 4)
        rows = _parts(alike, side)[0]
        for columns in _parts(np.flatnonzero(left[rows].any(axis=0)), side):
            some = rows[left[np.ix_(rows, columns)].any(axis=1)]
            if not len(some):
                continue
            among = np.ix_(*[np.union1d(some, columns)] * 2)
            before = _count(left[among], reciprocal)
            left[np.ix_(some, columns)] = False
            if reciprocal:
                left[np.ix_(columns, some)] = False
            yield some, columns, before - _count(left[among], reciprocal)


def _count(pairs: np.ndarray, reciprocal: bool) -> int:
    return int((pairs | pairs.T).sum() // 2 if reciprocal else pairs.sum())


def _parts(values: np.ndarray, most: int) -> list[np.ndarray]:
    return np.array_split(values, -(-len(values) // most))
