"""NIED's WIN32 waveform format.

A file is four zero bytes, then one block a second. A block has a 16-byte header (BCD time in JST, duration,
length), and then for each channel a 10-byte header (organisation, network, id, size code and count, first
sample) and the differences between its samples. Everything is big-endian.

Finding a channel's blocks takes only a walk over headers, so each sample is decoded once, whatever else its
file holds. Every read is checked against the buffer's end first.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ...science.numerics.compiled import compiled
from ...science.traces import Trace

JST_S = 9 * 3600
_SECOND_HEADER, _CHANNEL_HEADER = 16, 10
_IDS = 1 << 16
# Numba keeps unsigned bytes unsigned under int(), and makes floats of their sums with signed numbers.
_WIDE: Any = np.int64


def is_win32(raw: bytes) -> bool:
    return raw[:4] == bytes(4) and first_second(raw) >= 0


def first_second(raw: bytes) -> int:
    return _time(np.frombuffer(raw[4:20], np.uint8), 0)


@dataclass(frozen=True)
class Overview:
    """The UTC second of each sound block; by channel id, (first second, last second, seconds, highest rate)."""

    seconds: np.ndarray
    channels: dict[int, tuple[int, int, int, int]]
    problem: str


@dataclass(frozen=True)
class Packed:
    """One channel's blocks, still compressed: each one's UTC second, and their bytes end to end."""

    seconds: np.ndarray
    data: np.ndarray


def overview(raw: bytes) -> Overview:
    data = np.frombuffer(raw, np.uint8)
    blocks, skipped = _blocks(data)
    table = _overview(data, blocks)
    shared = np.flatnonzero(table[:, 4] == -1)
    problem = _damage(skipped)
    if len(shared):
        problem = f"uses channel id {shared[0]:04x} for two networks; keep each network in files of its own"
    sound = np.flatnonzero((table[:, 2] > 0) & (table[:, 4] >= 0)).tolist()
    return Overview(blocks[:, 2], {number: tuple(table[number, :4].tolist()) for number in sound}, problem)


def extract(raw: bytes, ids: Sequence[int], seconds: range) -> tuple[list[Packed], str]:
    """Those channels' blocks within a time, in one walk through the file; and what was wrong with it."""
    data = np.frombuffer(raw, np.uint8)
    blocks, skipped = _blocks(data)
    slots = np.full(_IDS, -1, np.int32)
    slots[list(ids)] = np.arange(len(ids))
    inside = blocks[(blocks[:, 2] >= seconds.start) & (blocks[:, 2] < seconds.stop)]
    times, packed, ends = _extract(data, inside, slots, len(ids))
    found = [Packed(times[a[0] : b[0]], packed[a[1] : b[1]]) for a, b in pairwise(ends.tolist())]
    return found, _damage(skipped)


def decode(parts: Sequence[Packed], midnight_s: int) -> list[Trace]:
    """One trace for each unbroken run of seconds at one rate."""
    seconds = np.concatenate([part.seconds for part in parts])
    if not len(seconds):
        return []
    data = parts[0].data if len(parts) == 1 else np.concatenate([part.data for part in parts])
    samples, counts = _decode(data, len(seconds))
    firsts = [0, *(np.flatnonzero((np.diff(seconds) != 1) | (np.diff(counts) != 0)) + 1).tolist()]
    pieces = np.split(samples, np.cumsum(counts)[np.array(firsts[1:], int) - 1])
    return [
        Trace(float(seconds[first] - midnight_s), float(counts[first]), piece)
        for first, piece in zip(firsts, pieces, strict=True)
    ]


def _damage(skipped: int) -> str:
    return f"is partly damaged or cut short ({skipped:,} bytes are not WIN32 blocks)" if skipped else ""


@compiled(inline="always")
def _byte(data: np.ndarray, at: int) -> int:
    return _WIDE(data[np.uint64(at)])


@compiled(inline="always")
def _u16(data: np.ndarray, at: int) -> int:
    return _byte(data, at) << 8 | _byte(data, at + 1)


