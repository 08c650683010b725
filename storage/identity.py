"""What makes a stage's results the same results: its settings, its code version and the stage before it.

Raise a stage's version when a change of code alters its numbers. A setting that is added later must enter an
identity only when it differs from its default, so that stored results keep theirs.
"""

from dataclasses import dataclass
from datetime import date
from typing import Any

from ..config.days import DAY_S
from ..config.digest import digest
from ..config.measuring import Outliers
from ..config.settings import Config, Correlate, Preprocess
from ..science.segments import Segments

CODE_VERSIONS = {"spectra": 1, "correlations": 1, "stretch": 3, "clean": 4, "result": 2, "gathers": 1}
# The stages between the correlations and a result. Their outputs lie in STAGE/IDENTITY/NAME.
MEASURING = ("stretch", "clean")
# Those of store format 1, whose results stay readable.
_FIRST_VERSIONS = dict.fromkeys(CODE_VERSIONS, 1)


def segments_of(config: Config) -> Segments:
    p = config.preprocess
    return Segments.of(p.band_hz, p.working_rate_hz, p.lag_rate_hz, p.segment_s, p.overlap, config.correlate.max_lag_s)


def science_settings(config: Config) -> dict[str, Any]:
    """The settings that can change a number, with no path or address among them."""
    tables = {"preprocess", "correlate", "velocity", "clock", "outliers", "maps"}
    choice = config.source.model_dump(mode="json", include={"select", "exclude", "prefer"})
    return {"source": choice, **config.model_dump(mode="json", include=tables)}


def correlation_settings(config: Config) -> dict[str, Any]:
    preprocess = config.preprocess.model_dump(mode="json")
    method = {"max_lag_s", "operator", "water_level", "stack", "phase_power", "stack_s"}
    return {"preprocess": preprocess, "correlate": config.correlate.model_dump(mode="json", include=method)}


def _unless_default(value: object, default: object) -> list[object]:
    return [] if value == default else [value]


@dataclass(frozen=True)
class Identities:
    spectra: str
    correlations: str
    stretch: str
    clean: str
    result: str

    @classmethod
    def of(cls, config: Config, as_of: date | None = None, versions: dict[str, int] = CODE_VERSIONS) -> "Identities":
        def stage(name: str, *parts: object) -> str:
            return digest(name, versions[name], parts)[:10]

        p, c, v, o, s = config.preprocess, config.correlate, config.velocity, config.outliers, config.source
        cut = segments_of(config)
        shape = cut.rate_hz, cut.length, cut.step, cut.padded_s
        normalising = _unless_default(p.normalising, Preprocess().normalising)
        spectra = stage("spectra", p.band_hz, p.response, *shape, p.max_gap_s, *normalising)
        method = _unless_default((c.operating, c.stacking), (Correlate().operating, Correlate().stacking))
        correlations = stage("correlations", spectra, c.max_lag_s, *method, *_unless_default(c.stack_s, DAY_S))
        if s.kind == "imported":
            correlations = stage("correlations", ("imported", p.band_hz), c.max_lag_s)
        elif s.kind == "series":
            correlations = stage("correlations", "series")
        stretch = stage(
            "stretch",
            correlations,
            (v.reference, v.reference_days, v.reference_start, v.reference_end, v.current, v.min_fill),
            (v.coda_length_s, v.coda_start_s, v.coda_speed_km_s, v.side, v.toward),
            (v.max_stretch_percent, v.step_percent, v.subwindows, v.subwindow_share),
            (v.method, v.band_hz, config.clock.correct, config.clock.max_shift_s),
            *_unless_default((v.leave_out, s.stack_days), (True, 1)),
        )
        screening = o.min_cc, o.rival_peak, o.mad_factor, o.remove, o.median_days, v.baseline_days
        limit = _unless_default(o.max_error_percent, Outliers().max_error_percent)
        clean = stage("clean", stretch, *screening, *limit)
        # Imported pairs are all measured, unless the user has chosen among them.
        chosen = sorted(c.model_fields_set & {"components", "single_station"}) if s.kind == "imported" else []
        result = stage(
            "result",
            clean,
            (s.select, s.exclude, s.prefer),
            (c.max_distance_km, c.min_neighbours, c.neighbour_reach, c.components, c.single_station),
            (config.maps.cell_km, config.maps.reach_km),
            as_of,
            *_unless_default((*config.maps.inverting, config.kernel_speed_km_s) if config.maps.inverting else (), ()),
            *_unless_default(chosen if versions is CODE_VERSIONS else [], []),
        )
        return cls(spectra, correlations, stretch, clean, result)


def result_identities(config: Config) -> list[str]:
    """The result of these settings by the present method, and then by each earlier one that a store may hold."""
    earlier = config.model_copy(update={"velocity": config.velocity.model_copy(update={"leave_out": True})})
    return [Identities.of(config).result, Identities.of(earlier, None, _FIRST_VERSIONS).result]


def gathers_identity(config: Config) -> str:
    return digest("gathers", CODE_VERSIONS["gathers"], Identities.of(config).correlations)[:10]
