"""The samples of ordinary miniSEED: big-endian Steim records of one length. ObsPy reads all else."""

from functools import cache

import numpy as np

from ...science.numerics.compiled import compiled
from .steim_lanes import LANES, add_up, split_word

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
def _packings(encoding: int) -> tuple[np.ndarray, np.ndarray]:
    """For each packing: its count of differences, or -1 if there is none such; and its shifts for `split_word`."""
    counts, shifts = np.full(16, -1, np.int64), np.zeros((16, 2, LANES), np.int32)
    for (code, top), (count, bits) in _PACKINGS[encoding].items():
        counts[row := 4 * code + top] = count
        shifts[row, 0, :count], shifts[row, 1] = 32 - bits * np.arange(count, 0, -1), 32 - bits
    return counts, shifts.ravel()


def steim_samples(raw: bytes | memoryview, encoding: int, record_bytes: int, count: int) -> np.ndarray | None:
    """All records' samples in their order, or None unless they are `count` in all and each ends on its check value."""
    if record_bytes < 128 or record_bytes % 64 or len(raw) % record_bytes or count > 2 * len(raw):
        return None
    samples = np.empty(count + LANES, np.int32)
    records = np.frombuffer(raw, np.uint8).reshape(-1, record_bytes)
    is_whole = _decode(records, records.view("<u4"), encoding, *_packings(encoding), samples, count)
    return samples[:count] if is_whole else None


@compiled()
def _short(record: np.ndarray, at: int | np.int64) -> np.int64:
    return np.int64(record[at]) << 8 | np.int64(record[at + 1])


@compiled()
def _is_ordinary(record: np.ndarray, encoding: int) -> bool:
    at = _short(record, 46)
    while 48 <= at <= len(record) - 8:
        if _short(record, at) == _DATA_ONLY_BLOCKETTE:
            return record[at + 4] == encoding and record[at + 5] == 1 and 1 << min(record[at + 6], 30) == len(record)
        following = _short(record, at + 2)
        at = following if following > at else np.int64(0)
    return False


@compiled()
def _decode(
    records: np.ndarray,
    swapped: np.ndarray,
    encoding: int,
    counts: np.ndarray,
    shifts: np.ndarray,
    out: np.ndarray,
    total: int,
) -> bool:
    words, done = np.empty(swapped.shape[1], np.uint32), 0
    differences = np.zeros(LANES * (len(words) + 1), np.int32)
    for number in range(len(records)):
        record, source = records[number], swapped[number]
        count, first = _short(record, 30), _short(record, 44)
        if not _is_ordinary(record, encoding) or not 0 < count <= total - done:
            return False
        if first % 64 or not 0 < first < len(record):
            return False
        for i in range(len(words)):
            word = source[i]
            words[i] = word >> 24 | (word >> 8 & 0xFF00) | (word << 8 & 0xFF0000) | word << 24
        # The first frame starts with its codes, the first sample and the last, which are not differences.
        frames = words[first // 4 :]
        if frames[0] >> 26 or not frames[0] >> 24 or _unpack(frames, counts, shifts, differences, count) < count:
            return False
        # The first difference only leads here from the record before.
        value, differences[0] = np.int32(frames[1]), 0
        for at in range(0, count, LANES):
            value = add_up(value, differences, at, out, done + at)
        done += int(count)
        if out[done - 1] != np.int32(frames[2]):
            return False
    return done == total


@compiled()
def _unpack(frames: np.ndarray, counts: np.ndarray, shifts: np.ndarray, out: np.ndarray, wanted: np.int64) -> int:
    """Returns how many differences were found, or -1. Each word overwrites the spare lanes of the one before."""
    found = worst = 0
    for start in range(0, len(frames), _FRAME_WORDS):
        codes = np.int64(frames[np.uint64(start)])
        for i in range(1, _FRAME_WORDS):
            word = frames[np.uint64(start + i)]
            row = (codes >> 30 - 2 * i & 3) << 2 | np.int64(word) >> 30
            split_word(word, shifts, 2 * LANES * row, out, found)
            count = counts[np.uint64(row)]
            found, worst = found + (count & 7), worst | count
        if found >= wanted:
            break
    return found if worst >= 0 else -1
