"""What every local worker needs. Their parent imports this, so that they share it."""

import numcodecs  # noqa: F401

from ..science.numerics.compiled import load_compiled
from ..sources.formats import reader  # noqa: F401
from . import monitor  # noqa: F401

load_compiled()
