"""One simulated pair's daily correlations, measured by the kernels alone."""

import numpy as np

from codawatch.science.coda import Coda
from codawatch.science.pair_series import PairSeries, Record
from codawatch.science.simulation.network import Scattering
from codawatch.science.stretch import trial_stretches

from .correlations import band_noise

LAG = np.arange(-600, 601) / 4
CODA = Coda.of(LAG, 13, 113, subwindows=6, top_hz=0.9)
TRIALS = trial_stretches(0.025, 1, 0.9, 113)


def days(rng, dvv, cc, clock_s=0.0, renewed=0.0):
    """`[day, lag]` at a daily C of `cc`. `renewed` is each day's share of the coda's energy from other scatterers."""
    lags, renewed = LAG - np.reshape(clock_s, (-1, 1)), np.reshape(renewed, (-1, 1))
    old, new = (Scattering.random(rng, 13, max_lag_s=160).at(lags, dvv) for _ in range(2))
    signal = (1 - renewed) ** 0.5 * old + renewed**0.5 * new
    noise = (1 / cc**2 - 1) ** 0.5 * band_noise(rng, (len(dvv),), LAG)
    return (0.003 * (signal / signal[:, CODA.indices].std() + noise)).astype(np.float16)


def series(daily, leave_out=True, stack_days=1):
    count = len(daily)
    record = Record(daily, np.arange(count), np.full(count, 95.0), np.ones(count, bool), slice(None), stack_days)
    return PairSeries(record, LAG, CODA, TRIALS, leave_out)


def step(count, size):
    return size * (np.arange(count) >= count // 2)


def share_of_step(found, truth):
    """From a `Series`: the windows wholly after the step, against those wholly before."""
    current, middle = len(truth) - len(found.error) + 1, len(truth) // 2
    stretch = found.stacks.stretch[0]
    return float((np.nanmean(stretch[: middle - current + 1]) - np.nanmean(stretch[middle:])) / truth[-1])
