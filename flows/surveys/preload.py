"""What every local worker of a survey needs. Their parent imports this, so that they share it."""

import numpy as np

from ...science.reflection.interpolation import sampled_at
from . import making  # noqa: F401

# The first compiled call is what starts Numba.
sampled_at(np.zeros((1, 2), np.float32), np.zeros(1))
