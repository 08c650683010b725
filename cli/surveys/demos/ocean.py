"""Two lines through the sea, between which its thermocline has warmed."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ....publish.surveys.derived import ocean_of
from ....science.simulation.ocean import Sea
from ....storage.surveys.datasets import SurveyResults
from ...console import say
from .writing import files_of, on_the_map, write_traces

FIRST = Sea()
LATER = replace(FIRST, depth_m=(0, 230, 530, 830, 1500), speed_m_s=(1530, 1525, 1514, 1480, 1484), seed=1)
WHAT = f"two lines of {FIRST.shots} shots"
PICTURES = ("ocean", "stack")
SETTINGS = """[survey]
recipe = "ocean"
path = "first"
monitor = "later"
epsg = 32631
"""


def write(folder: Path) -> None:
    for name, sea in (("first", FIRST), ("later", LATER)):
        for path, shots, shot, channel in files_of(folder / name, sea.shots, len(sea.offset_m)):
            ends = on_the_map(50.0 * shot), on_the_map(50.0 * shot - sea.offset_m[channel])
            write_traces(
                path, np.concatenate([sea.shot(number) for number in shots]), sea.time_s, (shot, channel), *ends
            )


def compare(results: SurveyResults, folder: Path) -> None:
    ocean = ocean_of(results).compute()
    ocean = ocean.where(np.isfinite(ocean.sound_speed_m_s))
    for name, words, truth in (
        ("rms_m_s", "RMS speed", FIRST.rms_m_s()),
        ("sound_speed_m_s", "sound speed", FIRST.speeds()),
        (
            "sound_speed_change_m_s",
            f"change, which is up to {np.max(LATER.speeds() - FIRST.speeds()):.0f} m/s,",
            LATER.speeds() - FIRST.speeds(),
        ),
    ):
        misfit = ocean[name].values - truth
        say(
            f"The {words} is within {np.sqrt(np.nanmean(misfit**2)):.1f} m/s RMS of the truth, and "
            f"{np.nanmax(np.abs(misfit)):.1f} at most."
        )
