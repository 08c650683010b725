"""The settings and steps for instruments on the sea floor. docs/ocean-bottom.md explains them."""

from typing import Annotated, Literal

from pydantic import Field

from ..fields import AnyCase, Band, Location, Number, Positive, Share, Table
from .steps import NotNegative

APERTURE_M = 50_000.0


class Continuous(Table):
    """`[survey.continuous]`: the path holds miniSEED, from which the shots are cut."""

    shots: Location
    instruments: Location
    channel: Annotated[str, Field(min_length=1, max_length=8)] | None = None
    record_s: Annotated[Number, Field(ge=1, le=600)] | None = None
    max_offset_m: Annotated[Number, Field(gt=0, le=100_000)] = APERTURE_M
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, AnyCase] = None


class Redatum(Table):
    step: Literal["redatum"] = "redatum"
    operator: Annotated[Literal["deconvolution", "correlation"], AnyCase] = "deconvolution"
    water_level: Annotated[Number, Field(ge=1e-6, le=1)] = 0.01
    smooth_hz: NotNegative | None = None
    aperture_m: Positive | None = None
    max_offset_m: Positive | None = None
    length_s: Positive | None = None
    max_angle_degrees: Annotated[Number, Field(ge=10, le=90)] | None = None


class Merge(Table):
    step: Literal["merge"] = "merge"
    max_offset_m: Positive | None = None
    ramp_m: Band | None = None
    share: Share = 0.5
