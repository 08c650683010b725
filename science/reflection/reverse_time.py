"""Reverse-time depth migration: the source runs forward, the data run backward, and the image is their product.

The data are taken to be zero-phase. In two dimensions a point source is filtered by 1/√(iω), and a line of them by
1/(iω); both are undone beforehand, so a flat reflector images as a zero-phase peak. Stepping in time makes a frequency
ω travel as (2/Δt) sin(ωΔt/2) should. Source and data are both given that frequency's amplitude, which cancels it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import correlate1d, uniform_filter1d

from ..numerics.compiled import compiled
from ..numerics.vectors import aligned_zeros
from .gathers import each, traces, unmuted
from .waves import COURANT, Medium, Points, grid_shape

# What a shot may keep of its source's wavefield. The rest is computed again from checkpoints.
MEMORY_BYTES = 400 << 20
LEAST_SNAPSHOTS = 24
# The top of the band, over the peak of the source's Ricker wavelet.
TOP_OVER_PEAK = 2.5
_SECOND_DERIVATIVE = np.array([-1 / 560, 8 / 315, -1 / 5, 8 / 5, -205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560])


class Shot(NamedTuple):
    """Distances count from the model's first column, and depths from its first row."""

    samples: np.ndarray
    source_m: float
    source_depth_m: float
    receiver_m: np.ndarray
    receiver_depth_m: np.ndarray


def largest_cell_m(slowest_m_s: float, max_hz: float) -> float:
    return slowest_m_s / (4 * max_hz)


def snapshots_that_fit(across: int, down: int, memory_bytes: int = MEMORY_BYTES) -> int:
    return memory_bytes // (4 * int(np.prod(grid_shape(across, down))))


def migrate_shot(
    shot: Shot,
    time_s: np.ndarray,
    speed_m_s: np.ndarray,
    cell_m: float,
    max_hz: float,
    memory_bytes: int = MEMORY_BYTES,
) -> tuple[np.ndarray, np.ndarray]:
    """The product of the wavefields and the source's illumination, each `[distance, depth]` like the model."""
    interval_s, lead_s = 0.5 / max_hz, 2 * TOP_OVER_PEAK / max_hz
    every = 2 * int(np.ceil(interval_s * speed_m_s.max() / (COURANT * cell_m) / 2))
    count, step_s = int(np.ceil((time_s[-1] + lead_s) / interval_s)) + 1, interval_s / every
    medium = Medium(speed_m_s, cell_m, step_s)
    wavelet, recorded = _signals(unmuted(shot.samples), time_s + lead_s, lead_s, step_s, count * every, max_hz)
    source = medium.points(np.array([shot.source_m]), np.array([shot.source_depth_m]))
    receivers, backward = medium.points(shot.receiver_m, shot.receiver_depth_m), medium.at_rest()
    image, lit = (aligned_zeros(medium.shape[0] + 1, medium.shape[1]) for _ in range(2))
    room = max(snapshots_that_fit(len(speed_m_s), speed_m_s.shape[1], memory_bytes), LEAST_SNAPSHOTS)
    signals = wavelet.reshape(count, every, 1)
    for number, snapshot in zip(
        range(count, 0, -1), _reversed(medium, medium.at_rest(), source, signals, room), strict=True
    ):
        medium.advance(backward, receivers, recorded[number * every : (number - 1) * every : -1])
        _add_products(snapshot, backward[0], image, lit)
    return image[medium.inside] * np.float32(interval_s), lit[medium.inside] * np.float32(interval_s)


def _signals(
    samples: np.ndarray, time_s: np.ndarray, lead_s: float, step_s: float, steps: int, max_hz: float
) -> tuple[np.ndarray, np.ndarray]:
    """The source by step, and the data `[step, trace]` with one step more."""
    length = fft.next_fast_len(steps + round(2 * lead_s / step_s), real=True)
    stepped = fft.rfftfreq(length, step_s)
    true = np.sin(np.pi * stepped[stepped < 1.05 * max_hz] * step_s) / (np.pi * step_s)
    ratio, top = true * TOP_OVER_PEAK / max_hz, np.sin(np.pi / 2 * np.clip(5 - 5 * true / max_hz, 0, 1)) ** 2
    source = ratio**2 * np.exp(-(ratio**2) - 2j * np.pi * true * lead_s) * np.sqrt(1j * ratio) * top
    spectra = np.empty((len(samples), len(true)), np.complex64)
    for first in range(0, len(true), 128):
        angles = (2 * np.pi * (np.outer(time_s, true[first : first + 128]) % 1)).astype(np.float32)
        spectra[:, first : first + 128] = samples @ np.cos(angles) - 1j * (samples @ np.sin(angles))
    spectra *= (-1j * ratio * top * (time_s[1] - time_s[0]) / step_s).astype(np.complex64)
    recorded = np.empty((steps + 1, len(samples)), np.float32)
    for first in range(0, len(samples), 32):
        recorded[:, first : first + 32] = fft.irfft(spectra[first : first + 32], length)[:, : steps + 1].T
    return (fft.irfft(source, length)[:steps] / (step_s * max_hz)).astype(np.float32), recorded


