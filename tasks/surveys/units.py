"""A survey's units of work. Each is one chunk of a product, with a job that says how to make it."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from ...config.surveys import steps
from ...config.surveys.rocks import SoundSpeed
from ...config.surveys.settings import Survey
from ...sources.places import File
from ...storage.surveys.gathers import Gathers
from ...storage.surveys.line import TimeAxis
from ...storage.surveys.products import Product

Job = TypeVar("Job")
# An image gather is kept for one CMP in so many.
GATHER_EVERY = 8
MOST_EVENTS = 256
# A depth image has twice the model's depths, since its wavelengths are half as long.
FINER = 2


@dataclass(frozen=True)
class Part(Generic[Job]):
    """It has `count` chunks, from `number` on."""

    product: Product
    number: int
    job: Job
    count: int = 1

    @property
    def rows(self) -> range:
        return range(self.product.rows(self.number).start, self.product.rows(self.number + self.count - 1).stop)


@dataclass(frozen=True)
class Indexing:
    path: str
    survey: Survey
    file: File
    part: int
    parts: int


@dataclass(frozen=True)
class Reading:
    line: str
    survey: Survey


@dataclass(frozen=True)
class FloorPicking:
    gathers: Gathers
    threshold: float | None
    is_wanted: bool
    has_moveout: bool


@dataclass(frozen=True)
class WaveletTaking:
    """The wavelet lies on the sea floor's hyperbola; or with no `floor`, on the direct wave.

    Its time zero is at its peak, unless it `is_geometric`: then it is when the geometry has it arrive.
    """

    gathers: Gathers
    floor: str
    water_m_s: float
    before: int
    after: int
    is_geometric: bool = False


@dataclass(frozen=True)
class Scanning:
    """`width` is that of a supergather, in CMPs."""

    gathers: Gathers
    floor: str
    water_m_s: float
    step: steps.Velocity
    width: int


@dataclass(frozen=True)
class Fitting:
    """From the `picks` of a scan, or from what the user has `given`."""

    scanning: Scanning
    picks: str = ""
    given: str = ""


@dataclass(frozen=True)
class Demultiplying:
    """With no `velocity`, the traces have had NMO. Multiples start at `start_s`, or else at twice the `floor`."""

    gathers: Gathers
    velocity: str
    floor: str
    water_m_s: float
    width: int
    cut_s: float
    max_moveout_s: float | None
    start_s: float | None
    max_hz: float


@dataclass(frozen=True)
class Stacking:
    """With neither a `velocity` field nor one `speed_m_s`, there is no moveout to correct."""

    gathers: Gathers
    velocity: str
    speed_m_s: float | None
    max_stretch: float


@dataclass(frozen=True)
class TimeMigrating:
    """With no `velocity`, all is water. `edges_m` part the classes of offset, whose means are `class_m`."""

    gathers: Gathers
    velocity: str
    water_m_s: float
    step: steps.TimeMigration
    edges_m: tuple[float, ...]
    class_m: tuple[float, ...]


@dataclass(frozen=True)
class ShotMigrating:
    """In the user's `model`, or else the `velocity` field. A unit has `together` of the shots that are migrated."""

    gathers: Gathers
    velocity: str
    model: str
    max_hz: float
    cell_m: float
    depths: int
    aperture_m: float
    smooth_m: float
    every: int
    together: int


@dataclass(frozen=True)
class ImageSumming:
    shots: str


@dataclass(frozen=True)
class FloorFollowing:
    """Each trace is measured about the sea floor's hyperbola, as far as `reach_s`."""

    gathers: Gathers
    floor: str
    water_m_s: float
    reach_s: float


@dataclass(frozen=True)
class Trimming:
    """Traces are compared down to `window_s` below the `floor`, if there is one."""

    gathers: Gathers
    velocity: str
    floor: str
    water_m_s: float
    most_s: float
    window_s: float
    passes: int


@dataclass(frozen=True)
class DatumShifting:
    """The `stack` goes from the datum of the `statics` to `datum_m`, and onto `axis`."""

    line: str
    stack: str
    statics: str
    water_m_s: float
    datum_m: float
    axis: TimeAxis
    radius: int


@dataclass(frozen=True)
class DirectRemoving:
    """The median of so many `shots` is taken out for `length_s` after the direct wave, and fades over as long again."""

    gathers: Gathers
    water_m_s: float
    shots: int
    length_s: float


@dataclass(frozen=True)
class WaterScanning:
    gathers: Gathers
    step: SoundSpeed
    width: int
    places: tuple[int, ...]


@dataclass(frozen=True)
class WaterFitting:
    line: str
    picks: str
    axis: TimeAxis
    step: SoundSpeed


@dataclass(frozen=True)
class Drawing:
    """`name` is the picture's within the site."""

    result: str
    name: str
    what: str
    cmp: int | None
    instrument: int | None
