"""The steps that all recipes share. A value that is left out is taken from the data; docs/surveys.md says how."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ..fields import AnyCase, Band, Count, Number, Positive, Table, Whole

NotNegative = Annotated[Number, Field(ge=0)]
Stretch = Annotated[Number, Field(gt=1, le=10)]


def _rising_cmps(points: Any) -> Any:
    if isinstance(points, tuple) and (not points or any(a[0] >= b[0] for a, b in pairwise(points))):
        raise ValueError("should be one time, or pairs of [cmp, time] with rising CMPs")
    return points


Horizon = Annotated[Positive | tuple[tuple[Whole, Positive], ...], AfterValidator(_rising_cmps)]


class Shift(Table):
    step: Literal["shift"] = "shift"
    shift_s: Number


class Resample(Table):
    step: Literal["resample"] = "resample"
    interval_s: Positive | None = None
    end_s: Positive | None = None


class Bandpass(Table):
    step: Literal["bandpass"] = "bandpass"
    band_hz: Band | None = None
    poles: Annotated[Whole, Field(ge=2, le=32)] = 8


class SeaFloor(Table):
    step: Literal["sea_floor"] = "sea_floor"
    threshold: Annotated[Number, Field(gt=0, le=1)] | None = None
    depth_m: Positive | None = None


class Shape(Table):
    step: Literal["shape"] = "shape"
    wavelet: Annotated[Literal["sea_floor", "direct"], AnyCase] = "sea_floor"
    length_s: Annotated[Number, Field(gt=0, le=2)] | None = None
    ricker_hz: Positive | None = None
    noise: Annotated[Number, Field(ge=1e-6)] = 0.01


class Mute(Table):
    step: Literal["mute"] = "mute"
    time_s: Number | None = None
    speed_m_s: Positive | None = None
    follow_sea_floor: bool = True
    taper_s: NotNegative | None = None
    max_offset_m: Positive | None = None


class Gain(Table):
    step: Literal["gain"] = "gain"
    power: Annotated[Number, Field(ge=0, le=4)] = 2.0


class Velocity(Table):
    step: Literal["velocity"] = "velocity"
    semblance: Annotated[Literal["ab", "plain"], AnyCase] = "ab"
    range_m_s: Band = (1400.0, 5000.0)
    step_m_s: Positive = 10.0
    every_cmps: Count = 8
    supergather_cmps: Count | None = None
    smooth_cmps: Count = 32
    window: Annotated[Whole, Field(ge=1, le=101)] = 5
    max_stretch: Stretch = 1.5
    stiffness: Positive = 8.0
    avoid_multiples: bool = True
    interval_m_s: Band = (1000.0, 7000.0)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not 5 <= (self.range_m_s[1] - self.range_m_s[0]) / self.step_m_s <= 1000:
            raise ValueError("must have a range_m_s of 5 to 1,000 times its step_m_s")
        if self.window % 2 == 0:
            raise ValueError("must have an odd window, so that it is centred")
        if self.smooth_cmps > 32 * self.every_cmps:
            raise ValueError("must have a smooth_cmps of at most 32 times its every_cmps")
        return self


class Demultiple(Table):
    step: Literal["demultiple"] = "demultiple"
    cut_s: Positive | None = None
    max_moveout_s: Positive | None = None
    start_s: NotNegative | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.cut_s and self.max_moveout_s and self.cut_s >= self.max_moveout_s:
            raise ValueError("must have its cut_s below its max_moveout_s")
        return self


class Stack(Table):
    step: Literal["stack"] = "stack"
    max_stretch: Stretch = 1.5


class TimeMigration(Table):
    step: Literal["time_migration"] = "time_migration"
    max_dip_degrees: Annotated[Number, Field(ge=1, le=75)] = 30.0
    max_stretch: Stretch = 1.5
    offset_classes: Annotated[Whole, Field(ge=1, le=48)] = 24


class DepthMigration(Table):
    step: Literal["depth_migration"] = "depth_migration"
    max_hz: Positive | None = None
    max_depth_m: Positive | None = None
    aperture_m: NotNegative | None = None
    smooth_m: NotNegative | None = None
    every_shots: Count = 1
