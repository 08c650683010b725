"""Every setting, its default and its limits. docs/settings.md explains them."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from .calendar import Calendar
from .choices import Normalisation, Operator, Stack
from .days import DAY_S
from .errors import SettingsError
from .fields import (
    Address,
    AnyCase,
    AsList,
    Band,
    Count,
    Date,
    Encoding,
    Location,
    Number,
    OptionalLocation,
    Positive,
    Region,
    Share,
    Table,
    Template,
    Texts,
    Whole,
)
from .measuring import Alerts, Clock, Explain, Maps, Outliers, Variant, Velocity

_RATES_HZ = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 4, 5, 10, 20, 25, 40, 50, 100, 125, 200, 250, 500, 1000)
MAIN = "main"
_MAX_LAGS = 200_001
_GATHER_PERIODS = 20
_SHORTEST_STACK_S = 600
# With short stacks: the usual length of a window, and the most stacks that one may hold, which is a year of hours.
_SHORT_REFERENCE_DAYS, _MOST_STACKS = 30, 8784
# As the context of a validation, this leaves out the checks that only dv/v needs.
NOT_MONITORING = "not monitoring"


class Source(Table):
    kind: Annotated[Literal["files", "sds", "fdsn", "hinet", "imported", "series"], AnyCase] = "files"
    path: OptionalLocation = ""
    stations: Annotated[tuple[Location, ...], AsList] = ()
    epsg: Count | None = None
    coordinates: Annotated[Literal["auto", "degrees", "metres"], AnyCase] = "auto"
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, AnyCase] = None
    encoding: Encoding | None = None
    select: Annotated[Texts, Field(min_length=1)] = ("*",)
    exclude: Texts = ()
    prefer: Texts = ()
    start: Date | None = None
    end: Date | None = None
    anonymous: bool = False
    template: Template | None = None
    provider: Address | None = None
    region: Region | None = None
    hinet_network: str = "0101"
    connections: Annotated[Whole, Field(ge=1, le=32)] = 3
    lookback_days: Annotated[Whole, Field(ge=0)] = 7
    stack_days: Annotated[Whole, Field(ge=1, le=366)] = 1
    # These follow from the other tables and from the command, and are set when the settings are loaded.
    _horizontals: bool = False
    _gathers: bool = False

    @property
    def is_for_gathers(self) -> bool:
        return self._gathers

    @property
    def needs_horizontals(self) -> bool:
        return self._horizontals

    @property
    def is_imported(self) -> bool:
        """Whether it has no recordings, but correlations or series that were made elsewhere."""
        return self.kind in ("imported", "series")

    @property
    def is_remote(self) -> bool:
        """Whether its days are asked for one by one and downloaded, rather than listed."""
        return self.kind in ("fdsn", "hinet") or self.template is not None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        service = self.kind in ("fdsn", "hinet")
        for key, applies in (
            ("path", self.kind in ("files", "sds")),
            ("template", self.kind == "files"),
            ("provider", service),
            ("region", service),
        ):
            if getattr(self, key) and not applies:
                raise ValueError(f'source.{key} does not go with source.kind = "{self.kind}"')
        if self.stack_days > 1 and self.kind != "imported":
            raise ValueError('source.stack_days is for source.kind = "imported"')
        if self.kind in ("files", "sds") and not self.path:
            raise ValueError("source.path is required")
        if self.kind == "fdsn" and not self.provider:
            raise ValueError("source.provider is required: a data centre's name or URL")
        if self.kind == "fdsn" and self.select == ("*",) and not self.region:
            raise ValueError("source.select or source.region is required, or all of the data centre would be fetched")
        if self.start and self.end and self.start > self.end:
            raise ValueError("source.start is after source.end")
        return self


class Preprocess(Table):
    band_hz: Band = (0.1, 0.9)
    response: bool = True
    rate_hz: Positive | None = None
    segment_s: Annotated[Number, Field(ge=1, le=DAY_S)] = 1800.0
    overlap: Annotated[Number, Field(ge=0, le=0.9)] = 0.5
    max_gap_s: Positive = 1.0
    normalisation: Annotated[Normalisation, AnyCase] = "one_bit"
    normalisation_s: Positive | None = None
    clip_rms: Positive = 3.0
    whitening_hz: Annotated[Number, Field(ge=0)] = 0.0

    @property
    def lag_rate_hz(self) -> float:
        """The sampling rate of correlations: the first round rate that is four times the band's top."""
        least = 4 * self.band_hz[1]
        return float(next((rate for rate in _RATES_HZ if rate >= least), 1000 * math.ceil(least / 1000)))

    @property
    def working_rate_hz(self) -> float:
        return self.rate_hz or self.lag_rate_hz

    @property
    def normalising(self) -> tuple[Normalisation, float, float, float]:
        """The kind, its window in s, its clipping level, and the whitening; zero for what does not apply."""
        window_s = (self.normalisation_s or 0.5 / self.band_hz[0]) * self.normalisation.startswith("running")
        return self.normalisation, window_s, self.clip_rms * (self.normalisation == "clip"), self.whitening_hz

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        low, high = self.band_hz
        if self.working_rate_hz < 4 * high:
            raise ValueError(
                f"preprocess.rate_hz ({self.rate_hz:g}) must be at least 4 times the top of "
                f"preprocess.band_hz ({high:g} Hz), to keep the band well below Nyquist"
            )
        if self.segment_s * min(low, high - low) < 10:
            raise ValueError(
                f"preprocess.segment_s ({self.segment_s:g}) is too short for preprocess.band_hz "
                f"({low:g} to {high:g} Hz); use at least {10 / min(low, high - low):.0f}, or another band"
            )
        if self.max_gap_s > self.segment_s / 2:
            raise ValueError("preprocess.max_gap_s must not exceed half of preprocess.segment_s")
        if self.normalisation_s and self.normalisation_s * high < 0.5:
            raise ValueError(
                f"preprocess.normalisation_s ({self.normalisation_s:g}) is under half of the band's shortest period; "
                'for that, use normalisation = "one_bit"'
            )
        return self


