"""Placing a peak between samples."""

import numpy as np


def vertex(three: np.ndarray) -> float:
    """Of the parabola through three values, from the middle one; within half a sample."""
    before, middle, after = map(float, three)
    bend = before - 2 * middle + after
    return float(np.clip((before - after) / (2 * bend), -0.5, 0.5)) if bend < 0 else 0.0


def vertices(three: np.ndarray) -> np.ndarray:
    """`vertex` for each of `three[3, ...]`."""
    bend = three[0] - 2 * three[1] + three[2]
    return np.divide(three[0] - three[2], 2 * bend, out=np.zeros(bend.shape), where=bend < 0).clip(-0.5, 0.5)
