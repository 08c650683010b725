"""A surface streamer's line, with its recovered beside its true velocities."""

from pathlib import Path

import numpy as np

from ....publish.files import replacing
from ....publish.surveys.truth import truth_figure
from ....science.simulation.line import MarineLine
from ....storage.surveys.datasets import SurveyResults
from ...console import say
from .writing import along_the_line, files_of, on_the_map, write_traces

LINE = MarineLine()
WHAT = f"{LINE.shots} shots of {LINE.channels} channels"
PICTURES = ("stack", "time-image", "depth-image")
SETTINGS = """[survey]
recipe = "streamer"
path = "shots"
epsg = 32631
images = ["stack", "time", "depth"]
steps = [
    "bandpass", "sea_floor", "shape", "mute", {step = "gain", power = 1}, "velocity", "demultiple", "velocity",
    "stack", "time_migration", {step = "depth_migration", every_shots = 3, max_hz = 50},
]
"""


def write(folder: Path, line: MarineLine = LINE) -> None:
    for path, shots, shot, channel in files_of(folder / "shots", line.shots, line.channels):
        source_m, samples = shot * line.spacing_m, np.concatenate([line.shot(number) for number in shots])
        write_traces(
            path,
            samples,
            line.time_s,
            (shot, channel),
            on_the_map(source_m),
            on_the_map(source_m - line.offset_m[channel]),
        )


def compare(results: SurveyResults, folder: Path, line: MarineLine = LINE) -> None:
    velocity, position_m = results.velocity.compute(), along_the_line(results)
    truth = velocity.rms_m_s.copy(data=line.rms_m_s(position_m, velocity.time.values))
    with replacing(folder / "recovered.png") as partial:
        truth_figure(velocity, truth).savefig(partial)
    middle = len(position_m) // 2
    say(f"RMS velocities at the reflectors of CMP {int(velocity.cmp[middle])}:\n  time s  recovered   true m/s")
    for time_s in line.horizons_s(position_m)[middle]:
        found, true = (float(values[middle].interp(time=time_s)) for values in (velocity.rms_m_s, truth))
        say(f"  {time_s:6.2f}  {found:9.0f}  {true:9.0f}")
    horizons = line.horizons_s(position_m)
    between = (
        (velocity.time.values > horizons[:, :1])
        & (velocity.time.values < horizons[:, -1:])
        & (velocity.supported.values > 0)
    )
    misfit = np.abs(velocity.rms_m_s / truth - 1).values[between]
    say(
        "From the sea floor to the last reflector, the supported velocities are within "
        f"{np.sqrt(np.mean(misfit**2)):.2%} RMS of the truth."
    )
