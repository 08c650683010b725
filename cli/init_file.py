"""The commented settings file that `codawatch init` writes."""

from pathlib import Path

from ..config.settings import Source
from ..science.advice.settings import ArrayAdvice
from ..sources.inspection import Findings
from .init_plan import Plan
from .settings_file import Row, located, preamble, setting

Tables = dict[str, list[Row]]


def source_table(source: Source, found: Findings, folder: Path) -> list[Row]:
    lists = [located(path, folder) for path in (source.stations or found.lists)]
    return [
        ("kind", "sds" if found.is_sds else source.kind, "files (any layout) | sds | fdsn | hinet"),
        ("path", source.path and located(source.path, folder), ""),
        ("provider", source.provider, "docs/services.md says how to reach restricted data"),
        ("anonymous", source.anonymous, ""),
        ("stations", lists[0] if len(lists) == 1 else lists, "StationXML, SEED, FDSN text, CSV or a Hi-net table"),
        ("epsg", source.epsg, "the list's coordinate system"),
        (
            "select",
            source.select * (source.select != ("*",)),
            "patterns: NET, NET.STA or NET.STA.LOC.CHA; `exclude` takes the same",
        ),
        ("region", source.region, "south, north, west, east"),
        ("prefer", source.prefer, "the smallest downloads that hold the band"),
        (
            "start",
            source.start,
            "move it back for a longer record; only the new days are fetched" * bool(source.provider),
        ),
        ("end", source.end, ""),
    ]


def monitoring_tables(plan: Plan) -> Tables:
    advice = plan.advice
    overlap: list[Row] = [("overlap", plan.overlap, "segments start on a grid from midnight; this makes it finer")]
    components: list[Row] = [
        ("components", plan.components, "between stations: Z, R and T, or N and E"),
        ("single_station", plan.single_station, "within each station"),
    ]
    return {
        "preprocess": [
            ("band_hz", advice.band_hz, "higher frequencies see shallower, and need closer stations"),
            ("segment_s", advice.segment_s, "days are correlated in pieces this long; one with a gap is left out"),
            *overlap * (plan.overlap != Plan.overlap),
            ("response", True, "correct for the instrument wherever its response is known"),
        ],
        "correlate": [
            *components * (plan.components != Plan.components),
            ("max_distance_km", advice.max_distance_km, "stations closer than this are paired"),
            ("min_neighbours", 2, "a lonely station gains its nearest, up to twice as far"),
            ("max_lag_s", advice.max_lag_s, "must hold the coda of the longest pair"),
        ],
        "velocity": [
            ("reference", "sliding", "the newest `reference_days`; or absolute"),
            ("reference_days", plan.reference_days, ""),
            (
                "current_days",
                plan.current_days,
                "days in each measurement: more is steadier, but slower to show a change",
            ),
            ("baseline_days", 30, "the first results, which define zero"),
            ("coda_speed_km_s", advice.coda_speed_km_s, "the coda starts at distance / speed"),
            ("coda_length_s", advice.coda_length_s, ""),
            ("side", "both", "or causal, acausal, toward"),
        ],
    }


def with_gathers(tables: Tables, advice: ArrayAdvice) -> Tables:
    own: Tables = {
        "preprocess": [
            ("band_hz", advice.band_hz, "the band that is correlated"),
            ("segment_s", advice.segment_s, "a pair uses the whole segments that both have recorded"),
            ("normalisation", "running_mean", "`codawatch compare` tries the others on your data"),
        ],
        "correlate": [
            *tables.get("correlate", ()),
            ("operator", "coherence", "or correlation, deconvolution"),
            ("water_level", 0.01, ""),
            ("stack", "linear", "or phase_weighted, robust"),
        ],
        "gather": [
            ("max_lag_s", advice.max_lag_s, "must hold the slowest wave at the largest offset"),
            ("velocity_m_s", (100, 5000), "where dispersion and signal are sought"),
        ],
    }
    return {"source": tables["source"]} | own | {name: rows for name, rows in tables.items() if name not in own}


def settings_text(tables: Tables, report: list[str]) -> str:
    parts = preamble(report, "docs/settings.md")
    for table, rows in tables.items():
        parts += ["", f"[{table}]", *(setting(*row) for row in rows)]
    return "\n".join(parts) + "\n"
