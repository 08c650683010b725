"""Rock physics of marine sediment, on plain arrays. docs/rocks.md has the formulas, and an example.

Depths are below the sea floor, and saturations are shares of the pore space. Units are SI unless a name says otherwise.
"""

from .science.rocks.archie import WaterCurve, archie
from .science.rocks.avo import fatti, zoeppritz
from .science.rocks.inversion import invert
from .science.rocks.medium import MINERALS, Phase, Sediment, velocities
from .science.rocks.pressure import CLASSES, classify, eaton_mpa, hydrostatic_mpa, overburden_mpa
from .science.rocks.saturation import brine_porosity, saturation
from .science.rocks.sea_water import sound_speed, temperature
from .science.rocks.sites import KUMANO
from .science.rocks.trends import fit_trend

__all__ = [
    "CLASSES",
    "KUMANO",
    "MINERALS",
    "Phase",
    "Sediment",
    "WaterCurve",
    "archie",
    "brine_porosity",
    "classify",
    "eaton_mpa",
    "fatti",
    "fit_trend",
    "hydrostatic_mpa",
    "invert",
    "overburden_mpa",
    "saturation",
    "sound_speed",
    "temperature",
    "velocities",
    "zoeppritz",
]
