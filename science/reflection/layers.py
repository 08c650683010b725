"""Interval velocities layer by layer, with rays through flat layers; and angle gathers by the same rays.

A hyperbola errs by several m/s at offsets of twice the depth, and Dix's formula multiplies that by twenty in a thin
layer.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import resample_poly

from .character import envelope
from .gathers import unmuted
from .interpolation import sampled_at
from .peaks import vertex

_RAYS = np.linspace(0, 0.97, 96)
_FINER = 8
_LEAST_TRACES = 8
# A reflection's envelope is so many times the noise of its stack.
_CLEAR = 5.0
# Beds that interfere bend an event's moveout by this share of a period, whatever the noise.
_BENT = 1 / 50
_MOSTLY = 0.7


class Layers(NamedTuple):
    """Each ends at its `base_s`. The first is the water."""

    base_s: np.ndarray
    speed_m_s: np.ndarray
    error_m_s: np.ndarray


def rays(thickness_s: np.ndarray, speed_m_s: np.ndarray, offset_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The times of the reflection from the base of some layers, and its horizontal slownesses.

    NaN beyond the widest ray.
    """
    slowness = _RAYS / speed_m_s.max()
    cosine = np.sqrt(1 - (slowness[:, None] * speed_m_s) ** 2)
    own = np.interp(offset_m, slowness * ((1 / cosine) @ (thickness_s * speed_m_s**2)), slowness, right=np.nan)
    return np.sqrt(1 - (own[:, None] * speed_m_s) ** 2) @ thickness_s + own * offset_m, own


def reflections(
    flat: np.ndarray, time_s: np.ndarray, floor_s: float, bsr_s: float, end_s: float, apart_s: float
) -> np.ndarray:
    """The times of a flattened gather's sea floor, and of its strongest events that are `apart_s` from each other.

    The one at the BSR comes first, if there is one. A time with no event of its own would lock on another's side lobe.
    """
    fold = np.isfinite(flat).sum(axis=0)
    stack = unmuted(flat).sum(axis=0) / np.maximum(fold, 1)
    inside = (time_s > floor_s) & (time_s < end_s) & (fold >= _LEAST_TRACES)
    if not inside.any():
        return np.array([floor_s])
    size, noise = envelope(stack[None])[0], np.median(np.nanstd(flat[:, inside], axis=0) / np.sqrt(fold[inside]))
    is_peak = np.concatenate([[False], (size[1:-1] >= size[:-2]) & (size[1:-1] > size[2:]), [False]])
    found, (peaks,) = [floor_s], np.nonzero(is_peak & inside & (size > max(_CLEAR * noise, 0.01 * size.max())))
    for at in peaks[np.lexsort((-size[peaks], ~(np.abs(time_s[peaks] - bsr_s) < apart_s / 4)))]:
        found += [float(time_s[at])] * bool(np.abs(np.array(found) - time_s[at]).min() >= apart_s)
    return np.sort(found)


def strip_layers(
    samples: np.ndarray,
    offset_m: np.ndarray,
    time_s: np.ndarray,
    events_s: np.ndarray,
    water_m_s: float,
    period_s: float,
    degrees: float,
    bounds_m_s: tuple[float, float],
) -> Layers:
    """From the top down. An event whose moveout tells no velocity is passed over, and its layer joins the next."""
    (fine, step, lags), found = _finer(samples, time_s, period_s), list[tuple[float, float, float]]()
    for event_s in events_s:
        bases, speeds = (np.array([layer[at] for layer in found]) for at in (0, 1))
        thickness, guess = np.diff([0, *bases, event_s]), speeds[-1] if found else water_m_s
        for is_last in (False, True):
            slowness = rays(thickness, np.append(speeds, guess), offset_m)[1]
            (used,) = np.nonzero(
                (slowness * max(guess, *speeds[-1:], 0) <= np.sin(np.radians(degrees)))
                & np.isfinite(samples).any(axis=1)
            )
            measured = None
            if len(used) >= _LEAST_TRACES and thickness[-1] > period_s:
                trials = _trials(
                    thickness, speeds, guess, offset_m[used].max(), period_s / (40 if is_last else 8), bounds_m_s
                )
                measured = _measured(
                    fine[used], offset_m[used], time_s[0], step, lags, thickness, speeds, trials, period_s
                )
            if not measured:
                break
            thickness[-1], guess = thickness[-1] + measured[0], measured[1]
        if measured:
            found.append((float(thickness.sum()), guess, measured[2]))
        elif not found:
            break
    return Layers(*np.array(found).reshape(-1, 3).T)


def hyperbolas(
    samples: np.ndarray,
    offset_m: np.ndarray,
    time_s: np.ndarray,
    events_s: np.ndarray,
    guesses: np.ndarray,
    period_s: float,
    bounds_m_s: tuple[float, float],
) -> np.ndarray:
    """`[3, event]`: the time, RMS velocity and error of each event whose moveout tells one."""
    (fine, step, lags), found, none = _finer(samples, time_s, period_s), [], np.zeros(0)
    is_live = np.isfinite(samples).any(axis=1)
    for event_s, guess in zip(events_s, guesses, strict=True) if is_live.sum() >= _LEAST_TRACES else ():
        trials = _trials(thickness := np.array([event_s]), none, guess, offset_m.max(), period_s / 40, bounds_m_s)
        if measured := _measured(
            fine[is_live], offset_m[is_live], time_s[0], step, lags, thickness, none, trials, period_s
        ):
            found.append((event_s + measured[0], *measured[1:]))
    return np.array(found).reshape(-1, 3).T


