"""The steps for a cable that is towed near the sea floor. docs/deep-tow.md explains them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..fields import AnyCase, Band, Count, Number, Positive, Table, Whole
from .steps import NotNegative


class Window(Table):
    step: Literal["window"] = "window"
    start_s: NotNegative | None = None
    end_s: Positive | None = None
    mute_ghost: bool | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.start_s and self.end_s and self.start_s >= self.end_s:
            raise ValueError("must have its start_s before its end_s")
        return self


class Statics(Table):
    step: Literal["statics"] = "statics"
    datum_m: NotNegative | None = None
    smooth_m: Positive | None = None


class Receivers(Table):
    step: Literal["receivers"] = "receivers"
    max_shift_s: Positive | None = None
    smooth_cmps: Count = 5


class Amplitudes(Table):
    step: Literal["amplitudes"] = "amplitudes"
    window_s: Positive | None = None
    damping: Annotated[Number, Field(ge=1e-4, le=10)] = 0.01


class Focus(Table):
    step: Literal["focus"] = "focus"
    sweep_hz: Band | None = None
    sweep_s: Annotated[Number, Field(gt=0, le=2)] | None = None
    taper: Annotated[Literal["none", "hann"], AnyCase] = "none"
    bandwidth_hz: Positive | None = None
    noise: Annotated[Number, Field(ge=1e-6)] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if bool(self.sweep_hz) != bool(self.sweep_s):
            raise ValueError("must have both sweep_hz and sweep_s, or neither")
        return self


class Trim(Table):
    step: Literal["trim"] = "trim"
    max_shift_s: Positive | None = None
    window_s: Positive | None = None
    passes: Annotated[Whole, Field(ge=1, le=10)] = 2


class Datum(Table):
    step: Literal["datum"] = "datum"
    datum_m: NotNegative = 0.0
    smooth_cmps: Annotated[Whole, Field(ge=1, le=50)] = 3


class Attributes(Table):
    step: Literal["attributes"] = "attributes"
    window_s: Positive | None = None