def _reversed(
    medium: Medium, field: np.ndarray, source: Points, signals: np.ndarray, room: int
) -> Iterator[np.ndarray]:
    """The wavefield before each row of `signals[snapshot, step, 1]`, last first. `field` is used up."""
    while len(signals) > max(room, 2):
        half, later = len(signals) // 2, medium.at_rest()
        later[:] = field
        medium.advance(later, source, signals[:half].reshape(-1, 1))
        yield from _reversed(medium, later, source, signals[half:], room - 2)
        signals = signals[:half]
    kept = []
    for some in signals:
        kept.append(field[0].copy())
        medium.advance(field, source, some)
    while kept:
        yield kept.pop()


@compiled()
def _add_products(forward: np.ndarray, backward: np.ndarray, image: np.ndarray, lit: np.ndarray) -> None:
    for row in range(len(image)):
        for column in range(image.shape[1]):
            # Squares of the faintest values would be subnormal, and slow.
            here = forward[row, column] if abs(forward[row, column]) > 1e-12 else np.float32(0)
            image[row, column] += here * backward[row, column]
            lit[row, column] += here * here


def sharpened(image: np.ndarray, speed_m_s: np.ndarray, cell_m: float, max_hz: float) -> np.ndarray:
    """Minus the Laplacian keeps polarity, and removes what waves that travel together leave along their paths."""
    laplacian = sum(correlate1d(image, _SECOND_DERIVATIVE, axis, mode="nearest") for axis in (0, 1))
    # The stencil has no neighbours at the top and the bottom.
    laplacian *= np.clip((np.minimum(np.arange(image.shape[1]), np.arange(image.shape[1])[::-1]) - 1) / 4, 0, 1)
    return (-laplacian * (speed_m_s * TOP_OVER_PEAK / (4 * np.pi * max_hz * cell_m)) ** 2).astype(np.float32)


def illuminated(image: np.ndarray, lit: np.ndarray) -> np.ndarray:
    """Divided by the illumination, but never by much less than the rest of its column has."""
    total = lit + 0.1 * np.median(lit, axis=1, keepdims=True)
    return np.divide(image, total, out=np.zeros_like(image), where=total > 0)


def smoothed(speed_m_s: np.ndarray, radius: int) -> np.ndarray:
    """By a triangle, in slowness, which keeps travel times. The water, and the sea floor, stay as they are."""
    is_rock = np.maximum.accumulate(np.abs(speed_m_s / speed_m_s[:, :1] - 1) > 0.002, axis=1)
    both = np.stack([is_rock / speed_m_s, is_rock]).astype(np.float32)
    for axis in (1, 1, 2, 2) if radius > 1 else ():
        both = uniform_filter1d(both, radius | 1, axis, mode="nearest")
    return np.where(is_rock, both[1] / np.maximum(both[0], 1e-12), speed_m_s)


def migrate_depth(
    samples: ArrayLike,
    source_m: ArrayLike,
    receiver_m: ArrayLike,
    time_s: ArrayLike,
    interval_m_s: ArrayLike,
    cell_m: float,
    max_hz: float,
    source_depth_m: ArrayLike = 0.0,
    receiver_depth_m: ArrayLike = 0.0,
) -> np.ndarray:
    """The image of `samples[trace, time]` on the grid of `interval_m_s[distance, depth]`, whose first node is at 0, 0.

    Traces with the same source form a shot. `cell_m` must not exceed the lowest velocity over 4 `max_hz`.
    """
    values, times, _ = traces(samples, time_s)
    speeds = each("interval_m_s", interval_m_s, *np.shape(interval_m_s), positive=True)
    if speeds.ndim != 2 or not 0 < cell_m <= 1.001 * largest_cell_m(speeds.min(), max_hz):
        raise ValueError("interval_m_s must be [distance, depth], and cell_m at most its lowest value over 4 max_hz.")
    given = {
        "source_m": source_m,
        "source_depth_m": source_depth_m,
        "receiver_m": receiver_m,
        "receiver_depth_m": receiver_depth_m,
    }
    sources, source_depths, receivers, depths = (each(name, column, len(values)) for name, column in given.items())
    values, total = values / (scale := np.abs(unmuted(values)).max() or np.float32(1)), np.zeros((2, *speeds.shape))
    for own in (sources == source for source in np.unique(sources)):
        shot = Shot(values[own], sources[own][0], source_depths[own].mean(), receivers[own], depths[own])
        total += migrate_shot(shot, times, speeds, cell_m, max_hz)
    return scale * illuminated(sharpened(total[0], speeds, cell_m, max_hz), total[1])