def _finer(samples: np.ndarray, time_s: np.ndarray, period_s: float) -> tuple[np.ndarray, float, np.ndarray]:
    """Traces that a straight line may interpolate, their step, and the lags at which an event is sought."""
    step = (time_s[1] - time_s[0]) / _FINER
    reach = round(period_s / 3 / step)
    # Noise above the band would move a peak.
    smooth = gaussian_filter1d(unmuted(samples), period_s / 8 / (_FINER * step))
    return resample_poly(smooth, _FINER, 1, axis=1), step, step * np.arange(-reach, reach + 1)


def _trials(
    thickness_s: np.ndarray,
    above: np.ndarray,
    guess: float,
    far_m: float,
    step_s: float,
    bounds_m_s: tuple[float, float],
) -> np.ndarray:
    """Velocities about the `guess` that move the farthest trace by about `step_s` each."""
    early, late = (
        rays(thickness_s, np.append(above, guess * share), np.array([far_m]))[0][0] for share in (1.01, 0.99)
    )
    trials = guess * np.exp(np.arange(-16, 17) * min(0.05, 0.02 * step_s / max(late - early, 1e-9)))
    return trials[(trials >= bounds_m_s[0]) & (trials <= bounds_m_s[1])]


def _measured(
    fine: np.ndarray,
    offset_m: np.ndarray,
    start_s: float,
    step: float,
    lags: np.ndarray,
    thickness_s: np.ndarray,
    above: np.ndarray,
    trials: np.ndarray,
    period_s: float,
) -> tuple[float, float, float] | None:
    """The event's lag, the layer's velocity and its error.

    Plain and AB stacks give two velocities, and their difference counts.
    """
    if len(trials) < 5:
        return None
    times, slowness = np.array([rays(thickness_s, np.append(above, trial), offset_m) for trial in trials]).transpose(
        1, 0, 2
    )
    at = (times[..., None] + lags * np.sqrt(1 - (slowness * trials[:, None]) ** 2)[..., None] - start_s) / step
    at = np.nan_to_num(at).clip(0, fine.shape[1] - 1.001)
    low, rows = at.astype(int), np.arange(len(fine))[:, None]
    values = fine[rows, low] * (1 - at + low) + fine[rows, low + 1] * (at - low)
    slope = offset_m**2 - np.mean(offset_m**2)
    plain = values.sum(axis=1) ** 2 / len(fine)
    both = plain + (slope @ values) ** 2 / max(slope @ slope, 1e-9)
    picks = []
    for power in (plain, both):
        # The peak is a ridge, along which a later time makes up for a faster layer.
        lag = power[:, 1:-1].argmax(axis=1) + 1
        ridge = np.array([_top(power[trial, own - 1 : own + 2]) for trial, own in enumerate(lag)])
        best = int(ridge[:, 1].argmax())
        if not 0 < best < len(trials) - 1:
            picks.append((np.nan, np.nan, 0.0, 1, 1))
            continue
        place = best + vertex(ridge[best - 1 : best + 2, 1])
        lag_s, speed = (
            np.interp(place, np.arange(len(trials)), own) for own in (lags[lag] + step * ridge[:, 0], trials)
        )
        picks.append((lag_s, speed, ridge[best, 1], best, lag[best]))
    lag_s, speed, power, best, lag = picks[0] if picks[0][2] >= _MOSTLY * both.max() else picks[1]
    noise = (np.sum(values[best, :, lag] ** 2) - both[best, lag]) / (len(fine) - 2)
    if not power > _CLEAR**2 * noise:
        return None
    moves = np.nan_to_num((times[best + 1] - times[best - 1]) / (trials[best + 1] - trials[best - 1]))
    random = period_s / (2 * np.pi) * np.sqrt(max(noise, 0) / power) / max(np.std(moves), 1e-12)
    apart = np.nan_to_num(picks[0][1] - picks[1][1]) * (picks[0][2] >= _MOSTLY * both.max())
    # The event at its top errs as much as the one at its base.
    return (
        float(lag_s),
        float(speed),
        float(np.sqrt((1 + bool(len(above))) * (random**2 + (_BENT * period_s / np.ptp(moves)) ** 2) + apart**2)),
    )


def _top(three: np.ndarray) -> tuple[float, float]:
    at = vertex(three)
    return at, float(three[1] + at * (three[2] - three[0]) / 4)


def angle_gather(
    samples: np.ndarray,
    offset_m: np.ndarray,
    time_s: np.ndarray,
    layers: Layers,
    wanted_s: np.ndarray,
    edges_degrees: np.ndarray,
) -> np.ndarray:
    """`[angle, time]` at the zero-offset times `wanted_s`: the mean of the traces in each class of angle, or NaN."""
    tops, coarse = (
        np.append(0, layers.base_s[:-1]),
        np.unique(np.append(wanted_s[::8], [wanted_s[-1], *layers.base_s.clip(wanted_s[0], wanted_s[-1])])),
    )
    table = []
    for at_s in coarse:
        count = max(1, int(np.searchsorted(tops, at_s)))
        table.append(rays(np.diff(np.append(tops[:count], at_s)), layers.speed_m_s[:count], offset_m))
    times, slowness = (
        np.array([np.interp(wanted_s, coarse, column) for column in part.T])
        for part in np.array(table).transpose(1, 0, 2)
    )
    speeds = layers.speed_m_s[(np.searchsorted(tops, wanted_s) - 1).clip(0)]
    values = sampled_at(samples, (times - time_s[0]) / (time_s[1] - time_s[0]))
    classes = np.digitize(np.nan_to_num(slowness * speeds, nan=1), np.sin(np.radians(edges_degrees))) - 1
    members = (classes == np.arange(len(edges_degrees) - 1)[:, None, None]) & np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return (members * unmuted(values)).sum(axis=1) / members.sum(axis=1)
