"""`codawatch demo --array`."""

from pathlib import Path

import numpy as np
import obspy

from ..config.loading import DEFAULT_FILE, load
from ..config.request import Request
from ..flows.launch import launch_gather
from ..publish.files import replacing
from ..publish.gather_analysis import dispersion_of
from ..publish.gather_figures import direction_figure, dispersion_figure, offset_figure, slices_figure
from ..science.simulation.array import Field
from .console import ConsoleReporter, say, short_path

MARK = "# Written by `codawatch demo --array`.\n"
_SIDE, _SPACING_M, _RATE_HZ, _SECONDS = 12, 20.0, 100.0, 1800
_START, _SOURCE = obspy.UTCDateTime(2024, 6, 1, 10), "XX.R0606"
_CONFIG = """[source]
path = "waveforms"
stations = "receivers.csv"

[preprocess]
band_hz = [1, 30]
segment_s = 300
normalisation = "running_mean"

[correlate]
water_level = 0.01

[gather]
max_lag_s = 3
velocity_m_s = [150, 1500]
"""


def demo_array(folder: Path) -> None:
    field = Field()
    with ConsoleReporter() as reporter:
        reporter.note(f"Simulating {_SIDE**2} geophones for {_SECONDS // 60} minutes, in {folder}.")
        _write(folder, field)
        request = Request(load(folder / DEFAULT_FILE, monitoring=False).for_gathers())
        (gathered,), _ = launch_gather(request, [_SOURCE], reporter)
    table = gathered.dataset(single=True).compute()
    found = dispersion_of(table)
    figures = {
        "gather": offset_figure(table, folded=False),
        "slices": slices_figure(table, folded=False),
        "dispersion": dispersion_figure(found, table),
        "direction": direction_figure(found, table),
    }
    for name, figure in figures.items():
        with replacing(folder / f"{name}.png") as partial:
            figure.savefig(partial)
    misfit = np.abs(found.picked_m_s / field.velocity_m_s(found.frequency_hz) - 1)
    say(f"\nAll {np.isfinite(misfit).sum()} picked phase velocities are within {np.nanmax(misfit):.1%} of the truth.")
    say(f"The noise is found to come from {found.noise_from_deg:.0f} degrees, and was sent from {field.from_deg:.0f}.")
    say(f"Pictures, in {short_path(folder)}: {', '.join(f'{name}.png' for name in figures)}")
    say("To try more, in that folder: codawatch gather --source all -o all.sgy")


def _write(folder: Path, field: Field) -> None:
    cells = np.array(list(np.ndindex(_SIDE, _SIDE)))
    names, xy_m = [f"R{column + 1:02d}{row + 1:02d}" for column, row in cells], (cells - _SIDE // 2) * _SPACING_M
    rows = "".join(f"XX,{name},{x:g},{y:g}\n" for name, (x, y) in zip(names, xy_m, strict=True))
    for name, text in {DEFAULT_FILE: MARK + _CONFIG, "receivers.csv": "network,station,x_m,y_m\n" + rows}.items():
        if not (folder / name).exists():
            with replacing(folder / name) as partial:
                partial.write_text(text)
    paths = [folder / "waveforms" / f"{name}.mseed" for name in names]
    if all(path.exists() for path in paths):
        return
    motion = field.record(np.random.default_rng(0), xy_m, _RATE_HZ, _SECONDS)
    for name, path, samples in zip(names, paths, motion, strict=True):
        header = {"network": "XX", "station": name, "channel": "EPZ", "starttime": _START, "sampling_rate": _RATE_HZ}
        with replacing(path) as partial:
            obspy.Trace(np.round(50 * samples).astype(np.int32), header).write(str(partial), format="MSEED")
