"""The steps that make images."""

from dataclasses import replace

import numpy as np

from ...config.errors import SettingsError
from ...config.phrases import counted
from ...config.surveys import steps
from ...science.reflection import reverse_time as rtm
from ...science.reflection.kirchhoff import class_edges
from ...storage.layout import Array, labels
from ...storage.outputs import Output, discard, is_complete
from ...storage.surveys.line import Line
from ...storage.surveys.products import Product, product_path
from ...tasks.surveys.units import FINER, GATHER_EVERY, ImageSumming, ShotMigrating, Stacking, TimeMigrating
from .given import stored_velocities
from .progress import Make, Making, Progress
from .traces import ENVELOPES
from .velocity import with_velocity

_NO_VELOCITY = "there are no velocities. Add the step velocity before it, or give survey.picks"
_SHOTS_TOGETHER = 4
_POINTS_A_SECOND = 1e9


def stack(step: steps.Stack, done: Progress, make: Make) -> Progress:
    done = with_velocity(done, make)
    line, axis = done.line, done.gathers.axis
    # A deep tow sees so little rock that the water's speed nearly stacks it.
    if line.facts["has_moveout"] and not done.velocity and "statics" not in done.named:
        return done.skips(step.step, _NO_VELOCITY)
    in_water = not (done.velocity or line.facts["nmo_applied"]) and np.nanmax(line["farthest_m"]) > 0
    if in_water and line["fold"].max() > 1:
        done = done.warns("No velocity was picked, so the traces are stacked at the water's speed. Give survey.picks.")
    job = Stacking(done.gathers, done.velocity, done.water_m_s if in_water else None, step.max_stretch)
    product = Product(product_path("stack", job), {"amplitude": line.section(axis, long_name="stack")})
    seconds = 5e-8 * axis.chunk_cmps * axis.count * line["fold"].mean()
    found = make(Making(product, job, seconds, lambda: ({}, line.labels() | axis.labels())))
    how = "" if done.velocity else ", at the water's speed" if in_water else ", with no NMO"
    return done.did(step.step, f"fold up to {line['fold'].max()}{how}", stack=found.path)


def _obstacle(done: Progress) -> str:
    facts = done.line.facts
    reasons = (
        (facts["is_envelope"], ENVELOPES),
        (facts["nmo_applied"], "the traces have had NMO"),
        ("statics" in done.named, "the traces have had statics, and the migrations need their recorded times"),
        (len(done.line) < 2, "there is only one CMP"),
        (facts["has_moveout"] and not done.velocity, _NO_VELOCITY),
    )
    return next((why for applies, why in reasons if applies), "")


