"""`codawatch init --survey`."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from ...config.errors import SettingsError
from ...config.phrases import counted
from ...config.surveys.settings import Survey, load_survey
from ...plans.surveys.bins import Geometry
from ...plans.surveys.geometry import find_geometry
from ...publish.files import replacing
from ...sources.surveys.continuous import index_spans
from ...sources.surveys.shots import NeedsSetting, Shots, index_part, parts_of
from ..console import config_option, say
from .run import refuse
from .settings_text import settings_text

# Of a larger survey, only the start is looked at.
_MOST_BYTES, _MOST_FILES = 2 << 30, 2000


def main(arguments: Namespace) -> int:
    refuse(arguments, "provider", "network", "region", "start", "end")
    target = Path(arguments.config)
    if target.exists() and not arguments.force:
        raise SettingsError(f"{target} exists. Name another file with -c, or replace it with --force.")
    survey, found, report, lack = _given(arguments), [], list[str](), False
    for line, title in zip(survey.lines, ("Baseline: " * bool(survey.monitor), "Monitor: "), strict=False):
        try:
            geometry, is_whole = _look_at(Shots(line, str(target.absolute().parent / "store")))
            found.append(
                geometry.facts if is_whole else {key: value for key, value in geometry.facts.items() if key != "tow"}
            )
            lines = _report(geometry, is_whole)
        except NeedsSetting as error:
            lack, lines = True, [str(error)]
        report += [title + lines[0], *lines[1:]]
    with replacing(target) as partial:
        partial.write_text(
            settings_text(survey, [] if lack else found, report, target.absolute().parent), encoding="utf-8"
        )
    say("\n".join(report))
    say(f"\nWrote {target}. {'Add that to it, then' if lack else 'Next'}: codawatch run{config_option(target)}")
    return int(lack)


def _given(arguments: Namespace) -> Survey:
    given = {
        "recipe": arguments.survey,
        "path": arguments.data or ".",
        "anonymous": arguments.anonymous,
        "epsg": arguments.epsg,
        "monitor": arguments.monitor,
    }
    if arguments.survey == "time_lapse" and not arguments.monitor:
        raise SettingsError(
            "A time lapse compares two surveys: codawatch init --survey time_lapse BASELINE --monitor LATER"
        )
    if arguments.stations or arguments.shot_table:
        if not (arguments.stations and arguments.shot_table and arguments.survey == "ocean_bottom"):
            raise SettingsError(
                "--shot-table and --stations go together, to cut --survey ocean_bottom out of miniSEED."
            )
        given["continuous"] = {"shots": arguments.shot_table, "instruments": arguments.stations}
    return load_survey({"survey": given}).survey


def _look_at(shots: Shots) -> tuple[Geometry, bool]:
    """Also whether that was all of it. Continuous recordings may have their shots anywhere."""
    if not (files := shots.files()):
        raise shots.none_found()
    parts = [(file, part, parts_of(file)) for file in files for part in range(parts_of(file))]
    if shots.survey.continuous:
        return find_geometry(shots, [index_spans(shots, *part) for part in parts]), True
    count = 1 + int(np.searchsorted(np.cumsum([file.size / count for file, _, count in parts]), _MOST_BYTES))
    some = parts[: min(count, _MOST_FILES)]
    return find_geometry(shots, [index_part(shots, *part) for part in some]), len(some) == len(parts)


def _report(geometry: Geometry, is_whole: bool) -> list[str]:
    facts, cmps = geometry.facts, geometry.by_cmp
    start_s, step_s, count = facts["time_axis"]
    bins = f" {counted(len(cmps['cmp']), 'CMP')} of {facts['bin_m']:.4g} m, with a fold of up to {cmps['fold'].max()}."
    return [
        (
            f"{'' if is_whole else 'At the start of the line: '}{counted(facts['shots'], 'shot')} and "
            f"{counted(facts['traces'], 'trace')} in {counted(len(facts['files']), 'file')}."
        ),
        (
            f"{count:,} samples of {1000 * step_s:g} ms, from {start_s:g} s. The dominant frequency is "
            f"{facts['dominant_hz']:g} Hz."
        ),
        "Offsets of {:,.0f} to {:,.0f} m.".format(*facts["offsets_m"]) + bins * ("instruments" not in facts),
        *facts["notes"],
        *(f"Warning: {warning}" for warning in facts["warnings"]),
    ]