class Correlate(Table):
    max_distance_km: Positive = 40.0
    min_neighbours: Annotated[Whole, Field(ge=0)] = 2
    neighbour_reach: Annotated[Number, Field(ge=1)] = 2.0
    max_lag_s: Positive = 200.0
    components: Annotated[tuple[Annotated[str, Field(pattern="^[ZNERT]{2}$")], ...], AsList] = ("ZZ",)
    single_station: Annotated[tuple[Annotated[str, Field(pattern="^[ZNE]{2}$")], ...], AsList] = ()
    operator: Annotated[Operator, AnyCase] = "coherence"
    water_level: Share | None = None
    stack: Annotated[Stack, AnyCase] = "linear"
    phase_power: Annotated[Number, Field(gt=0, le=4)] = 2.0
    stack_s: Annotated[Whole, Field(ge=_SHORTEST_STACK_S, le=DAY_S)] = DAY_S

    @property
    def letters(self) -> set[str]:
        return set("".join(self.components + self.single_station))

    @property
    def operating(self) -> tuple[Operator, float]:
        """The operator and its water level."""
        usual = 0.01 if self.operator == "deconvolution" else 0.0
        return self.operator, usual if self.water_level is None or self.operator == "correlation" else self.water_level

    @property
    def stacking(self) -> tuple[Stack, float]:
        return self.stack, self.phase_power * (self.stack == "phase_weighted")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.letters:
            raise ValueError("correlate.components and correlate.single_station are both empty")
        if self.operator == "deconvolution" and self.water_level is not None and self.water_level < 1e-6:
            raise ValueError("correlate.water_level must be at least 0.000001 for a deconvolution, or it has no bound")
        if DAY_S % self.stack_s or self.stack_s % 60:
            raise ValueError("correlate.stack_s must be whole minutes that divide a day, such as 600, 3600 or 21600")
        return self


class Watch(Table):
    run_age_h: Positive = 36.0
    data_age_days: Count = 3


class Site(Table):
    enabled: bool = True
    title: str = "Seismic velocity change"
    credit: str = ""
    url: Address | None = None
    events: Location | None = None


class Gather(Table):
    max_lag_s: Positive | None = None
    max_offset_m: Positive | None = None
    velocity_m_s: Band = (100.0, 5000.0)
    ormsby_hz: tuple[Positive, Positive, Positive, Positive] | None = None
    derivative: bool = False
    inline_deg: Annotated[Number, Field(ge=-360, le=360)] | None = None

    def check_ormsby(self, band_hz: tuple[float, float], key: str = "gather.ormsby_hz") -> None:
        if (corners := self.ormsby_hz) is None:
            return
        if not corners[0] < corners[1] <= corners[2] < corners[3]:
            raise SettingsError(f"{key} must be four rising frequencies, such as 1, 2, 25 and 30.")
        if corners[0] < band_hz[0] or corners[3] > band_hz[1]:
            raise SettingsError(f"{key} must lie within preprocess.band_hz, {band_hz[0]:g} to {band_hz[1]:g} Hz.")


class Retention(Table):
    spectra_days: Annotated[Whole, Field(ge=0)] = 30
    raw_days: Annotated[Whole, Field(ge=0)] = 30
    prune_after_run: bool = False


