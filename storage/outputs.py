"""A task's output: a Zarr group that is written once, under a name that says what it was made from.

The stages after the correlations store only such outputs. An output is complete once its own metadata exists,
and never changes, so any number of tasks and readers may meet at one.
"""

import itertools
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..config.calendar import Calendar
from ..config.days import DAY_S
from .layout import METADATA, Array, Damaged, Filled, chunk_key, read_group, write_group
from .objects import PARTIAL
from .store import Store


class Output:
    def __init__(self, store: Store, path: str) -> None:
        group = read_group(store.objects, path)
        if group is None:
            raise Damaged(f"{path}/{METADATA}")
        self._store = store
        self.path = path
        self.attrs = group.attrs
        self.arrays = group.arrays

    def chunk(self, name: str, index: Sequence[int]) -> np.ndarray:
        """One chunk, without the padding that it has at the array's edge."""
        array = self.arrays[name]
        key = chunk_key(f"{self.path}/{name}", index)
        inside = (slice(size - i * step) for size, step, i in zip(array.shape, array.chunks, index, strict=True))
        return array.decode(self._store.objects.get(key), key)[tuple(inside)]

    def __getitem__(self, name: str) -> np.ndarray:
        """A whole array that is chunked along its first axis at most."""
        array = self.arrays[name]
        if not array.shape[0]:
            return array.empty_chunk()[:0]
        rest = [0] * (len(array.shape) - 1)
        parts = [self.chunk(name, [i, *rest]) for i in range(-(-array.shape[0] // array.chunks[0]))]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.arrays["date"].attrs.get("stack_s", DAY_S))

    @cached_property
    def days(self) -> range:
        """Its dates, as numbers of stacks."""
        numbers = self["date"] // self.arrays["date"].attrs.get("stack_s", 1)
        return range(int(numbers[0]), int(numbers[-1]) + 1)

    def verify(self) -> None:
        for name, array in self.arrays.items():
            counts = (range(-(-size // step)) for size, step in zip(array.shape, array.chunks, strict=True))
            for index in itertools.product(*counts):
                self.chunk(name, index)


class OutputWriter:
    """Takes the large arrays a chunk of the first axis at a time."""

    def __init__(self, store: Store, path: str, arrays: Mapping[str, Array] | None = None) -> None:
        self._store = store
        self._path = path
        self._arrays = arrays or {}

    def put(self, number: int, values: Mapping[str, np.ndarray]) -> None:
        self._store.objects.put_many(
            {
                chunk_key(f"{self._path}/{name}", [number] + [0] * (part.ndim - 1)): self._arrays[name].encode(part)
                for name, part in values.items()
            }
        )

    def finish(self, attrs: Mapping[str, Any], filled: Filled) -> None:
        write_group(self._store.objects, self._path, attrs, filled, self._arrays)


def is_complete(store: Store, path: str) -> bool:
    return store.objects.exists(f"{path}/{METADATA}")


def complete_outputs(store: Store, folder: str) -> set[str]:
    depth = folder.count("/") + 2
    listed = store.objects.walk(folder)
    return {key.rpartition("/")[0] for key, _ in listed if key.count("/") == depth and key.endswith(METADATA)}


def open_folder(store: Store, folder: str, settings: Mapping[str, Any]) -> set[str]:
    """Make a stage's folder, and give the outputs that are complete in it."""
    store.ensure_group(folder, {"settings": settings})
    return complete_outputs(store, folder)


def output_of(key: str) -> str:
    """The output that holds an object: the first three parts of its key."""
    return "/".join(key.split("/")[:3])


def discard(store: Store, path: str) -> None:
    """The completion record goes first, so that an interrupted removal leaves no output that seems whole."""
    store.objects.delete([f"{path}/{METADATA}"])
    store.objects.delete_folder(path)


def discard_except(store: Store, folder: str, wanted: set[str]) -> None:
    """As `discard`, with all the completion records in one request."""
    names = store.objects.children(folder)
    unwanted = [f"{folder}/{name}" for name in names if "." not in name and f"{folder}/{name}" not in wanted]
    store.objects.delete(f"{folder}/{name}" for name in names if name.endswith(PARTIAL))
    store.objects.delete(f"{path}/{METADATA}" for path in unwanted)
    store.objects.delete_folders(folder, unwanted)