def _classes(line: Line, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The edges between those that have traces, and their mean offsets."""
    (offsets,) = line.headers(range(line.facts["traces"]), "offset_m")
    edges = class_edges(offsets, most if np.ptp(offsets) > offsets.max() / 10 else 1)
    held, classes = np.unique(np.digitize(offsets, edges), return_inverse=True)
    return edges[held[:-1]], np.bincount(classes, offsets) / np.bincount(classes)


def time_migration(step: steps.TimeMigration, done: Progress, make: Make) -> Progress:
    done = with_velocity(done, make)
    if why := _obstacle(done):
        return done.skips(step.step, why, "time_image")
    line, axis = done.line, done.gathers.axis
    edges, class_m = _classes(line, step.offset_classes)
    job = TimeMigrating(
        done.gathers, done.velocity, done.water_m_s, step, tuple(edges.tolist()), tuple(class_m.tolist())
    )
    kept, image = line["cmp"][::GATHER_EVERY], line.section(axis, long_name="time image")
    shape = len(class_m), axis.count
    gathers = Array(
        ("gather_cmp", "offset", "time"), (len(kept), *shape), (-(-image.chunks[0] // GATHER_EVERY), *shape), "float32"
    )
    filled = {"gather_cmp": labels("gather_cmp", kept), "offset": labels("offset", class_m, units="m")}
    inputs = min(len(line), axis.chunk_cmps + 2000 * axis.end_s / line.facts["bin_m"]) * line["fold"].mean()
    product = Product(product_path("time_migration", job), {"amplitude": image, "gathers": gathers})
    found = make(
        Making(
            product, job, 5e-10 * inputs * np.prod(image.chunks), lambda: ({}, line.labels() | axis.labels() | filled)
        )
    )
    what = f"dips to {step.max_dip_degrees:g}°, with {counted(len(class_m), 'offset')} in an image gather"
    return done.did(step.step, what + ", at the water's speed" * (not done.velocity), time_image=found.path)


def depth_migration(step: steps.DepthMigration, done: Progress, make: Make) -> Progress:
    done = with_velocity(done, make)
    if why := _obstacle(done) or "it needs velocities: give survey.picks or survey.model" * (not done.velocity):
        return done.skips(step.step, why, "depth_image")
    line, job = done.line, shot_job(step, done)
    found = migrated_shots(job, line, make)
    what = (
        f"{counted(len(line['shot_m'][:: job.every]), 'shot')}, to {job.max_hz:g} Hz and "
        f"{job.cell_m * (job.depths - 1):,.0f} m, on cells of {job.cell_m:g} m"
    )
    done = replace(done, products=(*done.products, *filter(None, [job.model])))
    return done.did(step.step, what + ", in survey.model" * bool(job.model), depth_image=found.path)


def migrated_shots(job: ShotMigrating, line: Line, make: Make) -> Output:
    depth_m = job.cell_m / FINER * np.arange(FINER * (job.depths - 1) + 1)
    store, shots, axis = line.store, product_path("shot_images", job), job.gathers.axis
    image = replace(
        line.section(axis, long_name="depth image"),
        dims=("cmp", "depth"),
        shape=(len(line), len(depth_m)),
        chunks=(min(len(line), axis.chunk_cmps), len(depth_m)),
    )
    product = Product(product_path("depth_migration", shots), {"amplitude": image})
    if not is_complete(store, product.path) and product.missing(store):
        make(_shot_images(job, line, shots, len(depth_m)))
    depths = {"depth": labels("depth", depth_m, units="m", long_name="depth below sea level", positive="down")}
    found = make(Making(product, ImageSumming(shots), 0.5, lambda: ({}, line.labels() | depths)))
    # They are many times the size of their sum.
    discard(store, shots)
    return found


def shot_job(step: steps.DepthMigration, done: Progress) -> ShotMigrating:
    line, field = done.line, Output(done.line.store, done.velocity).attrs
    model = stored_velocities(done, "model") if done.survey.model else None
    max_hz = step.max_hz or min(done.top_hz, rtm.TOP_OVER_PEAK / line.period_s)
    slowest = (model.attrs if model else field)["slowest_m_s"]
    deepest = field["deepest_m"] + line.facts["datum_m"]
    deepest = step.max_depth_m or (min(float(model["depth"][-1]), deepest) if model else deepest)
    cell_m = rtm.largest_cell_m(slowest, max_hz)
    grain = 10 ** np.floor(np.log10(cell_m)) / 4
    cell_m = float(np.floor(cell_m / grain + 1e-9) * grain)
    aperture_m = deepest / 2 if step.aperture_m is None else step.aperture_m
    smooth_m = slowest * line.period_s if step.smooth_m is None else step.smooth_m
    widest_m = float((line["shot_last_m"] - line["shot_first_m"]).max()) + 2 * aperture_m
    across, down = int(widest_m / cell_m) + 3, max(2, int(deepest / cell_m) + 1)
    if (room := rtm.snapshots_that_fit(across, down)) < rtm.LEAST_SNAPSHOTS:
        raise SettingsError(
            f"The depth migration of one shot needs {across:,} by {down:,} cells of {cell_m:g} m, which is "
            "more than a worker's "
            f"memory holds. In its step, lower max_hz from {max_hz:g} to about "
            f"{0.9 * max_hz * np.sqrt(max(room, 0.01) / rtm.LEAST_SNAPSHOTS):.2g}, "
            "or lower max_depth_m or aperture_m."
        )
    # Shots that are far apart would need a grid that spans the gap.
    spans = line["shot_m"][:: step.every_shots]
    is_dense = (
        len(spans) >= _SHOTS_TOGETHER
        and (spans[_SHOTS_TOGETHER - 1 :] - spans[: 1 - _SHOTS_TOGETHER]).max() < widest_m / 4
    )
    grid = max_hz, cell_m, down, aperture_m, smooth_m
    return ShotMigrating(
        done.gathers,
        done.velocity,
        model.path if model else "",
        *grid,
        step.every_shots,
        _SHOTS_TOGETHER if is_dense else 1,
    )


def _shot_images(job: ShotMigrating, line: Line, path: str, depths: int) -> Making:
    firsts = np.arange(0, len(line["shot_m"][:: job.every]), job.together)
    margin_m = job.aperture_m + 2 * job.cell_m
    lefts = np.minimum.reduceat(line["shot_first_m"][:: job.every], firsts) - margin_m
    rights = np.maximum.reduceat(line["shot_last_m"][:: job.every], firsts) + margin_m
    shape = max(len(line.within(left, right)) for left, right in zip(lefts, rights, strict=True)), depths
    images = Array(("shots", "cmp", "depth"), (len(firsts), *shape), (1, *shape), "float32")
    spans = Array(("shots", "end"), (len(firsts), 2), (1, 2), "int64")
    product = Product(path, {"image": images, "lit": images, "cmps": spans})
    steps_taken = job.gathers.axis.end_s * 3000 / (job.cell_m / 2)
    seconds = job.together * 2.5 * steps_taken * job.depths * (rights - lefts).max() / job.cell_m / _POINTS_A_SECOND

    def summary() -> tuple[dict[str, object], dict[str, tuple[Array, np.ndarray]]]:
        return {}, {"spans": (replace(spans, chunks=spans.shape), product.chunks(line.store, "cmps"))}

    return Making(product, job, seconds, summary)
