"""float16 for compiled kernels, which have no such type."""

import numpy as np

from .compiled import compiled
from .vectors import LANES, load_halves, store


def bits_of(values: np.ndarray) -> np.ndarray:
    """Those along the last axis lie side by side."""
    bits = np.asarray(values, np.float16).view(np.uint16)
    return bits if bits.strides[-1] == 2 else np.ascontiguousarray(bits)


@compiled()
def widen(bits: np.ndarray, out: np.ndarray) -> None:
    """Finite float16 values, given by their `bits_of`, into float32. NumPy's conversion is far slower."""
    count = len(out)
    for first in range(0, count - LANES + 1, LANES):
        store(out, first, load_halves(bits, first))
    if count >= LANES:
        store(out, count - LANES, load_halves(bits, count - LANES))
        return
    few, wide = np.zeros(LANES, np.uint16), np.empty(LANES, np.float32)
    for i in range(count):
        few[i] = bits[i]
    store(wide, 0, load_halves(few, 0))
    for i in range(count):
        out[i] = wide[i]


def widened(values: np.ndarray) -> np.ndarray:
    """Finite values at float16 precision, as float32."""
    out = np.empty(values.shape, np.float32)
    widen(np.ascontiguousarray(bits_of(values)).ravel(), out.ravel())
    return out


def narrowed(values: np.ndarray) -> np.ndarray:
    """As float16, like `astype` but several times faster. Values past its range become its largest."""
    values = np.ascontiguousarray(values, np.float32)
    return _narrow(values.reshape(-1).view(np.uint32)).view(np.float16).reshape(values.shape)


@compiled()
def _narrow(bits: np.ndarray) -> np.ndarray:
    out = np.empty(len(bits), np.uint16)
    for i in range(len(bits)):
        size = min(np.uint32(bits[i] & 0x7FFFFFFF), np.uint32(0x477FE000))
        # Adding a half leaves a subnormal value, rounded, in the last bits.
        tiny = np.uint32(np.float32(np.uint32(size).view(np.float32) + np.float32(0.5)).view(np.uint32) - 0x3F000000)
        usual = np.uint32(np.uint32(size - (112 << 23) + 0xFFF + (size >> 13 & 1)) >> 13)
        out[i] = np.uint32(bits[i] >> 16 & 0x8000) | (tiny if size < np.uint32(113 << 23) else usual)
    return out
