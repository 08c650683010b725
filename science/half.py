"""float16 for compiled kernels, which have no such type."""

import numpy as np

# The value of every float16, by its bits. Looking one up is several times faster than NumPy's conversion.
WIDENED = np.arange(1 << 16, dtype=np.uint16).view(np.float16).astype(np.float32)
