"""Blending the image of the virtual survey with that of the primaries, which is narrow."""

import numpy as np


def lit_by_primaries(
    distance_m: np.ndarray, depth_m: np.ndarray, instruments: np.ndarray, max_offset_m: float, wavelength_m: float
) -> np.ndarray:
    """`[distance, depth]`: 1 under each of `instruments[n] = (distance, depth)`, and 0 beyond where straight
    rays reflect.
    """
    lit = np.zeros((len(distance_m), len(depth_m)), np.float32)
    for at_m, floor_m in instruments:
        below_m = (depth_m - floor_m).clip(0)
        reach_m = max_offset_m * below_m / (2 * below_m + floor_m) + 1e-3
        inside = (2 - 2 * np.abs(distance_m - at_m)[:, None] / reach_m).clip(0, 1)
        np.maximum(lit, inside * (below_m / wavelength_m - 1).clip(0, 1), out=lit)
    return lit


def equalising(virtual: np.ndarray, primaries: np.ndarray, lit: np.ndarray) -> tuple[float, float]:
    """What gives the primaries the other image's RMS where they are lit, and the correlation of the two there."""
    a, b = (image.astype(float) * lit for image in (virtual, primaries))
    sizes = np.linalg.norm(a), np.linalg.norm(b)
    return (float(sizes[0] / sizes[1]), float((a * b).sum() / sizes[0] / sizes[1])) if all(sizes) else (0.0, 0.0)
