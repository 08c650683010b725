"""What a step makes: a Zarr group under a name that says what it was made from.

Its large arrays are chunked along their first axis, and one task writes the same chunk of each. A chunk is done when
it is there in them all, and the group is complete once its own metadata exists. It never changes after that.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...config.digest import digest
from ..layout import METADATA, Array, Damaged, Filled, chunk_key
from ..outputs import Output, OutputWriter, is_complete, output_of
from ..store import Store

FOLDER = "surveys"
# Raise a product's version when a change alters its numbers.
VERSIONS = {
    "index": 2,
    "spans": 1,
    "geometry": 2,
    "read": 1,
    "sea_floor": 2,
    "wavelet": 2,
    "picks": 1,
    "given": 1,
    "velocity": 1,
    "demultiple": 1,
    "stack": 1,
    "time_migration": 1,
    "shot_images": 1,
    "depth_migration": 1,
    "noted": 1,
    "receivers": 1,
    "amplitudes": 1,
    "trim": 1,
    "datum": 1,
    "cut": 1,
    "redatum": 1,
    "direct_waves": 1,
    "primaries": 1,
    "merge": 1,
    "despike": 1,
    "regularise": 1,
    "match": 1,
    "change": 1,
    "bsr": 1,
    "layers": 1,
    "angles": 1,
    "inversion": 1,
    "rocks": 1,
    "direct_wave": 1,
    "water_picks": 1,
    "sound_speed": 1,
}
_STAMPS = "records/survey/stamps"


def product_path(kind: str, *inputs: object) -> str:
    return f"{FOLDER}/{kind}/{digest(VERSIONS[kind], *map(repr, inputs))}"


@dataclass(frozen=True)
class Product:
    path: str
    arrays: Mapping[str, Array]

    def __repr__(self) -> str:
        return self.path

    @property
    def kind(self) -> str:
        return self.path.split("/")[1]

    def rows(self, number: int) -> range:
        """Those of a chunk, along the first array's first axis."""
        first = next(iter(self.arrays.values()))
        return range(first.shape[0])[number * first.chunks[0] : (number + 1) * first.chunks[0]]

    def keys(self, number: int) -> list[str]:
        return [
            chunk_key(f"{self.path}/{name}", [number] + [0] * (len(a.shape) - 1)) for name, a in self.arrays.items()
        ]

    def missing(self, store: Store) -> list[int]:
        first, held = next(iter(self.arrays.values())), {key for key, _ in store.objects.walk(self.path)}
        return [
            number for number in range(-(-first.shape[0] // first.chunks[0])) if not held.issuperset(self.keys(number))
        ]

    def put(self, store: Store, number: int, **values: np.ndarray) -> None:
        OutputWriter(store, self.path, self.arrays).put(number, values)

    def put_rows(self, store: Store, first: int, **values: np.ndarray) -> None:
        """As many chunks as they fill, from the chunk `first` on."""
        size = len(self.rows(0))
        for at in range(0, len(next(iter(values.values()))), size):
            self.put(store, first + at // size, **{name: rows[at : at + size] for name, rows in values.items()})

    def chunks(self, store: Store, name: str) -> np.ndarray:
        """A small array whole, before the group is complete."""
        array, at = self.arrays[name], list(self.arrays).index(name)
        keys = [self.keys(number)[at] for number in range(-(-array.shape[0] // array.chunks[0]))]
        parts = map(array.decode, store.objects.get_many(keys), keys)
        return np.concatenate(list(parts))[: array.shape[0]]

    def finish(self, store: Store, attrs: Mapping[str, Any], filled: Filled) -> None:
        store.ensure_group(self.path.rpartition("/")[0], {})
        OutputWriter(store, self.path, self.arrays).finish(attrs, filled)


def noted(store: Store, path: str, find: Callable[[], tuple[Mapping[str, Any], Filled]]) -> Output:
    """A product so small that it needs no task."""
    if not is_complete(store, path):
        Product(path, {}).finish(store, *find())
    return Output(store, path)


def rows_of(output: Output, name: str, rows: range) -> np.ndarray:
    """Some rows of an array, from the chunks that hold them."""
    array = output.arrays[name]
    size, rest = array.chunks[0], [0] * (len(array.shape) - 1)
    if not rows:
        return array.empty_chunk()[:0]
    numbers = range(rows.start // size, (rows.stop - 1) // size + 1)
    parts = [output.chunk(name, [n, *rest])[max(0, rows.start - n * size) : rows.stop - n * size] for n in numbers]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def forget(store: Store, keys: Iterable[str]) -> None:
    """Only the damaged chunks are made again."""
    for key in keys:
        if key.startswith(f"{FOLDER}/") and ".." not in key and key.count("/") >= 3:
            store.objects.delete([f"{output_of(key)}/{METADATA}", key])


def check(store: Store, paths: Iterable[str], everything: bool) -> None:
    """Leave a note about each damaged chunk of the products that are not as the last run left them."""
    stamps = store.records.read(_STAMPS, {})
    for path in paths:
        if (everything or stamps.get(path) != store.fingerprint(path)) and is_complete(store, path):
            try:
                output = Output(store, path)
            except Damaged as damage:
                store.note_damage(damage.key)
                continue
            for name, array in output.arrays.items():
                for number in range(-(-array.shape[0] // array.chunks[0])):
                    try:
                        output.chunk(name, [number] + [0] * (len(array.shape) - 1))
                    except Damaged as damage:
                        store.note_damage(damage.key)


def stamp(store: Store, paths: Iterable[str]) -> None:
    store.records.write(_STAMPS, {path: store.fingerprint(path) for path in paths})
