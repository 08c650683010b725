"""How a P wave's reflection changes with its angle."""

import numpy as np
from numpy.typing import ArrayLike

Medium = tuple[ArrayLike, ArrayLike, ArrayLike]


def fatti_terms(degrees: ArrayLike, vs_over_vp: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What multiplies the steps in ln Zp, ln Zs and ln density."""
    tangent2, shear = np.tan(np.radians(degrees)) ** 2, (np.asarray(vs_over_vp) * np.sin(np.radians(degrees))) ** 2
    return (1 + tangent2) / 2, -4 * shear, 2 * shear - tangent2 / 2


def fatti(upper: Medium, lower: Medium, degrees: ArrayLike) -> np.ndarray:
    """Fatti's form of Aki and Richards's coefficient, for small contrasts. Each medium is (Vp, Vs, density)."""
    (a1, b1, r1), (a2, b2, r2) = ([np.asarray(value, float) for value in one] for one in (upper, lower))
    steps = np.log(a2 * r2 / (a1 * r1)), np.log(b2 * r2 / (b1 * r1)), np.log(r2 / r1)
    return np.asarray(
        sum(term * step for term, step in zip(fatti_terms(degrees, (b1 + b2) / (a1 + a2)), steps, strict=True))
    )


def zoeppritz(upper: Medium, lower: Medium, degrees: ArrayLike) -> np.ndarray:
    """The exact coefficient, which is complex beyond a critical angle. Water has a Vs of 0."""
    (a1, b1, r1), (a2, b2, r2) = ([np.maximum(value, 1e-3) for value in one] for one in (upper, lower))
    p2 = (np.sin(np.radians(degrees)) / a1) ** 2
    p_up, s_up, p_down, s_down = (np.sqrt(speed**-2.0 - p2 + 0j) for speed in (a1, b1, a2, b2))
    d = 2 * (r2 * b2**2 - r1 * b1**2)
    a, b, c = r2 - r1 - d * p2, r2 - d * p2, r1 + d * p2
    f, h = b * s_up + c * s_down, a - d * p_down * s_up
    return ((b * p_up - c * p_down) * f - (a + d * p_up * s_down) * h * p2) / (
        (b * p_up + c * p_down) * f + (a - d * p_up * s_down) * h * p2
    )