class Cluster(Table):
    kind: Annotated[Literal["local", "slurm", "pbs", "kubernetes"], AnyCase] = "local"
    address: Address | None = None
    workers: Count | None = None
    host: str | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    wait_s: Positive = 3600.0
    stall_s: Positive = 21_600.0
    retries: Annotated[Whole, Field(ge=0, le=10)] = 3
    retry_delay_s: Annotated[Number, Field(ge=0)] = 5.0
    copies_gb: Annotated[Number, Field(ge=0)] = 2.0

    @property
    def is_local(self) -> bool:
        return self.kind == "local" and not self.address

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.kind == "local" and self.options:
            raise ValueError("cluster.options are for Slurm, PBS and Kubernetes; set cluster.kind")
        if self.kind != "local" and self.address:
            raise ValueError(f'cluster.address names a cluster that exists, so cluster.kind cannot be "{self.kind}"')
        if self.kind != "local" and not self.workers:
            raise ValueError("cluster.workers is required: the most that may be started")
        if self.kind in ("slurm", "pbs") and not self.host:
            raise ValueError("cluster.host is required: the name or address at which compute nodes reach this machine")
        return self


class Resources(Table):
    """What a project of any kind has, and all that the runtime knows of it."""

    store: Location = "store"
    cluster: Cluster = Cluster()
    _notes: tuple[str, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed in reading the settings file."""
        return self._notes

    def with_note(self, text: str) -> Self:
        config = self.model_copy()
        config._notes = (*self._notes, text)
        return config


class Config(Resources):
    source: Source
    preprocess: Preprocess = Preprocess()
    correlate: Correlate = Correlate()
    velocity: Velocity = Field(default_factory=Velocity)
    variants: tuple[Variant, ...] = ()
    clock: Clock = Clock()
    outliers: Outliers = Outliers()
    maps: Maps = Maps()
    explain: Explain = Explain()
    alerts: Alerts = Alerts()
    watch: Watch = Watch()
    site: Site = Site()
    gather: Gather = Gather()
    retention: Retention = Retention()

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.correlate.stack_s)

    @property
    def stacks_a_value(self) -> int:
        """An imported series counts as single days."""
        return 1 if self.source.kind == "series" else self.velocity.current

    @property
    def kernel_speed_km_s(self) -> float:
        return self.maps.speed_km_s or self.velocity.rayleigh_km_s or self.velocity.coda_speed_km_s

    @property
    def measured_band_hz(self) -> tuple[float, float]:
        return self.velocity.band_hz or self.preprocess.band_hz

    def each_variant(self) -> dict[str, "Config"]:
        """The settings of every measurement by its name, starting with MAIN."""
        changes: dict[str, dict[str, Any]] = {MAIN: {}}
        changes |= {v.name: v.model_dump(exclude={"name"}, exclude_none=True) for v in self.variants}
        return {
            name: self.model_copy(update={"velocity": self.velocity.model_copy(update=change), "variants": ()})
            for name, change in changes.items()
        }

    def variant(self, name: str | None) -> "Config":
        if (found := self.each_variant().get(name or MAIN)) is None:
            raise SettingsError(f"--variant: there is no {name!r}. There are: {', '.join(self.each_variant())}.")
        return found

    def for_gathers(self) -> "Config":
        """As gathers use them: vertical channels, lags of their own, and none of monitoring's limits."""
        usual_s = min(_GATHER_PERIODS / self.preprocess.band_hz[0], self.preprocess.segment_s / 2)
        lag_s = self.correlate.max_lag_s if "max_lag_s" in self.correlate.model_fields_set else usual_s
        correlate = self.correlate.model_copy(update={"max_lag_s": self.gather.max_lag_s or lag_s, "stack_s": DAY_S})
        config = self.model_copy(update={"source": self.source.model_copy(), "correlate": correlate})
        config.source._horizontals, config.source._gathers = False, True
        if self.source.is_imported:
            raise SettingsError(f'A gather is made from recordings, so source.kind cannot be "{self.source.kind}".')
        try:
            config.check_lags("gather" if self.gather.max_lag_s else "correlate")
        except ValueError as error:
            raise SettingsError(f"{error}.") from None
        self.gather.check_ormsby(self.preprocess.band_hz)
        return config

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_short_stacks(cls, given: Any) -> Any:
        try:
            stack_s = int(given["correlate"]["stack_s"])
            if _SHORTEST_STACK_S <= stack_s < DAY_S:
                return given | {
                    "preprocess": {"segment_s": min(stack_s, Preprocess().segment_s)} | given.get("preprocess", {}),
                    "velocity": {"reference_days": _SHORT_REFERENCE_DAYS} | given.get("velocity", {}),
                }
        except (KeyError, TypeError, ValueError, OverflowError):
            pass  # The fields say what is wrong.
        return given

    @model_validator(mode="after")
    def _consistent(self, info: ValidationInfo) -> Self:
        self.source._horizontals = bool(self.correlate.letters - {"Z"})
        self.velocity._calendar = self.calendar
        self._check_windows()
        if info.context == NOT_MONITORING:
            return self
        self._check_stacks()
        if self.source.kind == "series" and (self.variants or self.clock.correct):
            raise ValueError("variants and clock.correct need correlations, and an imported series has none")
        if self.source.kind == "series" and (self.maps.method == "kernels" or self.velocity.method == "wavelet"):
            raise ValueError("kernels and wavelets need a coda, and an imported series has none")
        if self.alerts.residual and not self.explain.is_on:
            raise ValueError("alerts.residual needs explain.weather or explain.events")
        if len(self.each_variant()) <= len(self.variants):
            raise ValueError(f'each of the variants needs a name of its own, and "{MAIN}" is taken')
        for name, config in self.each_variant().items():
            try:
                config._check_fit()
            except ValueError as error:
                raise ValueError(f"{error}" if name == MAIN else f'in the variant "{name}", {error}') from None
        return self

    def _check_windows(self) -> None:
        velocity, stack_s = self.velocity, self.correlate.stack_s
        if velocity.current_s and velocity.current_s % stack_s:
            raise ValueError(
                f"velocity.current_s ({velocity.current_s}) must be a multiple of correlate.stack_s ({stack_s})"
            )
        if velocity.window < 2 * velocity.current:
            key, value = velocity.current_setting(velocity.current)
            raise ValueError(
                f"velocity.reference_days ({velocity.reference_days}) must be at least twice {key} ({value})"
            )

    def _check_stacks(self) -> None:
        preprocess, velocity, stack_s = self.preprocess, self.velocity, self.correlate.stack_s
        if self.calendar.is_daily:
            return
        if self.source.is_imported:
            raise ValueError(f'correlate.stack_s needs recordings, and source.kind is "{self.source.kind}"')
        if velocity.current_days and not velocity.current_s:
            self._notes = (
                f"With correlate.stack_s, velocity.current_days = {velocity.current_days} still makes each value a "
                f"stack of that many days. For quicker values, give velocity.current_s, such as {stack_s}.",
            )
        step_s = preprocess.segment_s * (1 - preprocess.overlap)
        firsts = (math.ceil(start / step_s - 1e-9) * step_s - start for start in range(0, DAY_S, stack_s))
        if max(firsts) + preprocess.segment_s > stack_s + 1e-6:
            raise ValueError(
                f"each stack of correlate.stack_s ({stack_s}) must hold a whole segment of preprocess.segment_s "
                f"({preprocess.segment_s:g}). Lower that, to {stack_s // 2} for one"
            )
        spans = {"reference_days": velocity.reference_days}
        if velocity.reference_start and velocity.reference_end:
            spans["reference_start to reference_end"] = (velocity.reference_end - velocity.reference_start).days + 1
        for key, days in spans.items():
            if days > (most := _MOST_STACKS // self.calendar.per_day):
                raise ValueError(f"with correlate.stack_s = {stack_s}, velocity.{key} may be {most} days at most")

    def _check_fit(self) -> None:
        preprocess, correlate, velocity = self.preprocess, self.correlate, self.velocity
        (low, high), (lowest, highest) = self.measured_band_hz, preprocess.band_hz
        if low < lowest or high > highest:
            raise ValueError("velocity.band_hz must lie within preprocess.band_hz")
        # Imported pairs are whatever the files hold, so their distances are not known yet.
        needed = velocity.lag_needed_s(0 if self.source.kind == "imported" else correlate.max_distance_km)
        if needed > correlate.max_lag_s:
            start = "correlate.max_distance_km" if velocity.coda_start_s is None else "velocity.coda_start_s"
            raise ValueError(
                f"the coda, once stretched, reaches {needed:.1f} s, beyond correlate.max_lag_s "
                f"({correlate.max_lag_s:g}). Raise that to {math.ceil(needed)}, or lower "
                f"velocity.coda_length_s or {start}"
            )
        self.check_lags("correlate")
        if velocity.coda_length_s * high < 2:
            raise ValueError(
                f"velocity.coda_length_s ({velocity.coda_length_s:g}) holds under two cycles of the top of the band"
            )

    def check_lags(self, table: str) -> None:
        preprocess, correlate = self.preprocess, self.correlate
        if correlate.max_lag_s > preprocess.segment_s and self.source.kind != "imported":
            raise ValueError(
                f"{table}.max_lag_s ({correlate.max_lag_s:g}) exceeds preprocess.segment_s ({preprocess.segment_s:g})"
            )
        if 2 * correlate.max_lag_s * preprocess.lag_rate_hz > _MAX_LAGS:
            raise ValueError(
                f"{table}.max_lag_s ({correlate.max_lag_s:g}) gives more than {_MAX_LAGS:,} lags for "
                "this preprocess.band_hz"
            )
