"""`codawatch init --survey`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from ...config.errors import SettingsError
from ...config.phrases import counted
from ...config.surveys.settings import Survey, load_survey
from ...config.surveys.steps import RECIPES
from ...plans.surveys.bins import Geometry
from ...plans.surveys.geometry import find_geometry
from ...publish.files import replacing
from ...sources.surveys.shots import NeedsSetting, Shots, index_part, parts_of
from ..console import config_option, say
from ..settings_file import Row, located, preamble, setting
from .run import refuse

# Of a larger survey, only the start is looked at.
_MOST_BYTES, _MOST_FILES = 2 << 30, 2000
_STEPS = {
    "bandpass": ("zero-phase Butterworth", {"band_hz": ""}),
    "sea_floor": (
        "the first strong reflection after the direct wave; or give its depth_m",
        {},
    ),
    "shape": ("to zero phase; ricker_hz and length_s also remove a bubble", {"wavelet": "or direct"}),
    "mute": ("above the sea floor; or above time_s + offset / speed_m_s", {}),
    "gain": ("by a power of time", {"power": ""}),
    "velocity": (
        "scan, pick and Dix",
        {
            "semblance": "or plain, which is sharper but loses a reversal of polarity",
            "range_m_s": "",
            "every_cmps": "",
            "smooth_cmps": "",
        },
    ),
    "demultiple": ("parabolic Radon, below the sea floor's first multiple", {}),
    "stack": ("NMO and the mean", {"max_stretch": ""}),
    "time_migration": ("Kirchhoff, before stack", {"max_dip_degrees": ""}),
    "depth_migration": ('reverse time; it runs if images has "depth"', {"every_shots": ""}),
}
_LAYOUT = {"near_offset_m": 100, "receiver_spacing_m": 25, "shot_spacing_m": 25, "first_channel": "far"}


def main(arguments: Namespace) -> int:
    refuse(arguments, "stations", "provider", "network", "region", "start", "end")
    target = Path(arguments.config)
    if target.exists() and not arguments.force:
        raise SettingsError(f"{target} exists. Name another file with -c, or replace it with --force.")
    given = {
        "recipe": arguments.survey,
        "path": arguments.data or ".",
        "anonymous": arguments.anonymous,
        "epsg": arguments.epsg,
    }
    survey = load_survey({"survey": given}).survey
    shots = Shots(survey, str(target.absolute().parent / "store"))
    if not (files := shots.files()):
        raise shots.none_found()
    parts = [(file, part, parts_of(file)) for file in files[:_MOST_FILES] for part in range(parts_of(file))]
    parts = parts[: 1 + int(np.searchsorted(np.cumsum([file.size / count for file, _, count in parts]), _MOST_BYTES))]
    geometry, lack = None, ""
    try:
        geometry = find_geometry(shots, [index_part(shots, *part) for part in parts])
    except NeedsSetting as error:
        lack = str(error)
    report = _report(geometry, len(parts) == sum(map(parts_of, files))) if geometry else [lack]
    with replacing(target) as partial:
        partial.write_text(_text(survey, geometry, report, target.absolute().parent), encoding="utf-8")
    say("\n".join(report))
    say(f"\nWrote {target}. {'Add that to it, then' if lack else 'Next'}: codawatch run{config_option(target)}")
    return int(bool(lack))


def _report(geometry: Geometry, is_whole: bool) -> list[str]:
    facts, cmps = geometry.facts, geometry.by_cmp
    start_s, step_s, count = facts["time_axis"]
    return [
        (
            f"{'' if is_whole else 'At the start of the line: '}{counted(facts['shots'], 'shot')} and "
            f"{counted(facts['traces'], 'trace')} in {counted(len(facts['files']), 'file')}."
        ),
        (
            f"{count:,} samples of {1000 * step_s:g} ms, from {start_s:g} s. The dominant frequency is "
            f"{facts['dominant_hz']:g} Hz."
        ),
        f"Offsets of {np.nanmin(cmps['nearest_m']):,.0f} to {np.nanmax(cmps['farthest_m']):,.0f} m. "
        f"{counted(len(cmps['cmp']), 'CMP')} of {facts['bin_m']:.4g} m, with a fold of up to {cmps['fold'].max()}.",
        *facts["notes"],
        *(f"Warning: {warning}" for warning in facts["warnings"]),
    ]


def _text(survey: Survey, geometry: Geometry | None, report: list[str], folder: Path) -> str:
    def optional(key: str, value: Any, comment: str = "") -> str:
        return setting(f"# {key}", value, comment)

    rows: list[Row] = [
        ("recipe", survey.recipe, ""),
        ("path", located(survey.path, folder), "SEG-Y or SU: a file, a folder or s3://"),
    ]
    rows += [(key, value, "") for key in ("anonymous", "epsg") if (value := getattr(survey, key))]
    lines = [*preamble(report, "docs/surveys.md"), "", "[survey]", *(setting(*row) for row in rows)]
    lines += [
        setting("images", survey.images, 'add "depth" for a reverse-time migration'),
        optional("water_speed_m_s", 1500, "if not given, it is measured or assumed, and the run says which"),
        optional("picks", "picks.csv", "your own RMS velocities: cmp,time_s,rms_m_s"),
        optional("model", "model.sgy", "your own interval velocities in depth"),
        optional("units", "feet", "of the lengths in the headers"),
        optional("interval_s", 0.004, "between samples, where the headers lack it"),
        "",
        "# [survey.layout]           # only where the headers lack it, or are wrong",
        *(optional(key, value) for key, value in _LAYOUT.items()),
        "",
        "# The recipe, in order. Change, drop or add a step: only it and those after it are computed again.",
    ]
    for number, step in enumerate(recipe := RECIPES[survey.recipe]):
        summary, keys = _STEPS[step.step]
        summary = "again, now that weak primaries show" if step in recipe[:number] else summary
        values = step.model_dump()
        if step.step == "bandpass" and geometry and not geometry.facts["is_envelope"]:
            values["band_hz"] = geometry.facts["band_hz"]
        if step.step == "gain" and geometry and (geometry.facts["is_envelope"] or geometry.facts["nmo_applied"]):
            values["power"] = None
        lines += ["", "[[survey.steps]]", setting("step", step.step, summary)]
        lines += [setting(key, values[key], comment) for key, comment in keys.items() if values[key] is not None]
    return "\n".join(lines) + "\n"
