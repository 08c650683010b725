"""A surface wave's phase velocity by frequency, and the direction that the noise comes from."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_opening

from . import ridge
from .beam import Beam
from .gather import Gather
from .small_beam import MOST_SENSORS, SmallBeam
from .spread import spacing_m

FEWEST_TRACES = 6
_FREQUENCIES = 64
_SHORTEST_RUN = 4
# For a small array: the most evidence that its shuffles can vouch for, and the match that explains most of a gather.
_MOST_EVIDENCE, _MOSTLY = 13.0, 0.5
# As shares of the velocity: an error that says nothing, and how far around a pick its error is sought.
_USELESS_ERROR, _ERROR_REACH = 0.1, 0.3
# A pick is dropped if another sector matches as well at a velocity that differs by so much.
_RIVALS = (0.04, 0.2)
_ALL_SIDES = 0.25


@dataclass(frozen=True)
class Dispersion:
    """`image[frequency, velocity]` runs from 0 to 1, and is NaN where a wave would be too short for the array.

    `picked_m_s`, its one-sigma `error_m_s` and its `picked_from_deg` are NaN where there is no ridge to trust.
    `noise` is the picked wave's power by `from_deg`; with no picks, it is a cosine from the imbalance of the two
    sides. `noise_from_deg` is NaN if no direction stands out. No wave over `longest_m` is picked.
    `lacks_pairs` marks a small array that is seen from one source alone.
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
    longest_m: float
    lacks_pairs: bool


def analyse(gather: Gather, band_hz: tuple[float, float], velocity_m_s: tuple[float, float]) -> Dispersion:
    """The gather may pool the traces of several sources."""
    edge = 0.025 * (band_hz[1] - band_hz[0])
    frequency = np.geomspace(band_hz[0] + min(edge, band_hz[0] / 4), band_hz[1] - edge, _FREQUENCIES)
    small = gather.sensor_count <= MOST_SENSORS
    beam = (SmallBeam if small else Beam)(gather.each_pair_once() if small else gather, frequency, velocity_m_s[0])
    step = beam.step
    lowest, highest = 2 * np.pi * frequency[0] / velocity_m_s[1], 2 * np.pi * frequency[-1] / velocity_m_s[0]
    wavenumbers = lowest * np.exp(step * np.arange(math.ceil(math.log(highest / lowest) / step) + 1))
    speeds = 2 * np.pi * frequency[:, None] / wavenumbers
    spacing = spacing_m(gather.xy_m)
    # Shorter waves than this are hopelessly aliased.
    shortest_m = spacing / 2 if gather.line_deg is None else 0.9 * spacing
    allowed = (speeds >= velocity_m_s[0]) & (speeds <= velocity_m_s[1]) & (wavenumbers * shortest_m < 2 * np.pi)
    match = np.zeros((*allowed.shape, len(beam.shares)), np.float32)
    for column in np.flatnonzero(allowed.any(axis=0)):
        match[allowed[:, column], column] = beam.match(wavenumbers[column], allowed[:, column])

    columns, sectors = ridge.strongest_path(match, math.log(frequency[1] / frequency[0]) / step)
    image = np.where(allowed, match[np.arange(_FREQUENCIES), :, sectors], np.nan)
    place = np.array([ridge.peak(row, at, beam.climb) for row, at in zip(image, columns, strict=True)])
    picks = lowest * np.exp(step * place)
    error, height, evidence = np.full(_FREQUENCIES, np.nan), np.zeros(_FREQUENCIES), np.zeros(_FREQUENCIES)
    for i in np.flatnonzero(picks * beam.longest_m > 2 * np.pi).tolist():
        height[i] = image[i, round(place[i])]
        error[i] = step * ridge.error(match[i], place[i], beam.traces, round(_ERROR_REACH / step))
        evidence[i] = beam.evidence(picks[i], i, height[i])
    if small:
        good = _few_traces_agree(beam, evidence, (height > _MOSTLY) & (picks * spacing < 2 * np.pi))
    else:
        good = _many_traces_agree(beam, evidence * (height > _rivals(match.max(axis=2), place, step)))
    good &= error < _USELESS_ERROR
    # A ridge that is never longer than the spacing cannot be told from its aliases.
    good &= (picks[good] * spacing < 2 * np.pi).any()

    turns = beam.shares[sectors] @ np.exp(1j * np.radians(beam.from_deg))
    if good.any():
        noise = np.sum([beam.by_direction(picks[i], i) for i in np.flatnonzero(good).tolist()], axis=0)
        noise_from_deg = _direction(turns[good], height[good])
    else:
        noise, noise_from_deg = _by_imbalance(gather.drift(velocity_m_s[0], band_hz[0]), beam.from_deg)
    velocities = np.geomspace(*velocity_m_s, math.ceil(math.log(velocity_m_s[1] / velocity_m_s[0]) / step) + 1)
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
        longest_m=beam.longest_m,
        lacks_pairs=small and beam.traces < gather.sensor_count,
    )


def _surplus(beam: Beam, evidence: np.ndarray) -> np.ndarray:
    """What each frequency adds to a run. A few weak picks by themselves are more likely chance than a mode."""
    return (evidence - beam.chance) * np.minimum(np.gradient(beam.frequency_hz) / beam.resolution_hz, 1)


def _many_traces_agree(beam: Beam, evidence: np.ndarray) -> np.ndarray:
    surplus = _surplus(beam, evidence)
    good = surplus > 0
    for first, stop in np.flatnonzero(np.diff(good, prepend=False, append=False)).reshape(-1, 2):
        good[first:stop] = stop - first >= _SHORTEST_RUN and surplus[first:stop].sum() > beam.run_surplus
    return good


def _few_traces_agree(beam: Beam, evidence: np.ndarray, plain: np.ndarray) -> np.ndarray:
    """Their evidence comes and goes, so a run may have holes. But somewhere its wave must be `plain` to see."""
    surplus = _surplus(beam, np.minimum(evidence, _MOST_EVIDENCE))
    # Neighbours share most of their noise, so one or two that stand out are no more than a flicker.
    good, steady = np.zeros(len(surplus), bool), binary_opening(surplus > 0, np.ones(_SHORTEST_RUN - 1, bool))
    for run in ridge.runs(surplus, beam.run_surplus):
        good[run] = steady[run] & ((plain & steady)[run].sum() >= _SHORTEST_RUN)
    return good


def _rivals(best: np.ndarray, columns: np.ndarray, step: float) -> np.ndarray:
    away = np.abs(np.arange(best.shape[1]) - columns[:, None]) * step
    return np.where((away > _RIVALS[0]) & (away < _RIVALS[1]), best, 0).max(axis=1)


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
