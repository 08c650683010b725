"""Breaks planted in daily correlations, and what is made of them."""

from collections import Counter

import numpy as np

from codawatch.science.coda import within
from codawatch.science.history.blame import blame
from codawatch.science.history.breaks import find_breaks, reach_s
from codawatch.science.numerics.resample import resampled

# What each does to `[day, lag]`. `sign` is 1 where the station is the receiver. Turning the lags round gives a
# coda that is unrelated, but has the same noise.
PLANTED = {
    "polarity": lambda daily, lag_s, sign: -daily,
    "moved": lambda daily, lag_s, sign: daily[:, ::-1],
    "clock": lambda daily, lag_s, sign: resampled(daily, lag_s, lag_s, np.zeros(len(daily)), -18.0 * sign),
    "slower by 2%": lambda daily, lag_s, sign: resampled(daily, lag_s, lag_s, np.full(len(daily), -0.02)),
    "nothing": lambda daily, lag_s, sign: daily,
}


def events_in(pairs, lag_s, band_hz):
    """`pairs` maps two ends to (distance in km, day numbers, `[day, lag]`)."""
    found, steady = {}, {}
    for index, (distance_km, days, daily) in enumerate(pairs.values()):
        cut, lags = within(daily, lag_s, reach_s(distance_km, band_hz))
        found[index], bits = find_breaks(cut, days, lags, band_hz, 2.0)
        steady[index] = days, np.concatenate([[0], bits, [0]]).astype(int)

    def is_steady(index, one):
        days, bits = steady[index]
        return bool(bits[np.searchsorted(days, one.day)] >> one.scale & 1)

    return blame(found, dict(enumerate(pairs)), is_steady)


def with_planted(pairs, lag_s, what, end, since):
    planted = dict(pairs)
    for ends, (distance_km, days, daily) in pairs.items():
        if end in ends and (later := days >= since).any():
            changed = PLANTED[what](daily[later], lag_s, 1 if ends[1] == end else -1)
            planted[ends] = distance_km, days, np.vstack([daily[~later], changed])
    return planted


def pairs_of(correlations):
    pairs = {}
    for name in correlations.pair.values:
        pair = correlations.sel(pair=name)
        days = np.flatnonzero(pair.segments.values)
        pairs[pair.source.item(), pair.receiver.item()] = float(pair.distance_km), days, pair.correlation.values[days]
    return pairs


def trials(correlations, band_hz, what, ends, days):
    """How often an event planted at each end from each day is found as what it is, within a day; or something else."""
    pairs, lag_s, outcomes = pairs_of(correlations), correlations.lag.values, Counter()
    for end in ends:
        for since in days:
            events = events_in(with_planted(pairs, lag_s, what, end, since), lag_s, band_hz)
            is_right = [(e.kind, e.ends, abs(e.day - since) <= 1) == (what, (end,), True) for e in events]
            outcomes["nothing" if not events else "right" if is_right == [True] else "other"] += 1
    return outcomes
