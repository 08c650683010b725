"""The step that migrates each instrument's primaries, and blends their image into the virtual survey's."""

from dataclasses import replace

import numpy as np

from ....config.phrases import counted
from ....config.surveys.ocean_bottom import Merge
from ....config.surveys.steps import DepthMigration
from ....science.reflection.ocean_bottom.merging import equalising, lit_by_primaries
from ....storage.layout import labels
from ....storage.outputs import Output
from ....storage.surveys.gathers import Gathers
from ....storage.surveys.line import Line
from ....storage.surveys.products import Product, product_path
from ....tasks.surveys.ocean_bottom.units import Merging, Primaries
from ..bins import Bins, Geometry, assembled
from ..derived import derived
from ..geometry import derived_line
from ..images import migrated_shots, shot_job
from ..progress import Make, Making, Progress
from .redatum import LEAST_EXPLAINED

_LEAST_CORRELATION = 0.2


def merge(step: Merge, done: Progress, make: Make) -> Progress:
    if "depth_image" not in done.named:
        return done.skips(step.step, "there is no depth image")
    step, line, store = derived(step, done.described), done.line, done.line.store
    recorded, reach_m = Line(store, done.named["recorded"]), step.max_offset_m or 0
    at_m = recorded["distance_m"] - line.facts["first_m"]
    (used,) = np.nonzero(
        (Output(store, done.named["direct_waves"])["explained"] >= LEAST_EXPLAINED)
        & (recorded["nearest_m"] < reach_m)
        & (at_m > -reach_m / 2)
        & (at_m < line["distance_m"][-1] + reach_m / 2)
    )
    if not len(used):
        return done.skips(step.step, "no instrument has a direct wave to take its wavelet from")
    done, image = _primaries(done, recorded, used, reach_m, make)
    virtual, instruments = Output(store, done.named["depth_image"]), np.stack([at_m, recorded["depth_m"]], 1)[used]
    depth_m, wavelength_m = virtual["depth"], done.water_m_s * line.period_s
    lit = lit_by_primaries(line["distance_m"], depth_m, instruments, reach_m, wavelength_m)
    scale, alike = equalising(virtual["amplitude"], image["amplitude"], lit)
    floor_m = float(np.median(instruments[:, 1]))
    ramp_m = step.ramp_m or (floor_m, max((floor_m + float(depth_m[-1])) / 2, floor_m + wavelength_m))
    if abs(alike) < _LEAST_CORRELATION:
        done = done.warns(
            "Under the instruments, the images of the primaries and of the virtual survey correlate at only "
            f"{alike:.2f}. The velocities may be wrong, or the instruments too few. Compare primaries-image with "
            "virtual-image."
        )
    elif alike < 0:
        scale, done = (
            -scale,
            done.tells("The primaries are reversed against the direct wave, as on a vertical, and are turned over."),
        )
    job = Merging(
        virtual.path,
        image.path,
        tuple(map(tuple, instruments.tolist())),
        reach_m,
        wavelength_m,
        ramp_m,
        step.share,
        scale,
    )
    product = Product(product_path("merge", job), {"amplitude": virtual.arrays["amplitude"]})
    depths = {"depth": labels("depth", depth_m, **virtual.arrays["depth"].attrs)}
    found = make(Making(product, job, 0.2, lambda: ({}, line.labels() | depths)))
    what = (
        f"the primaries of {counted(len(used), 'instrument')}, which correlate at {abs(alike):.2f}, with a share that "
        f"rises to {step.share:g} from {ramp_m[0]:,.0f} to {ramp_m[1]:,.0f} m"
    )
    return done.did(step.step, what, depth_image=found.path, virtual_image=virtual.path, primaries_image=image.path)


def _primaries(done: Progress, recorded: Line, used: np.ndarray, reach_m: float, make: Make) -> tuple[Progress, Output]:
    line, axis = done.line, done.gathers.axis
    own = derived_line(line, (used.tolist(), reach_m), axis, lambda: _reciprocal(recorded, line, used, reach_m))
    job = Primaries(
        Gathers.from_plain(done.facts["receiver_gathers"]), own.path, done.named["direct_waves"], done.water_m_s
    )
    product = Product(product_path("primaries", job), {"traces": own.trace_array(axis)})
    traces = make(Making(product, job, 1.0, lambda: ({}, axis.labels())))
    step = next(step for step in done.survey.recipe_steps if isinstance(step, DepthMigration))
    migrating = replace(shot_job(step, done), gathers=Gathers(own.path, traces.path, axis, axis), every=1, together=1)
    return done.keeps(own.path, traces.path), migrated_shots(migrating, own, make)


def _reciprocal(recorded: Line, virtual: Line, used: np.ndarray, reach_m: float) -> Geometry:
    """Each instrument is a source, and the shots are its receivers. The bins are the virtual survey's."""
    instrument, offset, shot_m, at_m, floor_m = recorded.columns(
        "cmp_index", "offset_m", "source_m", "receiver_m", "receiver_depth_m"
    )
    (rows,), bin_m = np.nonzero(np.isin(instrument, used) & (offset <= reach_m)), virtual.facts["bin_m"]
    source, receiver = (values[rows] - virtual.facts["first_m"] for values in (at_m, shot_m))
    index = np.round((source + receiver) / 2 / bin_m).astype(np.int64).clip(0, len(virtual) - 1)
    places, shot = np.stack([virtual["easting_m"], virtual["northing_m"]], 1), np.searchsorted(used, instrument[rows])
    columns = {
        "recorded_row": rows,
        "instrument": instrument[rows],
        "source_depth_m": floor_m[rows],
        "receiver_depth_m": np.zeros(len(rows)),
    }
    return assembled(
        Bins(bin_m, places, virtual["distance_m"], index, source, receiver, shot, 0 * source), offset[rows], columns, 1
    )
