"""A station with ten pairs, a daily C near 0.5 and a 0.05% seasonal cycle, measured by the real kernels."""

import numpy as np

from codawatch.config.measuring import Alerts
from codawatch.science.alerts.network import sudden_changes
from codawatch.science.coda import Coda
from codawatch.science.pair_series import PairSeries, Record
from codawatch.science.simulation.network import Scattering
from codawatch.science.stretch import trial_stretches

from .correlations import band_noise

LAG, DAYS, PAIRS = np.arange(-600, 601) / 4, 365, 10
CODA = Coda.of(LAG, 25, 125, top_hz=0.9)


def station_year(seed, drop_percent=0.0, drop_day=DAYS - 2):
    """`[pair, day]` dv/v in percent."""
    rng = np.random.default_rng(seed)
    day, weights, rows = np.arange(DAYS), np.ones(DAYS), []
    truth = 5e-4 * np.sin(2 * np.pi * (day / 365 + rng.uniform())) - drop_percent / 100 * (day >= drop_day)
    noise = band_noise(rng, (3 * DAYS,), LAG)
    for _ in range(PAIRS):
        signal = Scattering.random(rng, 25, max_lag_s=150).at(LAG, truth)
        signal /= signal[:, CODA.indices].std()
        daily = signal + 3**0.5 * noise[rng.permutation(len(noise))[:DAYS]]
        record = Record(daily.astype(np.float16), day, weights, weights > 0, slice(None))
        rows.append(-100 * PairSeries(record, LAG, CODA, trial_stretches(0.025, 1, 0.9, 125)).measure(11).daily)
    return np.array(rows)


def alerts_in(daily, significance=None, weights=None):
    settings = Alerts()
    weights = np.ones(daily.shape) if weights is None else weights
    return sudden_changes(daily, weights, significance or settings.significance, settings.scatter_days)
