"""Where a file's miniSEED 2 records lie, and when each starts. ObsPy tells only of whole traces."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...science.numerics.compiled import compiled

SMALLEST = 64
_FIXED_HEADER = 48
_DATA_ONLY, _DATA_EXTENSION = 1000, 1001
_CORRECTION_APPLIED = 2


@dataclass(frozen=True)
class Headers:
    """A row for each record, in the file's order. `channel` is a hash of its codes and quality.

    `start_us` includes the time correction and blockette 1001's microseconds. `size` is 0 where it is not stated.
    """

    at: np.ndarray
    size: np.ndarray
    channel: np.ndarray
    start_us: np.ndarray
    count: np.ndarray
    in_leap_second: np.ndarray
    is_little_endian: np.ndarray
    fill_the_file: bool

    @classmethod
    def of(cls, raw: bytes) -> "Headers":
        at, size, channel, start_us, count, leap, little = _walk(np.frombuffer(raw, np.uint8)).T
        return cls(at, size, channel, start_us, count, leap, little, int(size.sum()) == len(raw))


@compiled()
def _byte(raw: np.ndarray, at: int) -> Any:
    """Numba's `int` would leave it unsigned."""
    return np.int64(raw[at])


@compiled()
def _short(raw: np.ndarray, at: int, little: bool) -> int:
    return _byte(raw, at + 1) << 8 | _byte(raw, at) if little else _byte(raw, at) << 8 | _byte(raw, at + 1)


@compiled()
def _has_date(raw: np.ndarray, at: int, little: bool) -> bool:
    return 1900 <= _short(raw, at + 20, little) <= 2100 and 1 <= _short(raw, at + 22, little) <= 366


@compiled()
def _is_record(raw: np.ndarray, at: int) -> bool:
    for byte in raw[at : at + 6]:
        if not (ord("0") <= byte <= ord("9") or byte == ord(" ") or byte == 0):
            return False
    quality = raw[at + 6] in (ord("D"), ord("R"), ord("Q"), ord("M")) and raw[at + 7] in (0, ord(" "))
    return quality and raw[at + 24] < 24 and raw[at + 25] < 60 and raw[at + 26] <= 60


@compiled()
def _start_us(raw: np.ndarray, at: int, little: bool) -> int:
    past = _short(raw, at + 20, little) - 1
    day = 365 * past + past // 4 - past // 100 + past // 400 - 719_163 + _short(raw, at + 22, little)
    second = ((day * 24 + _byte(raw, at + 24)) * 60 + _byte(raw, at + 25)) * 60 + _byte(raw, at + 26)
    ticks = _short(raw, at + 28, little)
    if not raw[at + 36] & _CORRECTION_APPLIED:
        high, low = _short(raw, at + 40 + 2 * little, little), _short(raw, at + 42 - 2 * little, little)
        ticks += ((high ^ 0x8000) - 0x8000) * 65_536 + low
    return second * 1_000_000 + ticks * 100


@compiled()
def _walk(raw: np.ndarray) -> np.ndarray:
    table, rows, at = np.empty((1024, 7), np.int64), 0, 0
    while at + SMALLEST <= len(raw):
        little = not _has_date(raw, at, False)
        if not (_is_record(raw, at) and _has_date(raw, at, little)):
            at += SMALLEST
            continue
        size, start_us, blockette = 0, _start_us(raw, at, little), _short(raw, at + 46, little)
        while _FIXED_HEADER <= blockette <= len(raw) - at - 8:
            kind, following = _short(raw, at + blockette, little), _short(raw, at + blockette + 2, little)
            if kind == _DATA_ONLY and 6 <= raw[at + blockette + 6] <= 20:
                size = 1 << _byte(raw, at + blockette + 6)
            elif kind == _DATA_EXTENSION:
                start_us += (_byte(raw, at + blockette + 5) ^ 0x80) - 0x80
            blockette = following if following > blockette else 0
        channel = 0
        for code in range(at + 6, at + 20):
            channel = (channel * 257 + max(_byte(raw, code), ord(" "))) % ((1 << 53) - 111)
        if rows == len(table):
            table = np.concatenate((table, table))
        count, leap = _short(raw, at + 30, little), int(raw[at + 26] == 60)
        table[rows] = at, size, channel, start_us, count, leap, int(little)
        rows, at = rows + 1, at + max(size, SMALLEST)
    return table[:rows]
