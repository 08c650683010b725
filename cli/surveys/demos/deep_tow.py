"""A deep-towed chirp over a flat sea floor, with a bright spot and a gas chimney."""

from pathlib import Path

import numpy as np

from ....publish.surveys.derived import attributes_of
from ....science.simulation.deep_tow import BRIGHT, LAYERS, WATER_M_S, DeepTow
from ....storage.surveys.datasets import SurveyResults
from ...console import say
from .writing import along_the_line, files_of, on_the_map, write_traces

TOW = DeepTow()
WHAT = f"{TOW.shots} shots of a tow that wanders by {np.ptp(TOW.tow_m):.0f} m, and tilts unseen"
PICTURES = ("corrections", "stack", "attributes")
SETTINGS = f"""[survey]
recipe = "deep_tow"
path = "shots"
epsg = 32631
water_speed_m_s = {WATER_M_S:g}
"""


def write(folder: Path, tow: DeepTow = TOW) -> None:
    for path, shots, shot, channel in files_of(folder / "shots", tow.shots, tow.channels):
        source_m, samples = tow.source_m[shot], np.concatenate([tow.shot(number) for number in shots])
        ends = on_the_map(source_m), on_the_map(source_m - tow.offset_m[channel])
        write_traces(path, samples, tow.time_s, (shot, channel), *ends, source=tow.depth_m[shot])


def compare(results: SurveyResults, folder: Path, tow: DeepTow = TOW) -> None:
    floor_s, at_m, fold = 2 * tow.floor_m / WATER_M_S, along_the_line(results), results.line["fold"]
    stack, is_full = (
        results.stack.amplitude.sel(time=slice(floor_s - 0.02, floor_s + 0.08)).compute(),
        fold > fold.max() / 2,
    )
    late_s = stack.idxmax("time").values[fold > 0] - floor_s
    say(f"The sea floor is within {1000 * np.abs(late_s).max():.2f} ms of its true {floor_s:.4f} s.")
    is_bright, is_gas = ((at_m > low + 8) & (at_m < high - 8) for low, high in (tow.bright_m, tow.chimney_m))
    is_plain = is_full & ~np.any(
        [(at_m > low - 15) & (at_m < high + 15) for low, high in (tow.bright_m, tow.chimney_m)], axis=0
    )
    sizes = np.abs(stack.sel(time=slice(*(floor_s + LAYERS[0, BRIGHT] + np.array([-0.001, 0.001]))))).max("time").values
    sizes /= stack.max("time").values.clip(1e-30)
    say(
        f"The bright spot, truly twice as strong, is {sizes[is_bright].mean() / sizes[is_plain].mean():.2f} times its "
        "layer."
    )
    layers = attributes_of(results).sel(time=floor_s + LAYERS[0], method="nearest").mean("time").compute()
    chaos, rms = ([float(layers[name][own].mean()) for own in (is_gas, is_plain)] for name in ("chaos", "rms"))
    say(
        f"In the chimney the chaos is {chaos[0]:.2f} against {chaos[1]:.2f}, and the layers' RMS is "
        f"{rms[0] / rms[1]:.0%} of theirs beside it."
    )
