"""Indexing a survey's files, and copying their traces into the store in CMP order."""

from dataclasses import asdict

import numpy as np

from ...config.errors import CodawatchError
from ...runtime.batch import Batch, stage_task
from ...science.reflection.conditioning import flag_zeros, resample
from ...sources.places import File, Unusable
from ...sources.surveys.shots import Shots, index_part, layout_from
from ...storage.layout import whole, write_group
from ...storage.surveys.line import Line, TimeAxis
from .units import Indexing, Part, Reading

# No recording is so large, and its square would overflow.
_LARGEST = 1e18


@stage_task
def headers(batch: Batch[Indexing]) -> None:
    store, shots = batch.store(), Shots(batch.units[0].survey)
    for unit in batch.units:
        found = index_part(shots, unit.file, unit.part, unit.parts)
        table = np.array(list(found.headers.values()), float).T.reshape(
            -1 if found.headers else 0, max(1, len(found.headers))
        )
        attrs = {
            "first": found.first,
            "fields": list(found.headers),
            "content": found.content,
            "problem": found.problem,
        }
        filled = {"headers": (whole(("trace", "field"), table), table)}
        write_group(store.objects, unit.path, attrs | {"layout": found.layout and asdict(found.layout)}, filled)


@stage_task
def read(batch: Batch[Part[Reading]]) -> None:
    store, job = batch.store(), batch.units[0].job
    line, shots = Line(store, job.line), Shots(job.survey)
    for unit in batch.units:
        files, numbers, delays, intervals = line.headers(unit.rows, "file", "number", "delay_s", "interval_s")
        samples, bad = np.empty((len(files), line.axis.count), np.float32), np.zeros(len(files), np.int32)
        for number in np.unique(files):
            (rows,), described = np.nonzero(files == number), line.facts["files"][number]
            rows, file = rows[np.argsort(numbers[rows])], File(*described["file"])
            try:
                raw = shots.open(file, layout := layout_from(described["layout"])).traces(numbers[rows])
            except Unusable as error:
                raise CodawatchError(f"{file.name} {error}.") from None
            is_bad = ~(np.abs(raw) < _LARGEST)
            # Traces of several lengths end in NaN.
            bad[rows], raw[is_bad] = is_bad.sum(axis=1) * (len(layout.runs) == 1), np.nan
            for delay, interval in {*zip(delays[rows].tolist(), intervals[rows].tolist(), strict=True)}:
                alike = (delays[rows] == delay) & (intervals[rows] == interval)
                samples[rows[alike]] = _on_axis(
                    flag_zeros(raw[alike]), TimeAxis(delay, interval, raw.shape[1]), line.axis
                )
        unit.product.put(store, unit.number, traces=samples, bad_samples=bad)


def _on_axis(samples: np.ndarray, own: TimeAxis, axis: TimeAxis) -> np.ndarray:
    late = (own.start_s - axis.start_s) / axis.step_s
    if own.step_s != axis.step_s or abs(late - round(late)) > 1e-4:
        return resample(samples, own.time_s, axis.time_s)
    shift = round(late)
    kept = samples[:, max(0, -shift) : max(0, axis.count - shift)]
    before = min(max(0, shift), axis.count)
    return np.pad(kept, ((0, 0), (before, axis.count - before - kept.shape[1])), constant_values=np.nan)
