"""Choosing the current window's length."""

import numpy as np

LEAST_GAIN = 0.05


def recommended_days(shares: np.ndarray) -> int | None:
    """The shortest length past which one more day always gains under 5%. `shares[n]` is for n + 1 days.

    None if the curve is still rising at its end, or never leaves zero.
    """
    gaining = np.flatnonzero(shares[1:] >= (1 + LEAST_GAIN) * shares[:-1])
    length = int(gaining[-1]) + 2 if len(gaining) else 1
    return length if length < len(shares) else None
