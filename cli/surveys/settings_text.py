"""The settings file that `init --survey` writes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...config.surveys.recipes import RECIPES, AnyStep
from ...config.surveys.settings import Survey
from ...plans.surveys.derived import Facts, derived
from ..settings_file import located, preamble, setting

# What each step does, and the keys that are written with their comments. One with no value is left out.
_STEPS: dict[str, tuple[str, dict[str, str]]] = {
    "bandpass": ("zero-phase Butterworth", {"band_hz": ""}),
    "sea_floor": ("the first strong reflection after the direct wave; or give its depth_m", {}),
    "shape": ("to zero phase; ricker_hz and length_s also remove a bubble", {"wavelet": "or direct"}),
    "mute": ("above the sea floor; or above time_s + offset / speed_m_s", {}),
    "gain": ("by a power of time", {"power": ""}),
    "velocity": (
        "scan, pick and Dix",
        {"semblance": "or plain, which is sharper but loses a reversal of polarity"}
        | dict.fromkeys(("range_m_s", "every_cmps", "smooth_cmps"), ""),
    ),
    "demultiple": ("parabolic Radon, below the sea floor's first multiple", {}),
    "stack": ("NMO and the mean", {"max_stretch": ""}),
    "time_migration": ("Kirchhoff, before stack", {"max_dip_degrees": ""}),
    "depth_migration": ('reverse time; it runs if images has "depth"', {"every_shots": ""}),
    "window": (
        "no recording delay is assumed beyond the headers': put a step shift, with shift_s, before this",
        {"start_s": "", "end_s": "", "mute_ghost": "the reflection from the sea's surface"},
    ),
    "statics": ("to a datum that follows the tow; or give one datum_m", {"smooth_m": ""}),
    "receivers": ("each trace onto the sea floor's hyperbola", {"max_shift_s": ""}),
    "amplitudes": ("shots' and channels' gains are divided out", {"window_s": "below the sea floor"}),
    "focus": ("on the sea floor's wavelet; or give sweep_hz and sweep_s", {}),
    "trim": ("each trace onto its CMP's stack", {"max_shift_s": ""}),
    "datum": ("the stack's final datum", {"datum_m": "below sea level", "smooth_cmps": ""}),
    "attributes": ("for `export attributes`", {"window_s": ""}),
    "redatum": (
        "from receiver gathers to a virtual survey at the surface",
        {
            "operator": "or correlation",
            "aperture_m": "from a shot to an instrument",
            "max_offset_m": "of the virtual traces",
            "length_s": "",
        },
    ),
    "merge": ("with the image of each instrument's primaries", {"max_offset_m": ""}),
    "despike": ("spikes, and bad channels", {"deviations": ""}),
    "debubble": ("the direct wave to a Ricker", {"ricker_hz": "", "length_s": ""}),
    "regularise": (
        "both surveys onto one layout",
        {
            "bin_m": "",
            "shot_spacing_m": "",
            "offsets_m": "",
            "radius_m": "",
            "shift_m": "moves the monitor along the line",
        },
    ),
    "match": ("one shift and one filter, from unchanged_cmps; window_s narrows them in time", {"max_shift_m": ""}),
    "compare": ("at the sea floor; or give horizon_s", {}),
    "bsr": ("tracked on the stack; or give horizon_s or below_s", {"search_s": "below the sea floor", "threshold": ""}),
    "layers": (
        "each layer's velocity, by rays",
        {"length_s": "below the sea floor", "thinnest_s": "", "every_cmps": ""},
    ),
    "inversion": ("angle gathers, wavelets, the well's tie and impedances", {"max_angle_degrees": ""}),
    "rocks": ("hydrate, gas, pore pressure and classes", {"map_m": "where maps are taken, below the BSR"}),
    "direct_wave": ("taken out as the median of neighbouring shots", {"shots": "", "length_s": ""}),
    "sound_speed": (
        "from the water's reflections",
        {"range_m_s": "", "max_offset_m": "", "smooth_cmps": "", "salinity": "for temperature"},
    ),
}
_LAYOUT: dict[str, Any] = {"near_offset_m": 100, "receiver_spacing_m": 25, "shot_spacing_m": 25, "first_channel": "far"}


def _optional(key: str, value: Any, comment: str = "") -> str:
    return setting(f"# {key}", value, comment)


def settings_text(survey: Survey, found: Sequence[Facts], report: list[str], folder: Path) -> str:
    """`found` has the facts of each line, unless one could not be read."""
    survey = survey.relocated(lambda location: located(location, folder))
    page = {"streamer": "surveys", "hydrate": "rocks"}.get(survey.recipe, survey.recipe.replace("_", "-"))
    kinds = "miniSEED" if survey.continuous else "SEG-Y or SU"
    lines = [*preamble(report, f"docs/{page}.md"), "", "[survey]", setting("recipe", survey.recipe)]
    lines += [setting("path", survey.path, f"{kinds}: a file, a folder or s3://")]
    lines += [setting(key, value) for key in ("monitor", "anonymous", "epsg") if (value := getattr(survey, key))]
    lines += [*_own_settings(survey), "", *_tables(survey), ""]
    lines += ["# The recipe, in order. Change, drop or add a step: only it and those after it are computed again."]
    for number, step in enumerate(recipe := RECIPES[survey.recipe]):
        summary = "again, now that weak primaries show" if step in recipe[:number] else _STEPS[step.step][0]
        lines += ["", "[[survey.steps]]", setting("step", step.step, summary), *_values(step, found)]
    return "\n".join(lines) + "\n"


def _own_settings(survey: Survey) -> list[str]:
    is_deep = survey.recipe == "deep_tow"
    water = "the statics need it" if is_deep else "if not given, it is measured or assumed, and the run says which"
    lines = [
        setting("images", survey.wanted_images, 'add "depth" for a reverse-time migration' * (not is_deep)),
        _optional("water_speed_m_s", 1500, water),
        _optional("picks", "picks.csv", "your own RMS velocities: cmp,time_s,rms_m_s"),
        *[_optional("model", "model.sgy", "your own interval velocities in depth")] * (not is_deep),
    ]
    if survey.recipe == "ocean":
        lines = [lines[1], _optional("casts", ["ctd.cnv", "xbt.edf"], "to compare with")]
    if survey.recipe == "time_lapse":
        lines += [
            _optional("unchanged_cmps", [1, 400], "where the surveys are matched. With none, no shift is taken out")
        ]
    if survey.continuous:
        return lines
    lines += [_optional("reduction_m_s", 8000, "if the traces are in reduced time")] * (survey.recipe == "ocean_bottom")
    return [
        *lines,
        _optional("units", "feet", "of the lengths in the headers"),
        _optional("interval_s", 0.004, "between samples, where the headers lack it"),
    ]


def _tables(survey: Survey) -> list[str]:
    if cutting := survey.continuous:
        return [
            "[survey.continuous]",
            setting("shots", cutting.shots),
            setting("instruments", cutting.instruments),
            _optional("channel", "HHZ", "by default the hydrophone, or else the vertical"),
            _optional("record_s", 80, "by default the time between shots, up to 80 s"),
        ]
    keys = _LAYOUT | {"source_depth_m": 650} if survey.recipe == "deep_tow" else _LAYOUT
    keys = {"receiver_depth_m": 3000} if survey.recipe == "ocean_bottom" else keys
    heading = "# [survey.layout]           # only where the headers lack it, or are wrong"
    keys = keys | {"line_spacing_m": 25} if survey.recipe in ("streamer", "hydrate") else keys
    ground = [
        "# [survey.ground]",
        _optional("well", ["logs.las"], "its trends then stand in for the line's own"),
        _optional("well_cmp", 500),
        _optional("brine_m", [[0, 150], [600, 900]], "depths below the sea floor with no hydrate or gas"),
        "",
    ]
    return [
        *ground * (survey.recipe == "hydrate"),
        heading + "; the monitor's is [survey.monitor_layout]" * bool(survey.monitor),
        *(_optional(*one) for one in keys.items()),
    ]


def _values(step: AnyStep, found: Sequence[Facts]) -> list[str]:
    # A window that fits the start of a long line may not fit its end.
    is_known = bool(found) and (step.step != "window" or "tow" in found[0])
    values = (derived(step, found) if is_known else step).model_dump()
    if step.step == "gain" and any(line["is_envelope"] or line["nmo_applied"] for line in found):
        values["power"] = None
    return [
        setting(key, values[key], comment) for key, comment in _STEPS[step.step][1].items() if values[key] is not None
    ]
