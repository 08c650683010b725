"""Sums over many records for all pairs at once, as one matrix product at each frequency."""

import numpy as np

_CACHED_BYTES = 2_000_000


def frequencies_at_once(one: np.ndarray) -> int:
    """So many products like this `one` stay in the cache."""
    return max(1, _CACHED_BYTES // one.nbytes)


def sum_products(left: np.ndarray, right: np.ndarray, out: np.ndarray, is_new: bool) -> None:
    """`left[frequency, source, record]` times `right[frequency, record, receiver]`, added to `out` unless it is new."""
    step = frequencies_at_once(out[0])
    for first in range(0, len(left), step):
        some = slice(first, first + step)
        if is_new:
            np.matmul(left[some], right[some], out=out[some])
        else:
            out[some] += left[some] @ right[some]
