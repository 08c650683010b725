"""Kirchhoff prestack time migration.

An image point at time t₀, a distance y from a trace's midpoint, takes that trace at

    t = √(t₀²/4 + (y + h)²/v²) + √(t₀²/4 + (y - h)²/v²)

after a filter of √(-iω). The weight is the obliquity t₀/t over v√t, scaled so that a flat reflector keeps its
amplitude. Against aliasing, the trace is smoothed by a triangle as long as the operator moves between neighbouring
traces. That is the second difference of the trace's double integral, so it costs three look-ups at any length.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.compiled import compiled
from ..numerics.vectors import (
    LANES,
    aligned_zeros,
    cubic_at,
    is_number,
    larger,
    load,
    magnitude,
    padded,
    root,
    smaller,
    store,
    where,
)
from .gathers import each, time_axis, traces
from .interpolation import cubic_pieces
from .moveout import MAX_STRETCH

MAX_DIP_DEGREES = 30.0
OFFSET_CLASSES = 24
# The weight falls to zero by this multiple of the tangent of the largest dip.
_TAPER = 1.5
_LONGEST_TRIANGLE = 30
_AT_ONCE = 32
# A class's trace stands for no more of the line than so many of its usual cells.
_WIDEST_CELL = 3


def class_edges(offset_m: np.ndarray, most: int = OFFSET_CLASSES) -> np.ndarray:
    """The offsets that part at most so many classes of equal width."""
    distinct = np.unique(np.round(np.abs(offset_m), 1))
    count = min(most, len(distinct))
    half_step = np.ptp(distinct) / max(len(distinct) - 1, 1) / 2
    return np.linspace(distinct[0] - half_step, distinct[-1] + half_step, count + 1)[1:-1]


def cells(midpoint_m: np.ndarray, classes: np.ndarray, bin_m: float) -> tuple[np.ndarray, np.ndarray]:
    """For each trace, the distance between its class's neighbouring bins, and its own share of that."""
    spacing, share = np.empty(len(classes)), np.empty(len(classes))
    for members in (np.flatnonzero(classes == number) for number in np.unique(classes)):
        middles = midpoint_m[members]
        _, which, counts = np.unique(np.round(middles / bin_m), return_inverse=True, return_counts=True)
        width = np.gradient(np.bincount(which, middles) / counts) if len(counts) > 1 else np.array([bin_m])
        width = np.minimum(width, _WIDEST_CELL * np.median(width))
        spacing[members], share[members] = width[which], (width / counts)[which]
    return spacing, share


def reach_m(depth_m: float, offset_m: float, max_dip_degrees: float, max_stretch: float) -> float:
    """How far from its midpoint a trace of up to this offset is spread, down to this depth."""
    half = min(offset_m / 2, depth_m * np.sqrt(max_stretch**2 - 1))
    return float(_TAPER * np.tan(np.radians(max_dip_degrees)) * max(depth_m + half**2 / depth_m, 2.1 * half))


class Migration:
    """Image gathers at some positions, to which traces are added in any order. `class_m` is each class's offset."""

    def __init__(
        self,
        position_m: np.ndarray,
        time_s: np.ndarray,
        rms_m_s: ArrayLike,
        class_m: np.ndarray,
        max_dip_degrees: float = MAX_DIP_DEGREES,
        max_stretch: float = MAX_STRETCH,
    ) -> None:
        times, self._step = time_axis(time_s)
        if not (0 < max_dip_degrees < 90 and max_stretch > 1):
            raise ValueError("max_dip_degrees must lie between 0 and 90, and max_stretch exceed 1.")
        self._count, length = len(times), padded(len(times))
        speeds = each("rms_m_s", rms_m_s, len(position_m), len(times), positive=True)
        self._slowness = aligned_zeros(len(position_m), length)
        self._slowness[:] = 1 / (np.pad(speeds, ((0, 0), (0, length - len(times))), "edge") * self._step)
        self._start = times[0] / self._step
        self._t0 = np.maximum(self._start + np.arange(length), 0.01).astype(np.float32)
        self._depth = np.maximum.accumulate(self._t0 / (2 * self._slowness), axis=1)
        self._shallowest = np.abs(class_m) / 2 / np.sqrt(min(max_stretch, 1e6) ** 2 - 1)
        self._positions, self._tangent = np.array(position_m, float), float(np.tan(np.radians(max_dip_degrees)))
        self._sums = aligned_zeros(len(class_m), len(position_m), length)

    def add(
        self,
        samples: np.ndarray,
        midpoint_m: np.ndarray,
        offset_m: np.ndarray,
        classes: np.ndarray,
        spacing_m: np.ndarray,
        share_m: np.ndarray,
    ) -> None:
        order = np.argsort(classes, kind="stable")
        table = np.stack([midpoint_m, np.abs(offset_m) / 2, spacing_m, share_m, self._shallowest[classes]], axis=1)
        for first in range(0, len(order), _AT_ONCE):
            some = order[first : first + _AT_ONCE]
            pieces = cubic_pieces(samples[some], _prefilter, _LONGEST_TRIANGLE + 2)
            grid = self._positions, self._t0, self._start, self._slowness, self._depth
            _spread(pieces, table[some], classes[some], *grid, self._tangent, self._sums)

    def gathers(self) -> np.ndarray:
        """`[position, class, time]`, NaN where stretched too far. Nothing may be added afterwards."""
        for sums, shallowest in zip(self._sums, self._shallowest, strict=True):
            sums[self._depth < shallowest] = np.nan
        return self._sums[..., : self._count].transpose(1, 0, 2)


