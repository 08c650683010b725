"""The settings of the stages after the correlations. docs/settings.md explains them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .calendar import DAILY, Calendar
from .fields import (
    AnyCase,
    AsList,
    Band,
    Count,
    Date,
    Latitude,
    Location,
    Longitude,
    Number,
    Positive,
    Share,
    Table,
    Texts,
    Whole,
)

Method = Annotated[Literal["stretching", "mwcs", "wavelet"], AnyCase]


class Velocity(Table):
    method: Method = "stretching"
    band_hz: Band | None = None
    reference: Annotated[Literal["sliding", "absolute"], AnyCase] = "sliding"
    leave_out: bool = True
    reference_days: Annotated[Whole, Field(ge=2, le=3660)] = 365
    reference_start: Date | None = None
    reference_end: Date | None = None
    current_days: Count | None = None
    current_s: Count | None = None
    min_fill: Annotated[Number, Field(gt=0, le=1)] = 0.5
    baseline_days: Count = 30
    coda_length_s: Positive = 100.0
    coda_start_s: Annotated[Number, Field(ge=0)] | None = None
    coda_speed_km_s: Positive = 1.0
    side: Annotated[Literal["both", "causal", "acausal", "toward"], AnyCase] = "both"
    toward: tuple[Latitude, Longitude] | None = None
    max_stretch_percent: Annotated[Number, Field(gt=0, le=20)] = 2.5
    step_percent: Annotated[Number, Field(ge=0.001)] = 0.05
    subwindows: Annotated[Whole, Field(ge=2, le=20)] = 6
    subwindow_share: Annotated[Number, Field(ge=0.1, lt=1)] = 0.5
    sharp: bool = True
    rayleigh_km_s: Annotated[Number, Field(gt=0, le=10)] | None = None
    # It follows from [correlate], and is set when the settings are loaded.
    _calendar: Calendar = DAILY

    @property
    def calendar(self) -> Calendar:
        return self._calendar

    @property
    def current(self) -> int:
        """Stacks in a current window. Unless set: one short stack, or the paper's days for the kind of reference."""
        if self.current_s:
            return self.current_s // self.calendar.stack_s
        if self.current_days or not self.calendar.is_daily:
            return (self.current_days or 0) * self.calendar.per_day or 1
        return 11 if self.reference == "sliding" else 17

    @property
    def window(self) -> int:
        """Stacks in a window, and in a sliding reference."""
        return self.reference_days * self.calendar.per_day

    def current_setting(self, stacks: int) -> tuple[str, int]:
        """The key and the value that would ask for a current window of this length."""
        if self.calendar.is_daily:
            return "velocity.current_days", stacks
        return "velocity.current_s", stacks * self.calendar.stack_s

    def coda_s(self, distance_km: float) -> tuple[float, float]:
        start = distance_km / self.coda_speed_km_s if self.coda_start_s is None else self.coda_start_s
        return start, start + self.coda_length_s

    def lag_needed_s(self, distance_km: float) -> float:
        return self.coda_s(distance_km)[1] / (1 - self.max_stretch_percent / 100)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.side == "toward") != (self.toward is not None):
            raise ValueError('velocity.side = "toward" and velocity.toward = [latitude, longitude] go together')
        if (self.reference_start is None) != (self.reference_end is None):
            raise ValueError("velocity.reference_start and velocity.reference_end go together")
        if self.reference_start and self.reference_end:
            if self.reference != "absolute":
                raise ValueError('velocity.reference_start needs velocity.reference = "absolute"')
            if self.reference_start > self.reference_end:
                raise ValueError("velocity.reference_start is after velocity.reference_end")
        return self


class Variant(Table):
    """Another measurement on the same correlations. What it leaves out is as in [velocity]."""

    name: Annotated[str, Field(pattern=r"^[\w.+-]{1,40}$")]
    method: Method | None = None
    band_hz: Band | None = None
    coda_start_s: Annotated[Number, Field(ge=0)] | None = None
    coda_length_s: Positive | None = None


class Clock(Table):
    correct: bool = False
    max_shift_s: Positive = 2.0
    warn_s: Positive = 0.1


class Outliers(Table):
    min_cc: Share = 0.5
    rival_peak: Share = 0.9
    mad_factor: Positive = 3.0
    remove: Annotated[Literal["marked", "all"], AnyCase] = "marked"
    median_days: Count = 3
    max_error_percent: Positive = 0.5

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.median_days % 2 == 0:
            raise ValueError("outliers.median_days must be odd, so that the filter is centred")
        return self


class Maps(Table):
    cell_km: Positive | None = None
    reach_km: Positive | None = None
    method: Annotated[Literal["linear", "kernels"], AnyCase] = "linear"
    speed_km_s: Annotated[Number, Field(ge=0.01, le=10)] | None = None
    mean_free_path_km: Annotated[Number, Field(ge=0.001, le=10_000)] | None = None
    correlation_km: Annotated[Number, Field(ge=0.001, le=10_000)] | None = None
    prior_percent: Annotated[Number, Field(ge=0.001, le=20)] = 0.1
    min_resolution: Share = 0.2

    @property
    def inverting(self) -> tuple[object, ...]:
        """What only an inversion depends on."""
        kernels = self.speed_km_s, self.mean_free_path_km, self.correlation_km, self.prior_percent, self.min_resolution
        return kernels if self.method == "kernels" else ()


class Explain(Table):
    weather: Annotated[tuple[Location, ...], AsList] = ()
    columns: Texts = ()
    temperature: Texts = ()
    rain: Texts = ()
    events: Location | None = None
    fit_end: Date | None = None

    @property
    def is_on(self) -> bool:
        return bool(self.weather or self.events)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.weather and (self.columns or self.temperature or self.rain or (self.fit_end and not self.events)):
            raise ValueError("explain.weather is required: a table with a date and columns of numbers")
        return self


class Alerts(Table):
    significance: Annotated[Number, Field(ge=2)] = 5.0
    scatter_days: Annotated[Whole, Field(ge=20, le=366)] = 60
    min_change_percent: Annotated[Number, Field(ge=0)] = 0.0
    silent_days: Count = 2
    residual: bool = False
