"""The settings and steps from velocity to hydrate, gas, pore pressure and sound speed. docs/rocks.md explains them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..fields import AnyCase, AsList, Band, Count, Location, Number, Positive, Share, Table, Whole
from .steps import Horizon, NotNegative

Locations = Annotated[tuple[Location, ...], AsList]
Log = Literal["depth", "vp", "vs", "density", "resistivity", "caliper", "bit_size", "density_correction", "gamma_ray"]
Span = tuple[NotNegative, Positive]


class Ground(Table):
    """`[survey.ground]`: what is known of the sediment. Depths are below the sea floor."""

    preset: Annotated[Literal["kumano"] | None, AnyCase] = None
    minerals: dict[Literal["clay", "quartz", "feldspar", "calcite"], Share] = Field(default_factory=dict)
    brine_m: tuple[Span, ...] = ()
    well: Locations = ()
    well_cmp: Whole | None = None
    well_sea_floor_m: NotNegative = 0.0
    well_logs: dict[Log, str] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.minerals and abs(sum(self.minerals.values()) - 1) > 1e-3:
            raise ValueError("survey.ground.minerals must add up to 1")
        if any(top >= bottom for top, bottom in self.brine_m):
            raise ValueError("survey.ground.brine_m should be pairs of [top, bottom]")
        return self


class Bsr(Table):
    step: Literal["bsr"] = "bsr"
    horizon_s: Horizon | None = None
    below_s: Positive | None = None
    search_s: Band = (0.1, 1.0)
    threshold: Annotated[Number, Field(gt=0, le=10)] = 0.25

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.horizon_s and self.below_s:
            raise ValueError("must have horizon_s or below_s, and not both")
        return self


class Layers(Table):
    step: Literal["layers"] = "layers"
    length_s: Annotated[Number, Field(gt=0, le=4)] = 1.2
    thinnest_s: Positive | None = None
    max_angle_degrees: Annotated[Number, Field(ge=15, le=60)] = 45.0
    every_cmps: Count = 4
    bounds_m_s: Band = (700.0, 4500.0)


class Inversion(Table):
    step: Literal["inversion"] = "inversion"
    max_angle_degrees: Annotated[Number, Field(ge=15, le=50)] = 40.0
    start_hz: Band = (10.0, 15.0)
    deviations: tuple[Positive, Positive, Positive] = (0.1, 0.1, 0.03)
    max_tie_s: NotNegative = 0.04


class Rocks(Table):
    step: Literal["rocks"] = "rocks"
    map_m: Number = -25.0


class DirectWave(Table):
    step: Literal["direct_wave"] = "direct_wave"
    shots: Annotated[Whole, Field(ge=3, le=31)] = 9
    length_s: Positive | None = None


class SoundSpeed(Table):
    step: Literal["sound_speed"] = "sound_speed"
    range_m_s: Band = (1450.0, 1560.0)
    max_offset_m: Positive = 1000.0
    window_s: Band | None = None
    threshold: Annotated[Number, Field(gt=0, lt=1)] = 0.75
    every_cmps: Count = 8
    smooth_cmps: Annotated[Whole, Field(ge=1, le=2000)] = 150
    salinity: Annotated[Number, Field(ge=0, le=42)] = 35.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not 10 <= self.range_m_s[1] - self.range_m_s[0] <= 400:
            raise ValueError("must have a range_m_s that is 10 to 400 m/s wide")
        return self
