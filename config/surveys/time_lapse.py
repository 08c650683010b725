"""The steps that compare two surveys of one line. docs/time-lapse.md explains them."""

from typing import Annotated, Literal

from pydantic import Field

from ..fields import Band, Number, Positive, Table, Whole
from .steps import Horizon, NotNegative


class Despike(Table):
    step: Literal["despike"] = "despike"
    deviations: Annotated[Number, Field(ge=2)] = 5.0
    channel_ratio: Annotated[Number, Field(ge=1.5)] = 4.0


class Debubble(Table):
    step: Literal["debubble"] = "debubble"
    ricker_hz: Positive | None = None
    length_s: Annotated[Number, Field(gt=0, le=2)] = 0.8
    noise: Annotated[Number, Field(ge=1e-6)] = 0.01


class Regularise(Table):
    step: Literal["regularise"] = "regularise"
    bin_m: Positive | None = None
    shot_spacing_m: Positive | None = None
    offsets_m: tuple[NotNegative, NotNegative] | None = None
    radius_m: Positive | None = None
    nearest: Annotated[Whole, Field(ge=1, le=32)] = 8
    shift_m: Number = 0.0


class Match(Table):
    step: Literal["match"] = "match"
    window_s: Band | None = None
    max_shift_m: Annotated[Number, Field(ge=0, le=50_000)] = 2000.0


class Compare(Table):
    step: Literal["compare"] = "compare"
    horizon_s: Horizon | None = None
    max_shift_s: Positive | None = None
    window_s: Positive | None = None
    water_error_m_s: NotNegative = 0.0
