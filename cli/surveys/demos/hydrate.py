"""A deep-water line, part of which has hydrate over gas."""

from pathlib import Path

import numpy as np

from ....science.simulation.hydrate import BASES_M, GAS, HYDRATE, Basin
from ....storage.surveys.datasets import SurveyResults
from ...console import say
from .writing import along_the_line, files_of, on_the_map, write_traces

BASIN = Basin()
WHAT = f"{BASIN.shots} shots of {BASIN.channels} channels, under {BASIN.water_m:,.0f} m of water"
PICTURES = ("stack", "rocks", "rock-maps", "tie")
SETTINGS = """[survey]
recipe = "hydrate"
path = "shots"
epsg = 32631
"""


def write(folder: Path, basin: Basin = BASIN) -> None:
    for path, shots, shot, channel in files_of(folder / "shots", basin.shots, basin.channels):
        source_m, samples = shot * basin.shot_spacing_m, np.concatenate([basin.shot(number) for number in shots])
        write_traces(
            path,
            samples,
            basin.time_s,
            (shot, channel),
            on_the_map(source_m),
            on_the_map(source_m - basin.offset_m[channel]),
        )


def compare(results: SurveyResults, folder: Path, basin: Basin = BASIN) -> None:
    rocks, beyond_m = results.rocks.compute(), along_the_line(results) - basin.from_m
    for where, own, share in (
        ("Where the beds hold brine", beyond_m < -50, 0),
        ("Where they are charged", beyond_m > 50, 1),
    ):
        part, found = rocks.isel(cmp=own), []
        for name, bed, truth in (("hydrate_load_bearing", HYDRATE, basin.hydrate), ("gas", GAS, basin.gas)):
            inside = part.where((part.depth_m > BASES_M[bed - 1] + 20) & (part.depth_m < BASES_M[bed] - 20))
            value, error = (float(inside[one].mean()) for one in (name, f"{name}_error"))
            found.append(
                f"the {name.partition('_')[0]} reads {value:.3f} ± {error:.3f}, and is truly {truth * share:g}"
            )
        say(f"{where}, {'; '.join(found)}.")
    say(
        f"The pressure is truly hydrostatic, and {float((rocks['class'] == 3).sum() / rocks['class'].count()):.1%} of "
        "the section is classed as overpressured."
    )
