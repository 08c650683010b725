"""Compiling the loops that NumPy cannot fuse."""

import contextlib
from collections.abc import Callable
from typing import Any

from numba import njit

_kernels: list[Any] = []


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Numba's `njit`, without the GIL, and cached wherever Numba finds a folder that it can write to."""

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            _kernels.append(njit(cache=True, nogil=True, **options)(function))
            return _kernels[-1]
        except RuntimeError:
            return njit(nogil=True, **options)(function)

    return decorate


def load_compiled() -> None:
    """Load from Numba's cache all that it holds of the kernels imported so far. Nothing is compiled."""
    for kernel in _kernels:
        # This reaches into Numba. Should that change, each kernel is still loaded when it is first called.
        with contextlib.suppress(Exception):
            cache, codegen = kernel._cache, kernel.targetctx.codegen()
            for key in cache._cache_file._load_index():
                if key == cache._index_key(key[0], codegen):
                    kernel.compile(key[0])
