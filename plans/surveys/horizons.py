"""A horizon that the user gives."""

import numpy as np

from ...storage.surveys.line import Line


def along_the_line(horizon_s: float | tuple[tuple[int, float], ...], line: Line) -> np.ndarray:
    """By CMP: straight between its points, and level beyond. On a grid they are crosslines."""
    return np.interp(
        line["crossline" if "grid" in line.facts else "cmp"],
        *np.array(horizon_s if isinstance(horizon_s, tuple) else [(0, horizon_s)]).T,
    )
