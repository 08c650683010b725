"""Two surveys with different cables and sources, and a step of uplift between them."""

from pathlib import Path

import numpy as np

from ....science.simulation.time_lapse import WATER_M_S, Vintage
from ....storage.surveys.datasets import SurveyResults
from ...console import say
from .writing import along_the_line, files_of, on_the_map, write_traces

BASELINE = Vintage()
MONITOR = BASELINE.later()
WHAT = f"two surveys of {BASELINE.shots} shots, with {BASELINE.channels} and {MONITOR.channels} channels"
PICTURES = ("change", "time-image")
SETTINGS = """[survey]
recipe = "time_lapse"
path = "baseline"
monitor = "monitor"
epsg = 32631
unchanged_cmps = [90, 170]
"""


def write(folder: Path, baseline: Vintage = BASELINE, monitor: Vintage = MONITOR) -> None:
    for name, own in (("baseline", baseline), ("monitor", monitor)):
        for path, shots, shot, channel in files_of(folder / name, own.shots, own.channels):
            sources, receivers = zip(*map(own.places, shots), strict=True)
            ends = on_the_map(*np.repeat(sources, own.channels, axis=0).T), on_the_map(*np.concatenate(receivers).T)
            samples = np.concatenate([own.shot(number) for number in shots])
            write_traces(
                path, samples, own.time_s, (shot, channel), *ends, source=own.source_depth_m, receiver=own.cable_m
            )


def compare(results: SurveyResults, folder: Path, monitor: Vintage = MONITOR) -> None:
    change, beyond_m = results.change.drop_dims("time").compute(), along_the_line(results) - monitor.step_m
    # The model has no diffractions, so migration spreads its step over a Fresnel zone.
    blurred_m = np.sqrt(2 * WATER_M_S * results.line.period_s * monitor.floor_m)
    say(f"Of the trusted CMPs that are over {blurred_m:.0f} m from the step:")
    for where, own, true_m in (
        ("Before", beyond_m < -blurred_m, 0),
        ("Beyond", beyond_m > blurred_m, monitor.uplift_m),
    ):
        part = change.isel(cmp=own & (change.trusted.values > 0))
        found_m, worst_m = float(part.uplift_m.mean()), float(abs(part.uplift_m - true_m).max())
        say(
            f"{where} it the uplift is {found_m:.2f} m, and truly {true_m:g}. None is more than {worst_m:.2f} m out, "
            f"with errors of {float(part.uplift_error_m.median()):.2f} m. The NRMS is "
            f"{float(part.nrms_percent.median()):.0f}%."
        )
