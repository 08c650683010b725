"""Stacks shorter than a day. They lie beside the daily correlations, which are their means and keep the records."""

from dataclasses import dataclass

import numpy as np

from ..config.calendar import Calendar
from .layout import Array, Damaged, chunk_key
from .objects import Objects
from .periods import day_index

NAMES = ("stacks", "stack_segments", "stack_inputs")


@dataclass(frozen=True)
class DayOfStacks:
    """One block's `values[stack, row, lag]`; and `[stack, row]`, their segments and a fingerprint of their spectra."""

    values: np.ndarray
    segments: np.ndarray
    inputs: np.ndarray

    def daily(self) -> np.ndarray:
        """`[row, lag]`, and NaN for a row with no stack."""
        total = np.zeros(self.values.shape[1:], np.float32)
        for values, counts in zip(self.values, self.segments, strict=True):
            total[counts > 0] += values[counts > 0] * counts[counts > 0, None].astype(np.float32)
        with np.errstate(invalid="ignore"):
            return (total / self.segments.sum(axis=0)[:, None]).astype(np.float16)


class ShortStacks:
    def __init__(self, objects: Objects, path: str, calendar: Calendar, block_rows: int, lags: int) -> None:
        self._objects, self._path, self._calendar, self._rows, self._lags = objects, path, calendar, block_rows, lags
        self._arrays = self.describe(366, block_rows)

    def describe(self, days: int, pairs: int) -> dict[str, Array]:
        count, named = self._calendar.per_day, {"coordinates": "source receiver"}
        dims, shape, chunks = ("date", "stack", "pair"), (days, count, pairs), (1, count, self._rows)
        record = Array(dims, shape, chunks, "uint32", named)
        values = Array((*dims, "lag"), (*shape, self._lags), (*chunks, self._lags), "float16", named)
        return dict(zip(NAMES, (values, record, record), strict=True))

    def _key(self, name: str, day: int, block: int) -> str:
        year, index = day_index(day)
        return chunk_key(f"{self._path}/{year}/{name}", (index, 0, block, 0)[: len(self._arrays[name].dims)])

    def part(self, name: str, day: int, block: int) -> np.ndarray:
        """Raises `Damaged` if it is absent."""
        key = self._key(name, day, block)
        return self._arrays[name].decode(self._objects.get(key), key)[0]

    def empty_day(self) -> DayOfStacks:
        return DayOfStacks(*(self._arrays[name].empty_chunk()[0] for name in NAMES))

    def read_day(self, day: int, block: int) -> DayOfStacks:
        return DayOfStacks(*(self.part(name, day, block).copy() for name in NAMES))

    def salvage_day(self, day: int, block: int) -> DayOfStacks:
        """As `read_day`. If only their record is damaged, the stacks are kept, and count alike."""
        values = self.part("stacks", day, block)
        try:
            return self.read_day(day, block)
        except Damaged:
            present = (~np.isnan(values[..., 0])).astype(np.uint32)
            self.write_day(day, block, stacks := DayOfStacks(values, present, 0 * present))
            return stacks

    def write_day(self, day: int, block: int, stacks: DayOfStacks) -> None:
        """`inputs` goes last: it is what says that a stack need not be made again."""
        for name, values in zip(NAMES, (stacks.values, stacks.segments, stacks.inputs), strict=True):
            self._objects.put(self._key(name, day, block), self._arrays[name].encode(values[None]))
