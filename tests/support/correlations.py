"""Stores that are filled with simulated daily correlations, for records too long to simulate as waveforms."""

import numpy as np

from codawatch.config.days import to_day
from codawatch.config.loading import load
from codawatch.science.maps.geometry import distance_km, neighbourly_order, select_pairs
from codawatch.science.numerics.taper import ramp
from codawatch.storage.catalog import Catalog
from codawatch.storage.correlations import FIRST_IDENTITY, Correlations
from codawatch.storage.identity import correlation_settings
from codawatch.storage.periods import periods
from codawatch.storage.store import Store


def band_noise(rng, shape, lag_s):
    """Noise of unit RMS from 0.1 to 0.9 Hz."""
    length = 1 << len(lag_s).bit_length()
    frequency = np.fft.rfftfreq(length, lag_s[1] - lag_s[0])
    window = ramp(frequency, 0.1, 0.15) * ramp(frequency, 0.9, 0.78)
    spectrum = rng.standard_normal((*shape, 2 * len(window)), np.float32).view(np.complex64) * window
    noise = np.fft.irfft(spectrum, length)[..., : len(lag_s)]
    return noise / noise.std()


class Seeded:
    """The pairs that the settings choose among `positions`, a mapping from channel id to (latitude, longitude)."""

    def __init__(self, config, positions):
        self.config = load(config)
        self.store = Store(self.config.store)
        self.stored = Correlations.of(self.store, self.config)
        self.positions = positions
        names, where = sorted(positions), np.array([positions[name] for name in sorted(positions)])
        ends = np.array(
            select_pairs(*where.T, self.config.correlate.max_distance_km, self.config.correlate.min_neighbours)
        )
        ends = ends[neighbourly_order(*where[ends].mean(axis=1).T, self.stored.block_rows)]
        self.pairs = [(names[a], names[b]) for a, b in ends]
        self.distance_km = distance_km(*where[ends[:, 0]].T, *where[ends[:, 1]].T)
        self.lag_s = self.stored.lag_s

    def write(self, first, count, make, rate_hz=5.0):
        """`make(rows, day numbers)` gives `[row, day, lag]`, with NaN for a missing day."""
        stored, settings = self.stored, correlation_settings(self.config)
        days = range(to_day(first), to_day(first) + count)
        self.store.write_root()
        catalog = Catalog(self.store)
        for name, position in self.positions.items():
            catalog.channels[name] = {
                "first": days[0],
                "last": days[-1],
                "rate_hz": rate_hz,
                "position": list(position),
            }
        catalog.write_channels()
        stored.register([pair for pair in self.pairs if not stored.pairs], settings)
        for period in periods(days):
            stored.prepare(period.year, settings)
            some = [day for day in period.days if day in days]
            for block in stored.blocks:
                rows = np.arange(len(self.pairs))[block * stored.block_rows :][: stored.block_rows]
                values, record = make(rows, np.array(some) - days[0]), stored.record(period, block)
                for column, day in enumerate(some):
                    present = ~np.isnan(values[:, column, 0])
                    stored.write_day(day, block, values[:, column])
                    record.segments[day - period.days[0], : len(rows)] = 95 * present
                    record.inputs[day - period.days[0], : len(rows)] = FIRST_IDENTITY * present
                stored.write_record(period, block, record)
