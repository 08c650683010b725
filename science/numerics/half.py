"""float16 for compiled kernels, which have no such type."""

import numpy as np

from .compiled import compiled


def bits_of(values: np.ndarray) -> np.ndarray:
    return np.asarray(values, np.float16).view(np.uint16)


@compiled()
def widen(bits: np.ndarray, out: np.ndarray) -> None:
    """Finite float16 values, given by their bits, into float32. It vectorises, unlike NumPy's conversion."""
    for i in range(len(out)):
        size = np.uint32(np.uint32(bits[i] & 0x7FFF) << np.uint32(13))
        tiny = size < np.uint32(1 << 23)
        # A subnormal value is given a leading one, which is then subtracted.
        value = np.uint32(size + np.uint32(113 << 23 if tiny else 112 << 23)).view(np.float32)
        value -= np.float32(2.0**-14 if tiny else 0)
        out[i] = -value if bits[i] & 0x8000 else value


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
