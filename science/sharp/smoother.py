"""A level that wanders, seen through noise: its Kalman smoother, and the search for its jumps and its bad days.

Series are in units of their usual noise. `noise` and `drift` are variances by day: of the value, infinite where there
is none, and of the level's change since the day before.
"""

import math

import numpy as np

from ..numerics.compiled import compiled

# Before a series is seen: the chance of a jump on a day, and the scales of Cauchy laws for jumps and bad days.
JUMP_RATE, JUMP_SCALE, BAD_SCALE = 1e-3, 5.0, 3.0
# What a jump of size one may heal by, in each factor e of the time since: most of it within a year.
HEALING = 0.15
_RIVAL_DAYS = 10
_UNKNOWN = 1e8


@compiled()
def smooth(series: np.ndarray, noise: np.ndarray, drift: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """For each row of `series[row, day]`: the level, the series times its inverse covariance, and the score of a jump
    on each day, as `[3, row, day]`. Then the variances of those three, and the covariance's log-determinant.

    The recursions are those of Durbin and Koopman's local level model. A score over its variance is a best size.
    """
    rows, days = series.shape
    out, variances = np.zeros((3, rows, days)), np.empty((3, days))
    ahead, inverse, spread, determinant = np.empty(days), np.zeros(days), _UNKNOWN, 0.0
    for day in range(days):
        ahead[day] = spread = spread + drift[day]
        if noise[day] < np.inf:
            inverse[day] = 1 / (spread + noise[day])
            determinant -= math.log(inverse[day])
            spread *= noise[day] * inverse[day]
    weight = 0.0
    for day in range(days - 1, -1, -1):
        gain = ahead[day] * inverse[day]
        left = noise[day] * inverse[day] if inverse[day] else 1.0
        later, variances[1, day] = weight, inverse[day] + gain * gain * weight
        variances[2, day] = weight = inverse[day] + left * left * weight
        variances[0, day] = ahead[day] * left * (1 - ahead[day] * left * later)
    for row in range(rows):
        level, score = 0.0, 0.0
        for day in range(days):
            out[0, row, day] = level
            if inverse[day]:
                out[1, row, day] = (series[row, day] - level) * inverse[day]
                level += ahead[day] * out[1, row, day]
        for day in range(days - 1, -1, -1):
            out[1, row, day] -= ahead[day] * inverse[day] * score
            out[2, row, day] = score = score + out[1, row, day]
            out[0, row, day] += ahead[day] * score
    return out, variances, determinant


@compiled()
def log_odds(score: float, variance: float, scale: float, rate: float) -> float:
    """That a jump or a bad day is there. Under two sigma, where this is too rough, they are taken as nil."""
    if score * score <= 4 * variance or variance <= 0:
        return -np.inf
    density = scale / math.pi / (scale * scale + (score / variance) ** 2)
    return score * score / variance / 2 + math.log(math.sqrt(2 * math.pi / variance) * density * rate)


@compiled()
def search(
    series: np.ndarray, noise: np.ndarray, drift: float, bad_rate: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Takes the likeliest jump or bad day, again and again, while the odds are for it.

    Gives the jumps as `[2, day]`: as they were taken, and with the next likeliest too. Then the logarithm of the
    evidence for each of those two, and the noise with that of the bad days raised.
    """
    days = len(series)
    drifts, jumps, raised, evidence = np.full(days, drift), np.zeros((2, days)), noise.copy(), np.zeros(2)
    while True:
        out, variances, determinant = smooth(series.reshape(1, days), raised, drifts)
        if not evidence[0]:
            evidence[0] = -(determinant + (out[1, 0] * series).sum()) / 2
        bad, jump = np.full(days, -np.inf), np.full(days, -np.inf)
        for day in np.flatnonzero(noise < np.inf):
            if raised[day] == noise[day]:
                bad[day] = log_odds(out[1, 0, day], variances[1, day], BAD_SCALE * math.sqrt(noise[day]), bad_rate)
            if not jumps[0, day]:
                jump[day] = log_odds(out[2, 0, day], variances[2, day], JUMP_SCALE, JUMP_RATE)
        at, worst = jump.argmax(), bad.argmax()
        odds, size = jump[at], 0.0
        if odds > -np.inf:
            # The days around it are rivals for the same jump, so their odds add.
            odds += math.log(np.exp(jump[max(0, at - _RIVAL_DAYS) : at + _RIVAL_DAYS + 1] - odds).sum())
            size = out[2, 0, at] / variances[2, at]
        if bad[worst] > max(odds, 0):
            raised[worst] += (out[1, 0, worst] / variances[1, worst]) ** 2
            evidence[0] += bad[worst]
        elif odds > 0:
            jumps[0, at], evidence[0] = size, evidence[0] + odds
            drifts[at] += size * size
            drifts[at + 1 :] += (HEALING * size / np.arange(2, days - at + 1)) ** 2
        else:
            jumps[1], evidence[1] = jumps[0], evidence[0] + odds
            jumps[1, at] += size
            return jumps, evidence, raised
