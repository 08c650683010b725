"""The depth migration: a few shots at a time, and then the sum of their images."""

import numpy as np

from ...runtime.batch import Batch, stage_task
from ...science.reflection import reverse_time as rtm
from ...science.reflection.field import between, in_depth
from ...science.reflection.interpolation import sampled_at
from ...storage.outputs import Output
from ...storage.surveys.gathers import GatherReader
from ...storage.surveys.line import Line
from ...storage.surveys.products import rows_of
from ...storage.surveys.velocities import given_at
from .units import FINER, ImageSumming, Part, ShotMigrating


@stage_task
def shot_images(batch: Batch[Part[ShotMigrating]]) -> None:
    store, job = batch.store(), batch.units[0].job
    reader = GatherReader(store, job.gathers)
    line, cell_m = reader.line, job.cell_m
    for unit in batch.units:
        shots = np.arange(len(line["shot_m"]))[:: job.every][unit.number * job.together :][: job.together]
        ends = np.stack([line["shot_first_m"][shots] - job.aperture_m, line["shot_last_m"][shots] + job.aperture_m], 1)
        first_m, columns = (
            np.floor(ends.min() / cell_m) * cell_m,
            np.stack([np.floor(ends[:, 0] / cell_m), np.ceil(ends[:, 1] / cell_m) + 1], 1),
        )
        columns = (columns - columns.min()).astype(int)
        speeds = _model(job, line, first_m + cell_m * np.arange(columns.max()))
        rows = line.traces_of(line.within(*(ends.min(), ends.max()) + np.array([-1, 1]) * line.facts["bin_m"]))
        shot_of, source, receiver, offset, *depths = line.headers(
            rows, "shot", "source_m", "receiver_m", "offset_m", "source_depth_m", "receiver_depth_m"
        )
        total = np.zeros((2, *speeds.shape), np.float32)
        for shot, (left, right) in zip(shots, columns, strict=True):
            own, origin_m = np.flatnonzero(shot_of == shot), first_m + left * cell_m
            at_m = line["shot_m"][shot] - origin_m
            spread_m = at_m + np.where(receiver[own] < source[own], -1, 1) * offset[own]
            source_depth, receiver_depth = (np.minimum(depth[own], cell_m * (job.depths - 1)) for depth in depths)
            recorded = rtm.Shot(
                reader.read(rows.start + own).samples / np.float32(line.facts["size"]),
                at_m,
                source_depth.mean(),
                spread_m,
                receiver_depth,
            )
            both = np.array(rtm.migrate_shot(recorded, reader.time_s, speeds[left:right], cell_m, job.max_hz))
            edge = (
                np.minimum(np.arange(right - left), np.arange(right - left)[::-1])
                * cell_m
                / max(job.aperture_m / 3, cell_m)
            )
            total[:, left:right] += both * (np.sin(np.pi / 2 * edge.clip(0, 1)) ** 2)[:, None]
        total[0] = rtm.sharpened(total[0], speeds, cell_m, job.max_hz) * np.float32(line.facts["size"])
        cmps = line.within(first_m, first_m + cell_m * (len(speeds) - 1))
        across, down = (
            (line["distance_m"][cmps.start : cmps.stop] - first_m) / cell_m,
            np.arange(FINER * (job.depths - 1) + 1) / FINER,
        )
        image = sampled_at(np.nan_to_num(sampled_at(total[0].T, across).T), down)
        lit = between(between(total[1], np.arange(len(speeds)), across).T, np.arange(job.depths), down).T
        unit.product.put(store, unit.number, image=image[None], lit=lit[None], cmps=np.array([[cmps.start, cmps.stop]]))


def _model(job: ShotMigrating, line: Line, distance_m: np.ndarray) -> np.ndarray:
    depth_m = job.cell_m * np.arange(job.depths)
    if job.model:
        given = Output(line.store, job.model)
        speeds = between(given_at(given, distance_m).T, given["depth"], depth_m).T
    else:
        inside = line.within(distance_m[0], distance_m[-1])
        cmps = line.around(inside.start - 1, inside.stop + 1)
        interval = rows_of(Output(line.store, job.velocity), "interval_m_s", cmps)
        deep = in_depth(interval, job.gathers.axis.time_s, depth_m, line.facts["datum_m"])
        # Taking the nearest CMP keeps the sea floor sharp.
        speeds = deep[
            np.interp(distance_m, line["distance_m"][cmps.start : cmps.stop], np.arange(len(cmps))).round().astype(int)
        ]
    return rtm.smoothed(speeds, round(job.smooth_m / job.cell_m)).astype(np.float32)


@stage_task
def depth_migration(batch: Batch[Part[ImageSumming]]) -> None:
    store = batch.store()
    shots = Output(store, batch.units[0].job.shots)
    spans = shots["spans"]
    for unit in batch.units:
        total = np.zeros((2, len(unit.rows), unit.product.arrays["amplitude"].shape[1]), np.float32)
        for number in np.flatnonzero((spans[:, 0] < unit.rows.stop) & (spans[:, 1] > unit.rows.start)).tolist():
            first, stop = max(spans[number, 0], unit.rows.start), min(spans[number, 1], unit.rows.stop)
            for summed, name in zip(total, ("image", "lit"), strict=True):
                part = shots.chunk(name, [number, 0, 0])[0, first - spans[number, 0] : stop - spans[number, 0]]
                summed[first - unit.rows.start : stop - unit.rows.start] += part
        unit.product.put(store, unit.number, amplitude=rtm.illuminated(*total))
