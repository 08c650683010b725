"""A surface wave's phase velocity by frequency, and the direction that the noise comes from."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d

from .beam import Beam
from .gather import Gather
from .spread import spacing_m

FEWEST_TRACES = 6
FEWEST_WAVELENGTHS = 2.0
_FREQUENCIES = 64
# Frequencies and wavenumbers rise by constant factors; this is the logarithm of the wavenumbers'.
_STEP = 0.005
# Along a ridge, the phase velocity lies between these multiples of the group velocity.
_SLOPES = (0.6, 3.5)
# A ridge that changes its sector gives up this many frequencies' worth of match.
_CHANGE_COST = 0.5
# Random phases reach a pick's match with probability exp(-evidence). A pick needs this much evidence, and a run
# of picks must together have so much to spare.
_CHANCE, _RUN_SURPLUS, _SHORTEST_RUN = 5.0, 20.0, 4
_LARGEST_ERROR = 0.007
# A pick is dropped if another sector matches as well at a velocity that differs by so much.
_RIVALS = (0.04, 0.2)
_ALL_SIDES = 0.25


@dataclass(frozen=True)
class Dispersion:
    """`image[frequency, velocity]` runs from 0 to 1, and is NaN where a wave would be too short for the array.

    `picked_m_s`, its one-sigma `error_m_s` and its `picked_from_deg` are NaN where there is no ridge to trust.
    `noise` is the picked wave's power by `from_deg`; with no picks, it is a cosine from the imbalance of the two
    sides. `noise_from_deg` is NaN if no direction stands out.
    """

    frequency_hz: np.ndarray
    velocity_m_s: np.ndarray
    image: np.ndarray
    picked_m_s: np.ndarray
    error_m_s: np.ndarray
    picked_from_deg: np.ndarray
    from_deg: np.ndarray
    noise: np.ndarray
    noise_from_deg: float
    aperture_m: float
    line_deg: float | None


def analyse(gather: Gather, band_hz: tuple[float, float], velocity_m_s: tuple[float, float]) -> Dispersion:
    """The gather may pool the traces of several sources."""
    edge = 0.025 * (band_hz[1] - band_hz[0])
    frequency = np.geomspace(band_hz[0] + min(edge, band_hz[0] / 4), band_hz[1] - edge, _FREQUENCIES)
    beam = Beam(gather, frequency, velocity_m_s[0])
    lowest, highest = 2 * np.pi * frequency[0] / velocity_m_s[1], 2 * np.pi * frequency[-1] / velocity_m_s[0]
    wavenumbers = lowest * np.exp(_STEP * np.arange(math.ceil(math.log(highest / lowest) / _STEP) + 1))
    speeds = 2 * np.pi * frequency[:, None] / wavenumbers
    spacing = spacing_m(gather.xy_m)
    # Shorter waves than this are hopelessly aliased.
    shortest_m = spacing / 2 if gather.line_deg is None else 0.9 * spacing
    allowed = (speeds >= velocity_m_s[0]) & (speeds <= velocity_m_s[1]) & (wavenumbers * shortest_m < 2 * np.pi)
    match = np.zeros((*allowed.shape, len(beam.shares)), np.float32)
    for column in np.flatnonzero(allowed.any(axis=0)):
        match[allowed[:, column], column] = beam.match(wavenumbers[column], allowed[:, column])

    resolved = wavenumbers * gather.aperture_m > 2 * np.pi * FEWEST_WAVELENGTHS
    columns, sectors = _ridge(match, math.log(frequency[1] / frequency[0]) / _STEP)
    image = np.where(allowed, match[np.arange(_FREQUENCIES), :, sectors], np.nan)
    column, error, height = np.array([_peak(row, at, beam.traces) for row, at in zip(image, columns, strict=True)]).T
    picks = lowest * np.exp(_STEP * column)
    good = (picks >= wavenumbers[resolved].min(initial=math.inf)) & (error < _LARGEST_ERROR)
    evidence = -(beam.traces - 1) * np.log(np.maximum(1 - height, 1e-3))
    surplus = (evidence - _CHANCE) * np.minimum(np.gradient(frequency) / beam.resolution_hz, 1)
    good &= height > _rivals(match.max(axis=2), column)
    good = _in_runs(good & (surplus > 0), surplus)
    # A ridge that is never longer than the spacing cannot be told from its aliases.
    good &= (picks[good] * spacing < 2 * np.pi).any()

    turns = beam.shares[sectors] @ np.exp(1j * np.radians(beam.from_deg))
    if good.any():
        noise = np.sum([beam.by_direction(picks[i], i) for i in np.flatnonzero(good).tolist()], axis=0)
        noise_from_deg = _direction(turns[good], height[good])
    else:
        noise, noise_from_deg = _by_imbalance(gather.drift(velocity_m_s[0], band_hz[0]), beam.from_deg)
    velocities = np.geomspace(*velocity_m_s, math.ceil(math.log(velocity_m_s[1] / velocity_m_s[0]) / _STEP) + 1)
    picked = np.where(good, 2 * np.pi * frequency / picks, np.nan)
    return Dispersion(
        frequency_hz=frequency,
        velocity_m_s=velocities,
        image=np.array([np.interp(velocities, v[::-1], row[::-1]) for v, row in zip(speeds, image, strict=True)]),
        picked_m_s=picked,
        error_m_s=picked * error,
        picked_from_deg=np.where(good & (np.abs(turns) > _ALL_SIDES), np.angle(turns, deg=True) % 360, np.nan),
        from_deg=beam.from_deg,
        noise=noise / noise.max(),
        noise_from_deg=noise_from_deg,
        aperture_m=gather.aperture_m,
        line_deg=gather.line_deg,
    )


def _ridge(match: np.ndarray, shift: float) -> tuple[np.ndarray, np.ndarray]:
    """The wavenumber and sector at each frequency, on the strongest path that one mode could take.

    An alias comes from another direction at every frequency, so the cost of a change keeps the path off it.
    `shift` is how many wavenumbers a constant velocity moves from one frequency to the next.
    """
    moves = range(math.floor(_SLOPES[0] * shift), math.ceil(_SLOPES[1] * shift) + 1)
    cost = _CHANGE_COST * float(np.percentile(match.max(axis=(1, 2)), 75))
    scores = match.copy()
    for before, after in pairwise(scores):
        kept = np.maximum(before, before.max(axis=1, keepdims=True) - cost)
        # The window of each column ends `moves.start` below it. A path may also start anywhere, having scored nothing.
        best = maximum_filter1d(kept, len(moves), axis=0, mode="constant", origin=(len(moves) - 1) // 2)
        after[moves.start :] += best[: max(0, len(best) - moves.start)]
    # Nor need it go on to the last frequency.
    last, column, sector = map(int, np.unravel_index(scores.argmax(), scores.shape))
    path = [(column, sector)] * (len(scores) - last)
    for before in scores[:last][::-1]:
        first = max(0, column - moves[-1])
        options = before[first : max(first + 1, column - moves.start + 1)]
        options = options - cost * (np.arange(options.shape[1]) != sector)
        at, sector = divmod(int(options.argmax()), options.shape[1])
        column = first + at
        path.append((column, sector))
    columns, sectors = np.array(path[::-1]).T
    return columns, sectors


def _peak(row: np.ndarray, near: int, traces: int) -> tuple[float, float, float]:
    """The peak at a column, by a parabola: its place, its error as a share of the velocity, and its height."""
    around = np.nan_to_num(row[max(0, near - 1) : near + 2])
    at = max(0, near - 1) + int(around.argmax())
    before, height, after = row[at - 1 : at + 2] if 0 < at < len(row) - 1 else (math.nan,) * 3
    if not (before <= height > after):
        return math.nan, math.nan, math.nan
    curvature = 2 * height - before - after
    return at + (after - before) / (2 * curvature), _STEP * math.sqrt(max(1 - height, 0) / traces / curvature), height


def _rivals(best: np.ndarray, columns: np.ndarray) -> np.ndarray:
    away = np.abs(np.arange(best.shape[1]) - columns[:, None]) * _STEP
    return np.where((away > _RIVALS[0]) & (away < _RIVALS[1]), best, 0).max(axis=1)


def _in_runs(good: np.ndarray, surplus: np.ndarray) -> np.ndarray:
    """A few weak picks by themselves are more likely chance than a mode."""
    good = good.copy()
    for first, stop in np.flatnonzero(np.diff(good, prepend=False, append=False)).reshape(-1, 2):
        good[first:stop] = stop - first >= _SHORTEST_RUN and surplus[first:stop].sum() > _RUN_SURPLUS
    return good


def _direction(turns: np.ndarray, weights: np.ndarray) -> float:
    """The mean of the picks' sectors, given as mean unit vectors, less those that face away from the commonest."""
    agree = (turns[:, None] * turns.conj()).real > 0.7 * np.abs(turns[:, None] * turns)
    mean = np.average(turns, weights=weights * agree[(agree @ (weights * np.abs(turns))).argmax()] + 1e-12)
    one_sided = np.average(np.abs(turns), weights=weights) > _ALL_SIDES
    return float(np.angle(mean, deg=True) % 360) if one_sided else math.nan


def _by_imbalance(drift: complex, from_deg: np.ndarray) -> tuple[np.ndarray, float]:
    if not drift:
        return np.full(len(from_deg), np.nan), math.nan
    power = np.maximum(1 - (np.exp(-1j * np.radians(from_deg)) * drift).real, 0)
    return power, float(np.angle(-drift, deg=True) % 360)
