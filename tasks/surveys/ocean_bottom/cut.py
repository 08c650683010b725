"""Indexing continuous recordings, and cutting the shots' records out of them."""

import numpy as np

from ....runtime.batch import Batch, stage_task
from ....sources.places import File
from ....sources.surveys.continuous import SPANS, Cutter, index_spans
from ....sources.surveys.shots import Shots
from ....storage.layout import whole, write_group
from ....storage.surveys.line import Line
from ..units import Indexing, Part, Reading


@stage_task
def spans(batch: Batch[Indexing]) -> None:
    store, shots = batch.store(), Shots(batch.units[0].survey)
    for unit in batch.units:
        _, channels, table, problem = index_spans(shots, unit.file, unit.part, unit.parts)
        filled = {"spans": (whole(("span", "field"), table), table)}
        write_group(store.objects, unit.path, {"channels": channels, "problem": problem}, filled)


@stage_task
def cut(batch: Batch[Part[Reading]]) -> None:
    store, job = batch.store(), batch.units[0].job
    line = Line(store, job.line)
    files = [File(*one["file"]) for one in line.facts["files"]]
    cutter = Cutter(Shots(job.survey), files, line.facts["instruments"], {name: line[name] for name in SPANS})
    for unit in batch.units:
        instruments, starts_s = line.headers(unit.rows, "cmp_index", "shot_time_s")
        samples = cutter.records(instruments, starts_s, line.axis.time_s)
        unit.product.put(store, unit.number, traces=samples, bad_samples=np.zeros(len(samples), np.int32))
