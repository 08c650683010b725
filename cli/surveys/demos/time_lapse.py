"""Two surveys with different cables and sources, and a step of uplift between them."""

from pathlib import Path

import numpy as np

from ....science.simulation.time_lapse import Vintage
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
# Migration blurs the step over this distance.
_BLURRED_M = 250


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
    for where, own, true_m in (
        ("Before", beyond_m < -_BLURRED_M, 0),
        ("Beyond", beyond_m > _BLURRED_M, monitor.uplift_m),
    ):
        part = change.isel(cmp=own & (change.trusted.values > 0))
        say(
            f"{where} the step the uplift is {float(part.uplift_m.mean()):.2f} m, and truly {true_m:g}. No trusted CMP "
            "is more than "
            f"{float(abs(part.uplift_m - true_m).max()):.2f} m out, with errors of "
            f"{float(part.uplift_error_m.median()):.2f} m. "
            f"The NRMS is {float(part.nrms_percent.median()):.0f}%."
        )
