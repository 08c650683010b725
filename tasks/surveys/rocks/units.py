"""The jobs of the tasks from velocity to rocks."""

from dataclasses import dataclass

import numpy as np

from ....config.surveys import rocks as steps
from ....storage.surveys.gathers import Gathers
from ....storage.surveys.ground import Layered
from ....storage.surveys.line import Line, TimeAxis

CLASS_DEGREES = 5.0
IMPEDANCES = ("zp", "zs", "density_kg_m3")


@dataclass(frozen=True)
class Tracking:
    line: str
    stack: str
    floor: str
    step: steps.Bsr


@dataclass(frozen=True)
class Stripping:
    """`width` is that of a supergather."""

    gathers: Gathers
    velocity: str
    floor: str
    bsr: str
    water_m_s: float
    step: steps.Layers
    width: int


@dataclass(frozen=True)
class Hung:
    """The products that a line's layers hang from. `below` is the axis of times below the sea floor."""

    line: str
    layers: str
    floor: str
    bsr: str
    below: TimeAxis

    def read(self, line: Line) -> Layered:
        return Layered(line, self.layers, self.floor, self.bsr)


@dataclass(frozen=True)
class AngleGathering:
    gathers: Gathers
    hung: Hung
    classes: int

    @property
    def edges_degrees(self) -> np.ndarray:
        return CLASS_DEGREES * np.arange(self.classes + 1)


@dataclass(frozen=True)
class Inverting:
    """`tie` has the wavelets, and a well's logs in time."""

    hung: Hung
    angles: str
    calibration: str
    tie: str
    minerals: tuple[tuple[str, float], ...]
    step: steps.Inversion


@dataclass(frozen=True)
class Interpreting:
    """The result is on `axis`, in time from the shot. Maps are `map_m` below the BSR."""

    hung: Hung
    calibration: str
    inverted: str
    minerals: tuple[tuple[str, float], ...]
    axis: TimeAxis
    water_m_s: float
    map_m: float
