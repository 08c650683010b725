"""The reflection kernels, on plain arrays. docs/python.md has an example.

Units are SI. Traces are `samples[trace, time]`, with their two-way times in `time_s`. A muted sample is NaN.
"""

from .science.reflection.attributes import attributes
from .science.reflection.conditioning import bandpass, gain, mute, resample
from .science.reflection.intervals import dix
from .science.reflection.kirchhoff import migrate_time
from .science.reflection.moveout import nmo, stack
from .science.reflection.ocean_bottom.redatuming import redatum
from .science.reflection.picking import pick
from .science.reflection.radon import radon_multiples
from .science.reflection.reverse_time import migrate_depth
from .science.reflection.scanning import semblance
from .science.reflection.shaping import ricker, shape
from .science.reflection.time_lapse.shepard import regularise
from .science.reflection.time_lapse.shifts import time_shifts

__all__ = [
    "attributes",
    "bandpass",
    "dix",
    "gain",
    "migrate_depth",
    "migrate_time",
    "mute",
    "nmo",
    "pick",
    "radon_multiples",
    "redatum",
    "regularise",
    "resample",
    "ricker",
    "semblance",
    "shape",
    "stack",
    "time_shifts",
]
