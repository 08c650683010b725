"""A few instruments on the sea floor under a line of shots."""

from pathlib import Path

import numpy as np
import xarray as xr

from ....publish.files import replacing
from ....science.reflection.character import envelope
from ....science.simulation.ocean_bottom import SPEEDS_M_S, SeaBed
from ....storage.surveys.datasets import SurveyResults
from ...console import say
from .writing import along_the_line, on_the_map, write_traces

BED = SeaBed()
WHAT = (
    f"{BED.instruments} instruments, {BED.spacing_m:,.0f} m apart under {len(BED.shot_m)} shots, by finite differences"
)
PICTURES = ("receiver-gather", "virtual-image", "primaries-image", "depth-image")
SETTINGS = """[survey]
recipe = "ocean_bottom"
path = "gathers"
model = "model.csv"
epsg = 32631
steps = [
    {step = "bandpass", band_hz = [2, 12]}, {step = "redatum", length_s = 6.5}, "mute", "stack",
    {step = "depth_migration", aperture_m = 1500}, "merge",
]
"""


def write(folder: Path, bed: SeaBed = BED) -> None:
    for number, at_m in enumerate(bed.instrument_m):
        if not (path := folder / f"gathers/obs-{number + 1:03d}.sgy").exists():
            numbers, ends = (np.arange(len(bed.shot_m)), number), (on_the_map(bed.shot_m), on_the_map(at_m))
            write_traces(
                path,
                bed.gather(number),
                bed.time_s,
                numbers,
                *ends,
                source=bed.cell_m,
                receiver=bed.floor_m,
                water=bed.floor_m,
            )
    if not (path := folder / "model.csv").exists():
        write_model(path, bed)


def write_model(path: Path, bed: SeaBed) -> None:
    rows, places_m = ["distance_m,depth_m,interval_m_s"], np.arange(0, bed.length_m + 1, 250)
    for at_m, horizons in zip(places_m, bed.horizons_m(places_m), strict=True):
        depths_m = [0, *(horizons[:, None] + [-1, 1]).ravel(), bed.floor_m + 2200]
        rows += [
            f"{at_m:g},{depth:.1f},{speed:g}" for depth, speed in zip(depths_m, np.repeat(SPEEDS_M_S, 2), strict=True)
        ]
    with replacing(path) as partial:
        partial.write_text("\n".join(rows) + "\n")


def found_at(image: xr.DataArray, at_m: np.ndarray, bed: SeaBed) -> np.ndarray:
    """`[horizon, CMP]`: whether the envelope peaks within a quarter wavelength of it, is not faint, and has its
    polarity.
    """
    values, depth_m, found = image.values, image.depth.values, []
    sizes = envelope(values)
    for true_m, wavelength_m in zip(bed.horizons_m(at_m).T, SPEEDS_M_S / bed.peak_hz, strict=False):
        apart_m = np.abs(depth_m - true_m[:, None])
        near, there = sizes * (apart_m < 0.8 * wavelength_m), (np.arange(len(at_m)), apart_m.argmin(axis=1))
        size, is_placed = near.max(axis=1), np.abs(depth_m[near.argmax(axis=1)] - true_m) <= wavelength_m / 4
        found.append(is_placed & (values[there] > 0.5 * sizes[there]) & (size > 0.2 * np.percentile(size, 90)))
    return np.array(found)


def compare(results: SurveyResults, folder: Path, bed: SeaBed = BED) -> None:
    at_m = along_the_line(results)
    between = (at_m >= bed.instrument_m[0]) & (at_m <= bed.instrument_m[-1])
    say("Between the outer instruments, the share of CMPs with a reflector within a quarter wavelength of its depth:")
    for name in ("primaries_image", "virtual_image", "depth_image"):
        flat, dipping = found_at(getattr(results, name).amplitude[between], at_m[between], bed)[1:].mean(axis=1)
        say(f"  {name.replace('_', '-'):<17}flat {flat:4.0%}   dipping {dipping:4.0%}")
