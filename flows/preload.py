"""What every local worker needs. Their parent imports this, so that they share it."""

import numcodecs  # noqa: F401
import numpy as np

from ..science.operators import weighted
from . import monitor  # noqa: F401

# The first compiled call is what starts Numba.
weighted(np.frombuffer(bytes(4), np.float16).reshape(1, 2, 1), "amplitude")
