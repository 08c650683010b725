"""Daily noise levels: California's real ones, and a store's records filled with given ones."""

import warnings
from collections import defaultdict
from functools import cache

import numpy as np
import obspy

from codawatch.config.days import to_day
from codawatch.config.loading import load
from codawatch.plans.health.judged import recorded_health
from codawatch.plans.inventory import Inventory
from codawatch.plans.network.components import End
from codawatch.plans.network.pairs import Network
from codawatch.science.bandpass import with_skirts
from codawatch.science.health.faults import find_faults
from codawatch.science.health.power import DayNoise, power_frequencies
from codawatch.science.segments import Segments
from codawatch.science.spectra import day_spectra
from codawatch.science.traces import Trace
from codawatch.storage.catalog import Catalog
from codawatch.storage.periods import periods
from codawatch.storage.spectra import ChannelDay, Spectra
from codawatch.storage.store import Store

from .real import CALIFORNIA


@cache
def _california():
    days = defaultdict(list)
    for day, path in enumerate(sorted((CALIFORNIA / "seed").iterdir())):
        with warnings.catch_warnings(action="ignore"):
            for trace in obspy.read(path):
                start_s = trace.stats.starttime - obspy.UTCDateTime("2005-04-01") - 86_400 * day
                days[trace.id, day].append(Trace(start_s, 1.0, trace.data))
    return days


def california_levels(band_hz):
    """`[channel, part, day]`. Channels 0, 1, 4 and 5 recorded throughout."""
    names, segments = sorted({name for name, _ in _california()}), Segments.of(band_hz, 2, 2, 1800, 0, 100)
    levels = np.full((len(names), 3, 61), np.nan)
    for (name, day), traces in _california().items():
        levels[names.index(name), :, day] = day_spectra(traces, segments, 1).noise.level_db
    return levels


def faults_in(levels):
    """As a run finds them, sixteen days at a time, where all channels are neighbours."""
    count, found = len(levels), []
    neighbours = np.array([[other for other in range(count) if other != one] + [-1] for one in range(count)])
    padded = np.pad(levels, ((0, 0), (0, 0), (48, 32)), constant_values=np.nan)
    for first in range(0, levels.shape[2], 16):
        earlier = [fault for fault in found if fault.day >= first - 48]
        found += find_faults(padded[..., first : first + 80], first - 48, range(first, first + 16), neighbours, earlier)
    return found


class Recorded:
    """A store and its network, of stations S0, S1 and so on along a line, with no flow."""

    def __init__(self, config, stations):
        self.config = load(config)
        self.names = [f"XX.S{number}..BHZ" for number in range(stations)]
        spectra = self.spectra()
        spectra.store.write_root()
        spectra.register(self.names)
        pairs = dict(enumerate(zip(self.names, self.names[1:], strict=False)))
        positions = {name: (35.0, 139 + number / 100) for number, name in enumerate(self.names)}
        ends = {(a, b): (End((a,)), End((b,))) for a, b in pairs.values()}
        self.network = Network(Inventory(Catalog(spectra.store), None), positions, pairs, {}, ends)

    def spectra(self):
        return Spectra(Store(self.config.store), self.config)

    def health(self):
        return recorded_health(self.spectra(), self.network, print)

    def write(self, first, levels):
        """`levels[station, part, day]`, from the date `first`. Its periods are replaced."""
        spectra, days = self.spectra(), range(to_day(first), to_day(first) + levels.shape[2])
        frequency_hz, rng = power_frequencies(with_skirts(spectra.segments.band_hz)), np.random.default_rng(0)
        for period in periods(days):
            noise, ledger = {}, {}
            for day in (day for day in period.days if day in days):
                for name, level in zip(self.names, levels[..., day - days.start], strict=True):
                    noise[spectra.rows[name], day] = DayNoise(rng.normal(-120, 5, len(frequency_hz)), level, True)
                    ledger[name, day] = ChannelDay({f"{name}.{day}": day}, [], day, day, "f" * 23, 86_400)
            spectra.noise.write(period, spectra.noise.empty(period, len(self.names), frequency_hz), noise)
            spectra.write_ledger(period, ledger)
