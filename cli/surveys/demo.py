"""`codawatch demo --survey`."""

import shlex
from argparse import Namespace
from pathlib import Path

import numpy as np
import segyio
from segyio import TraceField

from ...config.errors import SettingsError
from ...config.loading import DEFAULT_FILE
from ...config.surveys.settings import load_survey
from ...config.surveys.steps import RECIPES
from ...publish.files import replacing
from ...publish.surveys.export import export
from ...publish.surveys.truth import truth_figure
from ...science.simulation.line import MarineLine
from ...storage.store import Store
from ...storage.surveys.datasets import SurveyResults
from ...storage.surveys.results import find_manifest
from ..console import say, short_path
from ..demo_folder import require_own
from .run import run_and_report

MARK = "# Written by `codawatch demo --survey`.\n"
# In UTM zone 31 north, heading east-north-east.
ORIGIN_M, HEADING = np.array([450_000.0, 6_700_000.0]), np.array([0.8, 0.6])
_SHOTS_A_FILE = 40
_CONFIG = """[survey]
recipe = "streamer"
path = "shots"
epsg = 32631
images = ["stack", "time", "depth"]
steps = [
    "bandpass", "sea_floor", "shape", "mute", {step = "gain", power = 1}, "velocity", "demultiple", "velocity",
    "stack", "time_migration", {step = "depth_migration", every_shots = 3, max_hz = 50},
]
"""


def main(arguments: Namespace) -> None:
    if arguments.survey not in RECIPES:
        raise SettingsError(
            f"--survey: {arguments.survey!r} is no recipe. There are: {', '.join(RECIPES)}. Put a folder "
            "before --survey."
        )
    folder, line = arguments.folder or Path("codawatch-survey"), MarineLine()
    require_own(folder, MARK)
    say(f"Modelling {line.shots} shots of {line.channels} channels, in {folder}.")
    if not (folder / DEFAULT_FILE).exists():
        with replacing(folder / DEFAULT_FILE) as partial:
            partial.write_text(MARK + _CONFIG)
    write_shots(folder / "shots", line)
    config = load_survey(folder / DEFAULT_FILE)
    summary = run_and_report(config, str(folder / DEFAULT_FILE))
    results = SurveyResults(store := Store(config.store), find_manifest(store, summary.result))
    _compare(results, line, folder)
    for name in summary.images:
        export(results, what := name.replace("_", "-"), folder / f"{what}.png")
    pictures = ", ".join(f"{name.replace('_', '-')}.png" for name in ["recovered", *summary.images])
    say(f"Pictures, in {short_path(folder)}: {pictures}")
    say(f"To check it all: codawatch serve -c {shlex.quote(short_path(folder / DEFAULT_FILE))}")


def _compare(results: SurveyResults, line: MarineLine, folder: Path) -> None:
    velocity = results.velocity.compute()
    position_m = (np.stack([velocity.easting_m, velocity.northing_m], axis=1) - ORIGIN_M) @ HEADING
    truth = velocity.rms_m_s.copy(data=line.rms_m_s(position_m, velocity.time.values))
    with replacing(folder / "recovered.png") as partial:
        truth_figure(velocity, truth).savefig(partial)
    middle = len(position_m) // 2
    say(f"\nRMS velocities at the reflectors of CMP {int(velocity.cmp[middle])}:\n  time s  recovered   true m/s")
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


def write_shots(folder: Path, line: MarineLine) -> None:
    for first in range(0, line.shots, _SHOTS_A_FILE):
        shots, path = range(line.shots)[first : first + _SHOTS_A_FILE], folder / f"shots-{first + 1:05d}.sgy"
        if path.exists():
            continue
        spec = segyio.spec()
        spec.format, spec.samples, spec.tracecount = 5, 1000 * line.time_s, len(shots) * line.channels
        with replacing(path) as partial, segyio.create(str(partial), spec) as file:
            for count, shot in enumerate(shots):
                source = np.round(100 * (ORIGIN_M + shot * line.spacing_m * HEADING)).astype(int)
                for channel, (offset, samples) in enumerate(zip(line.offset_m, line.shot(shot), strict=True)):
                    receiver = np.round(source - 100 * offset * HEADING).astype(int)
                    file.trace[count * line.channels + channel] = samples
                    file.header[count * line.channels + channel] = {
                        TraceField.FieldRecord: shot + 1,
                        TraceField.TraceNumber: channel + 1,
                        TraceField.TraceIdentificationCode: 1,
                        TraceField.offset: -round(offset),
                        TraceField.SourceGroupScalar: -100,
                        TraceField.SourceX: source[0],
                        TraceField.SourceY: source[1],
                        TraceField.GroupX: receiver[0],
                        TraceField.GroupY: receiver[1],
                        TraceField.CoordinateUnits: 1,
                        TraceField.TRACE_SAMPLE_COUNT: len(samples),
                        TraceField.TRACE_SAMPLE_INTERVAL: round(1e6 * line.step_s),
                    }
