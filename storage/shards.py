"""A Zarr shard of uncompressed rows, any of which may be absent, with its index in front."""

import math
from dataclasses import dataclass
from typing import Any

import google_crc32c
import numpy as np

from .layout import Damaged, intact, with_checksum

_ABSENT = np.iinfo(np.uint64).max


@dataclass(frozen=True)
class Shard:
    """`present` marks the rows that it holds. They are float16, lie in order, and each ends in its checksum."""

    present: np.ndarray
    row_shape: tuple[int, ...]

    @staticmethod
    def codec(chunk_shape: tuple[int, ...]) -> dict[str, Any]:
        plain = [{"name": "bytes", "configuration": {"endian": "little"}}, {"name": "crc32c"}]
        settings = {"chunk_shape": chunk_shape, "codecs": plain, "index_codecs": plain, "index_location": "start"}
        return {"name": "sharding_indexed", "configuration": settings}

    @classmethod
    def of(cls, raw: bytes, rows: int, row_shape: tuple[int, ...], key: str) -> "Shard":
        if len(index := raw[: 16 * rows + 4]) < 16 * rows + 4 or not intact(index):
            raise Damaged(key)
        return cls(np.frombuffer(index, "<u8", 2 * rows)[::2] != _ABSENT, row_shape)

    @property
    def _row_bytes(self) -> int:
        return 2 * math.prod(self.row_shape) + 4

    def offset(self, row: int) -> int:
        return 16 * len(self.present) + 4 + int(np.count_nonzero(self.present[:row])) * self._row_bytes

    @property
    def index(self) -> bytes:
        entries = np.full((len(self.present), 2), _ABSENT, "<u8")
        entries[self.present, 0] = self.offset(0) + self._row_bytes * np.arange(self.present.sum())
        entries[self.present, 1] = self._row_bytes
        return with_checksum(entries.tobytes())

    def encode(self, values: np.ndarray) -> bytes:
        from ..science.numerics.half import narrowed  # a run with nothing to do must not import Numba

        rows = (
            with_checksum(narrowed(values[row]).astype("<f2", copy=False).tobytes())
            for row in np.flatnonzero(self.present)
        )
        return b"".join([self.index, *rows])

    def checksum(self, raw: bytes) -> int:
        """Of its index and of its rows' checksums. That of all the bytes would not depend on the values."""
        ends = range(self.offset(0), len(raw) + 1, self._row_bytes)
        return google_crc32c.value(raw[: ends[0] - 4] + b"".join(raw[end - 4 : end] for end in ends[1:]))

    def decode(self, raw: bytes, rows: range, out: np.ndarray, key: str) -> None:
        """`raw` starts at the offset of the first of `rows`. Rows that are absent are left as they are in `out`."""
        for number, row in enumerate(np.flatnonzero(self.present[rows.start : rows.stop])):
            part = raw[number * self._row_bytes : (number + 1) * self._row_bytes]
            if len(part) < self._row_bytes or not intact(part):
                raise Damaged(key)
            out[row] = np.frombuffer(part, "<f2")[:-2].reshape(self.row_shape)
