"""A demo's recordings, as SEG-Y."""

from pathlib import Path

import numpy as np
import segyio
from numpy.typing import ArrayLike
from segyio import TraceField

from ....publish.files import replacing
from ....storage.surveys.datasets import SurveyResults

# In UTM zone 31 north, heading east-north-east.
ORIGIN_M, HEADING = np.array([450_000.0, 6_700_000.0]), np.array([0.8, 0.6])
_DEPTHS = {
    "source": TraceField.SourceDepth,
    "receiver": TraceField.ReceiverGroupElevation,
    "water": TraceField.SourceWaterDepth,
}


def on_the_map(along_m: np.ndarray | float, aside_m: np.ndarray | float = 0.0) -> np.ndarray:
    return ORIGIN_M + np.outer(along_m, HEADING) + np.outer(aside_m, [-HEADING[1], HEADING[0]])


def along_the_line(results: SurveyResults) -> np.ndarray:
    """Each CMP's place in the model."""
    return (np.stack([results.line["easting_m"], results.line["northing_m"]], axis=1) - ORIGIN_M) @ HEADING


def write_traces(
    path: Path,
    samples: np.ndarray,
    time_s: np.ndarray,
    numbers: tuple[ArrayLike, ArrayLike],
    source: np.ndarray,
    receiver: np.ndarray,
    /,
    **depths_m: ArrayLike,
) -> None:
    """`numbers` are each trace's shot and channel, from 0."""
    columns = {
        TraceField.FieldRecord: np.add(numbers[0], 1),
        TraceField.TraceNumber: np.add(numbers[1], 1),
        TraceField.TraceIdentificationCode: 1,
        TraceField.offset: -np.hypot(*(source - receiver).T),
        TraceField.ElevationScalar: -100,
        TraceField.SourceGroupScalar: -100,
        TraceField.SourceX: 100 * source[:, 0],
        TraceField.SourceY: 100 * source[:, 1],
        TraceField.GroupX: 100 * receiver[:, 0],
        TraceField.GroupY: 100 * receiver[:, 1],
        TraceField.CoordinateUnits: 1,
        TraceField.DelayRecordingTime: 1000 * time_s[0],
        TraceField.TRACE_SAMPLE_COUNT: len(time_s),
        TraceField.TRACE_SAMPLE_INTERVAL: 1e6 * (time_s[1] - time_s[0]),
        **{_DEPTHS[end]: np.multiply(depth, -100 if end == "receiver" else 100) for end, depth in depths_m.items()},
    }
    table = np.stack([np.broadcast_to(np.round(column), len(samples)) for column in columns.values()], axis=1).astype(
        int
    )
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount = 5, 1000 * (time_s - time_s[0]), len(samples)
    with replacing(path) as partial, segyio.create(str(partial), spec) as file:
        for row, values in enumerate(table.tolist()):
            file.trace[row], file.header[row] = (
                np.ascontiguousarray(samples[row]),
                dict(zip(columns, values, strict=True)),
            )


def files_of(folder: Path, shots: int, channels: int) -> list[tuple[Path, range, np.ndarray, np.ndarray]]:
    """Those that are not written yet, each with its shots, and the shot and the channel of its traces."""
    each = [(folder / f"shots-{first + 1:05d}.sgy", range(shots)[first : first + 40]) for first in range(0, shots, 40)]
    return [
        (path, own, *np.divmod(np.arange(own.start * channels, own.stop * channels), channels))
        for path, own in each
        if not path.exists()
    ]
