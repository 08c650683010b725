"""Where one line's traces lie along another."""

from collections.abc import Sequence

import numpy as np

from ...science.reflection.binning import Axis
from .line import Line


def axis_of(line: Line) -> Axis:
    """The straight line that its traces were projected on, from its first CMP."""
    points = np.stack([line["easting_m"], line["northing_m"]], axis=1)
    if "axis" in line.facts:
        return Axis(*np.array(line.facts["axis"]))
    fitted = Axis.through(points, line["distance_m"])
    return fitted._replace(origin=fitted.at(fitted.along(points[:1]), np.zeros(1))[0])


def in_frame(line: Line, rows: range, frame: Sequence[float]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each trace's midpoint along a frame and beside it, and its offset.

    `frame` is an origin, a direction and a shift.
    """
    source, receiver, aside, offset, index = line.headers(
        rows, "source_m", "receiver_m", "aside_m", "offset_m", "cmp_index"
    )
    if "axis" in line.facts:
        points = axis_of(line).at((source + receiver) / 2, aside)
    else:
        points = np.stack([line["easting_m"][index], line["northing_m"][index]], axis=1)
    other = Axis(np.array(frame[:2]), np.array(frame[2:4]))
    return other.along(points) + frame[4], other.aside(points), offset


def cmps_in_frame(line: Line, frame: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    """Along it, and beside it."""
    other, points = (
        Axis(np.array(frame[:2]), np.array(frame[2:4])),
        np.stack([line["easting_m"], line["northing_m"]], 1),
    )
    return other.along(points) + frame[4], other.aside(points)