@compiled(inline="always")
def _u32(data: np.ndarray, at: int) -> int:
    return _u16(data, at) << 16 | _u16(data, at + 2)


@compiled()
def _layout(word: int) -> tuple[int, int, int]:
    """A channel block's size code, number of samples and length in bytes, from its header's fifth and sixth."""
    code, count = word >> 12, word & 0xFFF
    return code, count, _CHANNEL_HEADER + ((count - 1) * code if code else count // 2)


@compiled()
def _time(data: np.ndarray, at: int) -> int:
    """The UTC second of the block header here, or -1 if this is none."""
    if at + _SECOND_HEADER > len(data) or data[at + 7] != 0 or _u32(data, at + 8) != 10:
        return -1
    digits = 0
    for i in range(7):
        high, low = _WIDE(data[at + i]) >> 4, _WIDE(data[at + i]) & 15
        if high > 9 or low > 9:
            return -1
        digits = digits * 100 + high * 10 + low
    year, month, day = digits // 10**10, digits // 10**8 % 100, digits // 10**6 % 100
    hour, minute, second = digits // 10**4 % 100, digits // 100 % 100, digits % 100
    if not (1971 <= year < 2100 and 1 <= month <= 12 and 1 <= day <= 31 and hour < 24 and minute < 60 and second < 60):
        return -1
    # Days since 1970, with years that start in March so that the leap day comes last.
    year, month = (year - 1, month + 9) if month < 3 else (year, month - 3)
    days = 365 * year + year // 4 - year // 100 + year // 400 + (153 * month + 2) // 5 + day - 719_469
    return ((days * 24 + hour) * 60 + minute) * 60 + second - JST_S


@compiled()
def _blocks(data: np.ndarray) -> tuple[np.ndarray, int]:
    """(start, end, UTC second) of each block whose channels fill it exactly, and the bytes outside them."""
    found = np.empty((1024, 3), np.int64)
    count = at = used = wasted = 0
    # A file of false headers must not cost more than a few walks.
    while at + _SECOND_HEADER <= len(data) and wasted < len(data):
        second = _time(data, at)
        position = end = at + _SECOND_HEADER
        if second >= 0:
            end += _u32(data, at + 12)
            while end <= len(data) and position + _CHANNEL_HEADER <= end:
                code, samples, length = _layout(_u16(data, position + 4))
                if code > 4 or samples == 0:
                    break
                position += length
        if second >= 0 and position == end:
            if count == len(found):
                found = np.concatenate((found, found))
            found[count, 0], found[count, 1], found[count, 2] = at + _SECOND_HEADER, end, second
            count, used, at = count + 1, used + end - at, end
        elif _u32(data, at) == 0 and _time(data, at + 4) >= 0:
            used, at = used + 4, at + 4  # the start of a file, perhaps of one that was appended to another
        else:
            wasted, at = wasted + (position - at - _SECOND_HEADER) // 4, at + 1
    return found[:count], len(data) - used


@compiled()
def _overview(data: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """By id: first second, last second, seconds, highest rate, and network (-1 if there are several)."""
    table = np.zeros((_IDS, 5), np.int64)
    for block in range(len(blocks)):
        at, end, second = blocks[block, 0], blocks[block, 1], blocks[block, 2]
        while at < end:
            _, count, length = _layout(_u16(data, at + 4))
            network, n = _u16(data, at), _u16(data, at + 2)
            if table[n, 2] == 0:
                table[n, 0], table[n, 4] = second, network
            table[n, 0], table[n, 1] = min(table[n, 0], second), max(table[n, 1], second)
            table[n, 2], table[n, 3] = table[n, 2] + 1, max(table[n, 3], count)
            table[n, 4] = network if table[n, 4] == network else -1
            at += length
    return table


@compiled()
def _extract(
    data: np.ndarray, blocks: np.ndarray, slots: np.ndarray, wanted: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Seconds and bytes, grouped by slot, and where each slot starts in both."""
    places = np.zeros((len(blocks), wanted), np.uint32)
    ends = np.zeros((wanted + 1, 2), np.int64)
    for block in range(len(blocks)):
        at = blocks[block, 0]
        while at < blocks[block, 1]:
            length, slot = _layout(_u16(data, at + 4))[2], slots[_u16(data, at + 2)]
            if slot >= 0 and not places[block, slot]:
                places[block, slot] = at
                ends[slot + 1, 0] += 1
                ends[slot + 1, 1] += length
            at += length
    for slot in range(wanted):
        ends[slot + 1] += ends[slot]
    seconds, packed, filled = np.empty(ends[-1, 0], np.int64), np.empty(ends[-1, 1], np.uint8), ends.copy()
    for block in range(len(blocks)):
        for slot in range(wanted):
            at = _WIDE(places[block, slot])
            if at:
                length = _layout(_u16(data, at + 4))[2]
                source, target = data[at : at + length], packed[filled[slot, 1] : filled[slot, 1] + length]
                for i in range(length):
                    target[i] = source[i]
                seconds[filled[slot, 0]] = blocks[block, 2]
                filled[slot, 0] += 1
                filled[slot, 1] += length
    return seconds, packed, ends


@compiled()
def _decode(data: np.ndarray, blocks: int) -> tuple[np.ndarray, np.ndarray]:
    """Only for what `_extract` gave, whose lengths are checked already."""
    counts = np.empty(blocks, np.int64)
    at = 0
    for block in range(blocks):
        _, counts[block], length = _layout(_u16(data, at + 4))
        at += length
    samples = np.empty(counts.sum(), np.int32)
    at = done = 0
    for _ in range(blocks):
        code, count, length = _layout(_u16(data, at + 4))
        # Sums wrap around in 32 bits as they are stored, so a 32-bit difference needs no sign.
        value, first = _u32(data, at + 6), at + _CHANNEL_HEADER
        samples[done] = value
        out = samples[done + 1 : done + count]
        if code == 0:
            for i in range(count - 1):
                value += ((_byte(data, first + (i >> 1)) >> (4 - 4 * (i & 1)) & 15) ^ 8) - 8
                out[i] = value
        elif code == 1:
            for i in range(count - 1):
                value += (_byte(data, first + i) ^ 0x80) - 0x80
                out[i] = value
        elif code == 2:
            for i in range(count - 1):
                value += (_u16(data, first + 2 * i) ^ 0x8000) - 0x8000
                out[i] = value
        elif code == 3:
            for i in range(count - 1):
                value += ((_u16(data, first + 3 * i) << 8 | _byte(data, first + 3 * i + 2)) ^ 0x800000) - 0x800000
                out[i] = value
        else:
            for i in range(count - 1):
                value += _u32(data, first + 4 * i)
                out[i] = value
        at, done = at + length, done + count
    return samples, counts


def only_channels(raw: bytes, ids: Sequence[int]) -> bytes:
    """The same file without its leading zeros, and with no channels but these."""
    data = np.frombuffer(raw, np.uint8)
    wanted = np.zeros(_IDS, np.bool_)
    wanted[list(ids)] = True
    return _filtered(data, _blocks(data)[0], wanted).tobytes()


@compiled()
def _filtered(data: np.ndarray, blocks: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    out = np.empty(len(data), np.uint8)
    size = 0
    for block in range(len(blocks)):
        at, header = blocks[block, 0], size
        out[size : size + _SECOND_HEADER] = data[at - _SECOND_HEADER : at]
        size += _SECOND_HEADER
        while at < blocks[block, 1]:
            length = _layout(_u16(data, at + 4))[2]
            if wanted[_u16(data, at + 2)]:
                out[size : size + length] = data[at : at + length]
                size += length
            at += length
        for i in range(4):
            out[header + 12 + i] = (size - header - _SECOND_HEADER) >> (24 - 8 * i) & 255
    return out[:size]
