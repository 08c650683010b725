"""The fields of a trace header. Bytes count from 1, as in the standard."""

from collections.abc import Mapping

import numpy as np

HEADER = 240
# A field's first byte, and its NumPy type.
Fields = Mapping[str, tuple[int, str]]
FIELDS: Fields = {
    "shot": (9, "i4"),
    "channel": (13, "i4"),
    "cdp": (21, "i4"),
    "kind": (29, "i2"),
    "offset": (37, "i4"),
    "receiver_elevation": (41, "i4"),
    "source_elevation": (45, "i4"),
    "source_depth": (49, "i4"),
    "water_depth": (61, "i4"),
    "depth_scalar": (69, "i2"),
    "coordinate_scalar": (71, "i2"),
    "source_x": (73, "i4"),
    "source_y": (77, "i4"),
    "receiver_x": (81, "i4"),
    "receiver_y": (85, "i4"),
    "coordinate_units": (89, "i2"),
    "delay": (109, "i2"),
    "count": (115, "u2"),
    "interval": (117, "u2"),
    "time": (157, "5i2"),
    "cdp_x": (181, "i4"),
    "cdp_y": (185, "i4"),
    "time_scalar": (215, "i2"),
}
# SU keeps values of its own in these.
NOT_IN_SU = ("cdp_x", "cdp_y", "time_scalar")
_LEGAL_SCALARS = (1, 10, 100, 1000, 10_000)


def header_type(fields: Fields, order: str) -> np.dtype:
    return np.dtype(
        {
            "names": list(fields),
            "formats": [order + kind for _, kind in fields.values()],
            "offsets": [byte - 1 for byte, _ in fields.values()],
            "itemsize": HEADER,
        }
    )


def bytes_of(name: str, fields: Fields = FIELDS) -> str:
    byte, kind = fields[name]
    return f"bytes {byte}-{byte + np.dtype(kind).itemsize - 1}"


def factors(scalars: np.ndarray) -> np.ndarray:
    """A negative scalar divides, and 0 stands for 1."""
    values = np.where(scalars == 0, 1, scalars).astype(float)
    return np.where(values < 0, -1 / values, values)


def is_legal(scalars: np.ndarray) -> np.ndarray:
    return (scalars == 0) | np.isin(np.abs(scalars.astype(np.int64)), _LEGAL_SCALARS)


def delays_ms(headers: Mapping[str, np.ndarray]) -> np.ndarray:
    """Makers put values of their own where the time scalar is, so it counts only if it is a legal one."""
    scalars = headers["time_scalar"]
    return headers["delay"] * factors(np.where(is_legal(scalars), scalars, 0))
