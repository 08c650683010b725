"""The speed of sound in sea water by Mackenzie (1981), which holds from 2 to 30 °C, and the temperature that
gives one.
"""

import numpy as np
from numpy.typing import ArrayLike

VALID_C = (2.0, 30.0)


def sound_speed(temperature_c: ArrayLike, salinity: ArrayLike, depth_m: ArrayLike) -> np.ndarray:
    t, s, z = np.asarray(temperature_c, float), np.subtract(salinity, 35.0), np.asarray(depth_m, float)
    by_temperature = 1448.96 + 4.591 * t - 5.304e-2 * t**2 + 2.374e-4 * t**3
    return by_temperature + 1.340 * s + 1.630e-2 * z + 1.675e-7 * z**2 - 1.025e-2 * t * s - 7.139e-13 * t * z**3


def temperature(sound_speed_m_s: ArrayLike, salinity: ArrayLike, depth_m: ArrayLike) -> np.ndarray:
    """In °C. It is NaN outside the formula's range."""
    found = np.full(np.broadcast(sound_speed_m_s, salinity, depth_m).shape, 15.0)
    for _ in range(8):
        own = sound_speed(found, salinity, depth_m)
        found = (found + 0.01 * (sound_speed_m_s - own) / (sound_speed(found + 0.01, salinity, depth_m) - own)).clip(
            -20, 50
        )
    return np.where((found >= VALID_C[0]) & (found <= VALID_C[1]), found, np.nan)
