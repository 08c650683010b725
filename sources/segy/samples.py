"""Decoding samples."""

import sys

import numpy as np

from ...science.numerics.compiled import compiled
from .layout import IBM, IEEE, SAMPLE_BYTES

_TYPES = {2: "i4", 3: "i2", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1"}
_SIGNED_24 = 7
_NATIVE = "<" if sys.byteorder == "little" else ">"


def decode(raw: np.ndarray, code: int, order: str, lead: int, out: np.ndarray | None = None) -> np.ndarray:
    """`raw[trace, byte]` has `lead` bytes of headers on each trace. Without `out`, integers stay integers."""
    body = raw[:, lead:]
    if code in (IBM, IEEE):
        shape = len(raw), body.shape[1] // 4
        floats = out if out is not None and out.flags.c_contiguous else np.empty(shape, np.float32)
        if floats.shape != shape or floats.dtype != np.float32:
            raise ValueError(f"out must be float32 of shape {shape}")
        words = np.require(raw, requirements="C").view(np.uint32)
        words.flags.writeable = False  # One signature to compile, whether the file is mapped or not.
        _floats(words, lead // 4, order != _NATIVE, code == IBM, floats)
        values = floats
    elif SAMPLE_BYTES[code] == 3:
        parts = body.reshape(len(raw), -1, 3)[..., :: 1 if order == ">" else -1].astype(np.int32)
        values = (parts[..., 0] << 16 | parts[..., 1] << 8 | parts[..., 2]).astype(np.int32)
        values -= (values >> 23 << 24) * (code == _SIGNED_24)
    else:
        values = body.view(order + _TYPES[code])
    if out is None:
        return np.array(values, values.dtype.newbyteorder("="), copy=None if values.base is None else True)
    if values is not out:
        with np.errstate(over="ignore", invalid="ignore"):
            out[:] = values
    return out


@compiled()
def _floats(words: np.ndarray, lead: int, swap: bool, is_ibm: bool, out: np.ndarray) -> None:
    """An IBM float is its fraction times a power of 16. So are the unnormalised ones of some instruments."""
    for trace in range(len(out)):
        source, floats = words[trace, lead:], out[trace]
        for at in range(len(floats)):
            word = source[at]
            if swap:
                word = np.uint32(word << 24 | (word & 0xFF00) << 8 | word >> 8 & 0xFF00 | word >> 24)
            if is_ibm:
                # Half of the power is put into each of two float32, which cannot hold the whole of its range.
                half = np.uint32(max(np.int32(word >> 23 & 0xFE) - np.int32(13), np.int32(0)) << 23)
                signed = np.uint32(half | word & 0x80000000).view(np.float32)
                floats[at] = np.float32(np.int32(word & 0xFFFFFF)) * signed * np.uint32(half).view(np.float32)
            else:
                floats[at] = np.uint32(word).view(np.float32)
