"""The jobs of the time lapse's tasks."""

from dataclasses import dataclass

from ....config.surveys.time_lapse import Match
from ....storage.surveys.gathers import Gathers


@dataclass(frozen=True)
class Despiking:
    gathers: Gathers
    deviations: float


@dataclass(frozen=True)
class Regularising:
    """Onto the `grid`. `frame` has the grid's origin and direction, and how far the survey is moved along it.

    `dead` is the product that says which traces are left out.
    """

    gathers: Gathers
    grid: str
    frame: tuple[float, ...]
    dead: str
    radius_m: float
    nearest: int
    water_m_s: float


@dataclass(frozen=True)
class Matching:
    """Two sections. With no `zone` of CMPs, by index, only their amplitude spectra are matched."""

    baseline: str
    monitor: str
    zone: tuple[int, int] | None
    step: Match
    bin_m: float
    period_s: float
    reach: int


@dataclass(frozen=True)
class Comparing:
    """`horizon` is the product with each CMP's `time_s`."""

    baseline: str
    monitor: str
    match: str
    horizon: str
    period_s: float
    max_shift_s: float
    window_s: float
