"""The samples of ordinary miniSEED: big-endian Steim records of one length. ObsPy reads all else."""

from functools import cache

import numpy as np
from numba import njit

_FRAME_WORDS = 16
_DATA_ONLY_BLOCKETTE = 1000
# By encoding, a word's two-bit code and its own first two bits: how many differences it holds, and of how many bits.
_STEIM_1, _STEIM_2 = 10, 11
_COMMON = {(code, top): packing for code, packing in ((0, (0, 8)), (1, (4, 8))) for top in range(4)}
_PACKINGS = {
    _STEIM_1: _COMMON | {(code, top): packing for code, packing in ((2, (2, 16)), (3, (1, 32))) for top in range(4)},
    _STEIM_2: _COMMON
    | {(2, 1): (1, 30), (2, 2): (2, 15), (2, 3): (3, 10), (3, 0): (5, 6), (3, 1): (6, 5), (3, 2): (7, 4)},
}
ENCODINGS = {"STEIM1": _STEIM_1, "STEIM2": _STEIM_2}


@cache
def _tables(encoding: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each packing's count, which is -1 if it does not exist; and the shifts, left then right, to each difference."""
    counts, left, right = np.full(16, -1, np.int32), np.zeros((16, 8), np.int32), np.zeros(16, np.int32)
    for (code, top), (count, bits) in _PACKINGS[encoding].items():
        counts[4 * code + top], right[4 * code + top] = count, 32 - bits
        left[4 * code + top, :count] = 32 - bits * np.arange(count, 0, -1)
    return counts, left.ravel(), right


def steim_samples(raw: bytes, encoding: int, record_bytes: int, count: int) -> np.ndarray | None:
    """All records' samples in their order, or None unless they are `count` in all and each ends on its check value."""
    if record_bytes < 128 or record_bytes % 64 or len(raw) % record_bytes or count > 2 * len(raw):
        return None
    samples = np.empty(count, np.int32)
    records = np.frombuffer(raw, np.uint8).reshape(-1, record_bytes)
    return samples if _decode(records, records.view("<u4"), encoding, samples, *_tables(encoding)) else None


@njit(cache=True, nogil=True)
def _short(record: np.ndarray, at: int) -> int:
    return np.int64(record[at]) << 8 | np.int64(record[at + 1])


@njit(cache=True, nogil=True)
def _is_ordinary(record: np.ndarray, encoding: int) -> bool:
    at = _short(record, 46)
    while 48 <= at <= len(record) - 8:
        if _short(record, at) == _DATA_ONLY_BLOCKETTE:
            return record[at + 4] == encoding and record[at + 5] == 1 and 1 << min(record[at + 6], 30) == len(record)
        following = _short(record, at + 2)
        at = following if following > at else 0
    return False


@njit(cache=True, nogil=True)
def _decode(
    records: np.ndarray,
    swapped: np.ndarray,
    encoding: int,
    out: np.ndarray,
    counts: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
) -> bool:
    words = np.empty(swapped.shape[1], np.uint32)
    differences, done = np.empty(7 * len(words) + 8, np.int32), 0
    for number in range(len(records)):
        record, source = records[number], swapped[number]
        count, first = _short(record, 30), _short(record, 44)
        if not _is_ordinary(record, encoding) or not 0 < count <= len(out) - done:
            return False
        if first % 64 or not 0 < first < len(record):
            return False
        for i in range(len(words)):
            word = source[i]
            words[i] = word >> 24 | (word >> 8 & 0xFF00) | (word << 8 & 0xFF0000) | word << 24
        frames = words[first // 4 :]
        if frames[0] >> 26 or _unpack(frames, count, differences, counts, left, right) < count:
            return False
        # The first frame holds the first and the last sample. The first difference leads here from the record before.
        target, value = out[done : done + count], np.int32(frames[1])
        differences[0] = 0
        for i in range(count):
            value = np.int32(value + differences[i])
            target[i] = value
        if value != np.int32(frames[2]):
            return False
        done += count
    return done == len(out)


@njit(cache=True, nogil=True)
def _unpack(
    frames: np.ndarray, wanted: int, out: np.ndarray, counts: np.ndarray, left: np.ndarray, right: np.ndarray
) -> int:
    """Returns how many differences were found, or -1. Writing each word's in full, needed or not, spares a branch."""
    found, worst = np.uint64(0), np.int32(0)
    for start in range(0, len(frames), _FRAME_WORDS):
        frame = frames[start : start + _FRAME_WORDS]
        for i in range(1, _FRAME_WORDS):
            packing = np.uint64((frame[0] >> 30 - 2 * i & 3) << 2 | frame[i] >> 30)
            word, down, count = np.int32(frame[i]), right[packing] & 31, counts[packing]
            worst = min(worst, count)
            for k in range(4):
                up = left[packing * np.uint64(8) + np.uint64(k)] & 31
                out[found + np.uint64(k)] = np.int32(np.int32(word << up) >> down)
            if count > 4:
                for k in range(4, 7):
                    up = left[packing * np.uint64(8) + np.uint64(k)] & 31
                    out[found + np.uint64(k)] = np.int32(np.int32(word << up) >> down)
            found += np.uint64(max(count, 0))
        if found >= np.uint64(wanted):
            break
    return np.int64(found) if worst == 0 else -1
