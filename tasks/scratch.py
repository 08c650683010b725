"""Memory that one tile hands on to the next. On a virtual machine, fresh pages can cost as much as the tile's work."""

import contextlib
import math
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

_KEPT_S = 3.0
_ALIGNMENT = 64
_idle: dict[object, np.ndarray] = {}


class Scratch:
    def __init__(self, room: np.ndarray) -> None:
        self._room = room
        self._used = 0

    def empty(self, shape: tuple[int, ...], dtype: Any) -> np.ndarray:
        """Like np.empty, but valid only until `clear`. What does not fit is allocated as usual."""
        start, size = self._used, math.prod(shape) * np.dtype(dtype).itemsize
        if start + size > len(self._room):
            return np.empty(shape, dtype)
        self._used += size + -size % _ALIGNMENT
        return self._room[start : start + size].view(dtype).reshape(shape)

    def clear(self) -> None:
        self._used = 0


@contextlib.contextmanager
def borrowed(size: int) -> Iterator[Scratch]:
    """Only the pages that are used take up memory, and they are given back if no task follows soon."""
    try:
        room = _idle.popitem()[1]
    except KeyError:
        room = np.empty(size, np.uint8)
    try:
        yield Scratch(room)
    finally:
        _idle[key := object()] = room
        timer = threading.Timer(_KEPT_S, _idle.pop, (key, None))
        timer.daemon = True
        timer.start()