def migrate_time(
    samples: ArrayLike,
    midpoint_m: ArrayLike,
    offset_m: ArrayLike,
    time_s: ArrayLike,
    position_m: ArrayLike,
    rms_m_s: ArrayLike,
    max_dip_degrees: float = MAX_DIP_DEGREES,
    max_stretch: float = MAX_STRETCH,
    offset_classes: int = OFFSET_CLASSES,
) -> tuple[np.ndarray, np.ndarray]:
    """Image gathers `[position, class, time]` of `samples[trace, time]`, and the mean offset of each class.

    Midpoints and positions are distances along the line. `rms_m_s` is one number, or by time, or by position and time.
    Events are flat across the classes where the velocity is right, and `stack` of a position's gather is its image.
    """
    values, times, _ = traces(samples, time_s)
    midpoints, offsets = each("midpoint_m", midpoint_m, len(values)), np.abs(each("offset_m", offset_m, len(values)))
    positions = each("position_m", position_m, np.size(position_m))
    _, classes = np.unique(np.digitize(offsets, class_edges(offsets, offset_classes)), return_inverse=True)
    class_m = np.bincount(classes, offsets) / np.bincount(classes)
    apart = np.diff(np.unique(np.round(positions if len(positions) > 1 else midpoints, 3)))
    bin_m = float(np.median(apart)) if len(apart) else 1.0
    migration = Migration(positions, times, rms_m_s, class_m, max_dip_degrees, max_stretch)
    migration.add(values, midpoints, offsets, classes, *cells(midpoints - midpoints.min(), classes, bin_m))
    return migration.gathers(), class_m


def _prefilter(cycles: np.ndarray) -> np.ndarray:
    """√(-iω), over the second difference that the shortest triangle takes. What is nearly constant is left out."""
    omega = 2 * np.pi * np.maximum(cycles, 1e-9)
    return np.sqrt(-1j * omega) / (4 * np.sin(omega / 2) ** 2) * np.clip(cycles / 1e-3 - 0.5, 0, 1)


@compiled()
def _spread(
    pieces: np.ndarray,
    table: np.ndarray,
    classes: np.ndarray,
    positions: np.ndarray,
    t0: np.ndarray,
    start: float,
    slowness: np.ndarray,
    depth: np.ndarray,
    tangent: float,
    sums: np.ndarray,
) -> None:
    """Times are in samples. One trace's pieces stay in the first cache while it goes to every position."""
    length, origin = len(t0), np.float32(start - _LONGEST_TRIANGLE - 2)
    fall = np.float32(1 / (tangent * (_TAPER - 1)))
    for trace in range(len(pieces)):
        midpoint, half, spacing, share, shallowest = table[trace]
        gain = np.float32(share * np.sqrt(2 / np.pi))
        for image in range(len(positions)):
            y = positions[image] - midpoint
            # The dip at depth z is within the aperture only if z + h²/z is at least this.
            least = abs(y) / (_TAPER * tangent)
            top = max(shallowest, (least + np.sqrt(least**2 - 4 * half**2)) / 2 if least > 2.1 * half else 0.0)
            if top > depth[image, length - 1]:
                continue
            low, high = 0, length // LANES - 1
            while low < high:
                middle = (low + high) // 2
                if depth[image, middle * LANES + LANES - 1] < top:
                    low = middle + 1
                else:
                    high = middle
            out = (classes[trace] * len(positions) + image) * length
            for first in range(low * LANES, length, LANES):
                s, vertical = load(slowness, image * length + first), load(t0, first)
                down, up, quarter = s * (y + half), s * (y - half), vertical * vertical * 0.25
                t_down, t_up = root(quarter + down * down), root(quarter + up * up)
                t, lean = t_down + t_up, magnitude(down * t_up + up * t_down)
                triangle = smaller(larger(lean * s * spacing / (t_down * t_up), 1), _LONGEST_TRIANGLE)
                inverse = 1 / (t * vertical)
                edge = smaller(larger(_TAPER / (_TAPER - 1) - lean * inverse * (2 * fall), 0), 1)
                weight = edge * edge * (3 - edge * 2) * gain * s * inverse * vertical * vertical
                at = t - origin
                middle_value = cubic_at(pieces, trace, at)
                value = (
                    middle_value * 2 - cubic_at(pieces, trace, at - triangle) - cubic_at(pieces, trace, at + triangle)
                )
                value = value * weight / (root(t) * triangle * triangle)
                store(sums, out + first, load(sums, out + first) + where(is_number(value), value, 0))
