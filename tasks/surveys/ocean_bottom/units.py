"""The jobs of the ocean bottom's tasks."""

from dataclasses import dataclass

from ....config.surveys.ocean_bottom import Redatum
from ....storage.surveys.gathers import Gathers

# The Butterworth has fallen to 2% at this multiple of its edge.
BEYOND_BAND = 1.6


@dataclass(frozen=True)
class DirectWaves:
    """A wavelet reaches `half` samples either side of its peak."""

    gathers: Gathers
    water_m_s: float
    half: int


@dataclass(frozen=True)
class Redatuming:
    """From receiver `gathers` to the traces of the virtual `line`."""

    gathers: Gathers
    line: str
    step: Redatum
    band_hz: tuple[float, float]
    water_m_s: float


@dataclass(frozen=True)
class Primaries:
    """The `line` has each instrument as a source."""

    gathers: Gathers
    line: str
    direct_waves: str
    water_m_s: float


@dataclass(frozen=True)
class Merging:
    """The `primaries` are multiplied by `scale`, and have up to `share` of the result."""

    virtual: str
    primaries: str
    instruments: tuple[tuple[float, float], ...]
    max_offset_m: float
    wavelength_m: float
    ramp_m: tuple[float, float]
    share: float
    scale: float
