"""Zarr v3 groups and whole chunks.

Every task reads and writes whole chunks, and must tell a missing or corrupt chunk from an empty one. So chunks
are coded here directly, at a tenth of the cost of zarr-python's pipeline. The tests read them with zarr-python.
"""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import google_crc32c
import numpy as np

from ..config.calendar import DAILY, Calendar
from ..config.errors import CodawatchError
from ..config.version import VERSION
from .objects import Objects

FORMAT_VERSION = 2
METADATA = "zarr.json"


class Damaged(CodawatchError):
    """An object that the store's records promise is missing or fails its checksum."""

    def __init__(self, key: str) -> None:
        super().__init__(key)
        self.key = key

    def __str__(self) -> str:
        command = "gather" if self.key.startswith("gathers/") else "run"
        return (
            f"{self.key} in the store is missing or corrupt. `codawatch {command}` repairs it where its inputs remain."
        )


@dataclass(frozen=True)
class Array:
    """An array's description. `dtype` is a NumPy name, or "string". With a `sharding` codec, shards.py codes it."""

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: str
    attrs: Mapping[str, Any] = field(default_factory=dict)
    compressed: bool = True
    sharding: Mapping[str, Any] | None = None

    @property
    def fill(self) -> Any:
        return "" if self.dtype == "string" else np.nan if self.dtype.startswith("float") else 0

    def empty_chunk(self) -> np.ndarray:
        return np.full(self.chunks, self.fill, object if self.dtype == "string" else self.dtype)

    def metadata(self) -> dict[str, Any]:
        codecs: list[dict[str, Any]] = [{"name": "vlen-utf8", "configuration": {}}]
        if self.dtype != "string":
            codecs = [{"name": "bytes", "configuration": {"endian": "little"}}]
        if self.compressed:
            blosc = {"cname": "lz4", "clevel": 1, "shuffle": "shuffle", "typesize": self._size, "blocksize": 0}
            codecs.append({"name": "blosc", "configuration": blosc})
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": self.shape,
            "data_type": self.dtype,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": self.chunks}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
            "fill_value": "NaN" if self.dtype.startswith("float") else self.fill,
            "codecs": [self.sharding] if self.sharding else [*codecs, {"name": "crc32c"}],
            "dimension_names": self.dims,
            "attributes": dict(self.attrs),
        }

    @classmethod
    def from_metadata(cls, metadata: Mapping[str, Any]) -> "Array":
        return cls(
            tuple(metadata["dimension_names"]),
            tuple(metadata["shape"]),
            tuple(metadata["chunk_grid"]["configuration"]["chunk_shape"]),
            metadata["data_type"],
            metadata["attributes"],
            any(codec["name"] == "blosc" for codec in metadata["codecs"]),
        )

    @property
    def _size(self) -> int:
        return 1 if self.dtype == "string" else np.dtype(self.dtype).itemsize

    def encode(self, values: np.ndarray) -> bytes:
        """A chunk's bytes. Values smaller than a chunk, as at an array's edge, are padded."""
        from numcodecs import VLenUTF8, blosc

        if values.shape != self.chunks:
            padded = self.empty_chunk()
            padded[tuple(map(slice, values.shape))] = values
            values = padded
        if self.dtype == "string":
            plain: Any = bytes(VLenUTF8().encode(values.astype(object)))
        else:
            plain = np.ascontiguousarray(values, np.dtype(self.dtype).newbyteorder("<"))
        blosc.use_threads = False
        body = blosc.compress(plain, b"lz4", 1, blosc.SHUFFLE) if self.compressed else bytes(plain)
        return with_checksum(body)

    def decode(self, raw: bytes | None, key: str, out: np.ndarray | None = None) -> np.ndarray:
        """A compressed chunk of numbers can be given the contiguous room to fill."""
        from numcodecs import VLenUTF8, blosc

        if raw is None or not intact(raw):
            raise Damaged(key)
        body: Any = memoryview(raw)[:-4]
        blosc.use_threads = False
        if out is not None and int.from_bytes(body[4:8], "little") != out.nbytes:
            raise Damaged(key)
        plain = blosc.decompress(body, out) if self.compressed else body
        if self.dtype == "string":
            return VLenUTF8().decode(plain).reshape(self.chunks)
        values = np.frombuffer(plain, np.dtype(self.dtype).newbyteorder("<"))
        if values.size != math.prod(self.chunks):
            raise Damaged(key)
        return values.reshape(self.chunks)


def with_checksum(body: bytes) -> bytes:
    return body + google_crc32c.value(body).to_bytes(4, "little")


def intact(raw: bytes) -> bool:
    # The CRC-32C of any message followed by its own checksum is this constant.
    return len(raw) > 4 and google_crc32c.value(raw) == 0x48674BC7


def checksum(raw: bytes) -> int:
    return int.from_bytes(raw[-4:], "little")


def chunk_key(array_path: str, index: Sequence[int]) -> str:
    return "/".join([array_path, "c", *map(str, index)])


def whole(dims: tuple[str, ...], values: np.ndarray, **attrs: Any) -> Array:
    """The description of an array that is stored as one chunk."""
    dtype = "string" if values.dtype.kind in "UO" else values.dtype.name
    return Array(dims, values.shape, tuple(max(1, size) for size in values.shape), dtype, attrs)


Filled = dict[str, tuple[Array, np.ndarray]]


def labels(dim: str, values: Any, **attrs: Any) -> tuple[Array, np.ndarray]:
    """A one-dimensional array with its description."""
    values = np.asarray(values)
    return whole((dim,), values, **attrs), values


def dates(days: range, calendar: Calendar = DAILY) -> tuple[Array, np.ndarray]:
    if calendar.is_daily:
        return labels("date", np.array(days, np.int32), units="days since 1970-01-01", calendar="proleptic_gregorian")
    attrs = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian", "stack_s": calendar.stack_s}
    return labels("date", np.array(days, np.int64) * calendar.stack_s, **attrs)


def write_group(
    objects: Objects,
    path: str,
    attrs: Mapping[str, Any],
    filled: Filled | None = None,
    described: Mapping[str, Array] | None = None,
) -> None:
    """Write a group: its one-chunk arrays, the descriptions of the others, and its own metadata last."""
    filled = filled or {}
    arrays = {**{name: array for name, (array, _) in filled.items()}, **(described or {})}
    metadata = {name: array.metadata() for name, array in arrays.items()}
    items = {chunk_key(f"{path}/{name}", [0] * values.ndim): a.encode(values) for name, (a, values) in filled.items()}
    objects.put_many(items | {f"{path}/{name}/{METADATA}": _json(item) for name, item in metadata.items()})
    group = {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": {"codawatch_format": FORMAT_VERSION, "codawatch_version": VERSION, **attrs},
        "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": metadata},
    }
    objects.put(f"{path}/{METADATA}".lstrip("/"), _json(group))


@dataclass(frozen=True)
class Group:
    attrs: dict[str, Any]
    arrays: dict[str, Array]


def read_group(objects: Objects, path: str) -> Group | None:
    key = f"{path}/{METADATA}".lstrip("/")
    raw = objects.get(key)
    if raw is None:
        return None
    try:
        group = json.loads(raw)
        members = (group.get("consolidated_metadata") or {}).get("metadata", {})
        arrays = {name: Array.from_metadata(item) for name, item in members.items() if "shape" in item}
        return Group(dict(group["attributes"]), arrays)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise Damaged(key) from None


def sound_group(objects: Objects, path: str) -> Group | None:
    """None also where the metadata is corrupt, for groups that can be written again."""
    try:
        return read_group(objects, path)
    except Damaged:
        return None


def _json(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()
