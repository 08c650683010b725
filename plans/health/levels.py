"""What the daily noise levels show: channels that are dead or noisy, and steps in gain."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ...config.digest import digest
from ...config.phrases import Warn
from ...science.health.faults import STEP_DAYS, Fault, find_faults
from ...science.health.neighbours import nearest
from ...science.health.power import PARTS, part_edges
from ...storage.health import Span, day_runs
from ...storage.periods import Period, periods
from ...storage.spectra import Spectra
from ..network.pairs import Network

_HISTORY_DAYS = 45
_NEIGHBOURS = 8


class LevelHealth:
    """`faults` must hold those of the earlier periods before it judges the next. Channels are rows of the spectra."""

    def __init__(self, spectra: Spectra, network: Network, warn: Warn) -> None:
        self._spectra, self._warn = spectra, warn
        self._neighbours = _neighbours(spectra.rows, network)
        self._levels = lru_cache(maxsize=6)(self._read)
        self.identity = digest(self._neighbours.tolist())
        self.faults: dict[Period, list[Fault]] = {}

    @staticmethod
    def window(period: Period) -> list[Period]:
        """The periods from which one is judged."""
        return list(periods(range(period.days.start - _HISTORY_DAYS, period.days.stop + 1)))

    def earlier(self, period: Period) -> list[Fault]:
        before = (fault for each in self.window(period) if each < period for fault in self.faults.get(each, ()))
        return [fault for fault in before if fault.kind != "noise"]

    def _read(self, period: Period) -> tuple[np.ndarray, np.ndarray]:
        if noise := self._spectra.stored_noise(period, self._warn):
            return noise.level_db, noise.in_counts
        shape = len(self._neighbours), len(period.days)
        return np.full((*shape, PARTS), np.nan, np.float32), np.zeros(shape, bool)

    def judge(self, period: Period) -> list[Fault]:
        window = self.window(period)
        level, in_counts = (np.concatenate(some, axis=1) for some in zip(*map(self._levels, window), strict=True))
        # Counts and ground motion cannot be compared, so a channel is judged in what most of the period has.
        own_level, own_in_counts = self._levels(period)
        mostly_counts = 2 * (own_in_counts & ~np.isnan(own_level[..., 0])).sum(1) > (~np.isnan(own_level[..., 0])).sum(
            1
        )
        level[in_counts != mostly_counts[:, None]] = np.nan
        first = window[0].days.start
        return find_faults(level.transpose(0, 2, 1), first, period.days, self._neighbours, self.earlier(period))

    def spans(self) -> Iterator[Span]:
        channels, edges = list(self._spectra.rows), part_edges(self._spectra.config.preprocess.band_hz)
        alike = defaultdict(list)
        for fault in (fault for period in sorted(self.faults) for fault in self.faults[period]):
            alike[channels[fault.channel], fault.kind, fault.db > 0].append(fault)
        for (channel, kind, is_above), faults in alike.items():
            for run in day_runs([fault.day for fault in faults]):
                first, last = faults[run.start].day, faults[run.stop - 1].day
                middle = sorted(faults[run], key=lambda fault: fault.db)[(run.stop - run.start) // 2]
                text = f"is {abs(middle.db):.0f} dB {'above' if is_above else 'below'} its usual level"
                if kind == "gain":
                    text = f"has stepped in gain by {middle.db:+.0f} dB"
                    yield Span(first, first + STEP_DAYS - 1, channel, "response", text)
                elif kind == "noise":
                    low, high = edges[middle.part : middle.part + 2]
                    yield Span(first, last, channel, "noise", f"{text} at {_hz(low)} to {_hz(high)} Hz")
                else:
                    yield Span(first, last, channel, "dead", text)


def _hz(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"


def _neighbours(rows: dict[str, int], network: Network) -> np.ndarray:
    """For each row, those of the nearest other stations' channels, vertical or horizontal as it is; or -1."""
    where = {network.station(name): position for name, position in network.positions.items()}
    found = np.full((len(rows), _NEIGHBOURS), -1)
    turned = {c for both in network.ends.values() for end in both if end.direction for c in end.channels}
    for vertical in (True, False):
        channels = [channel for channel in network.channels if (channel not in turned) == vertical]
        if channels:
            stations, own = [network.station(c) for c in channels], np.array([rows[c] for c in channels])
            latitude, longitude = np.array([where[station] for station in stations]).T
            near = nearest(latitude, longitude, np.unique(stations, return_inverse=True)[1], _NEIGHBOURS)
            found[own] = np.where(near >= 0, own[near], -1)
    return found
