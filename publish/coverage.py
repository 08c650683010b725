"""How much of each channel's days was used, and why the rest was not."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..config.days import ALL_DAYS, overlap
from ..storage.dropped import impossible_days
from ..storage.spectra import Spectra


@dataclass(frozen=True)
class Coverage:
    """`share[channel, day]` is the share of segments used, and NaN where there was no data at all.

    `rejections[channel, reason]` lists the days on which something was rejected.
    """

    channels: list[str]
    days: range
    share: np.ndarray
    rejections: dict[tuple[str, str], list[int]]

    @classmethod
    def of(cls, spectra: Spectra, within: range = ALL_DAYS) -> "Coverage":
        within = overlap(within, range(ALL_DAYS.start, impossible_days().start))
        periods = [period for period in spectra.ledger_periods() if overlap(period.days, within)]
        channels = sorted(spectra.rows)
        row = {channel: i for i, channel in enumerate(channels)}
        days = range(periods[0].days.start, periods[-1].days.stop) if periods else range(0)
        share = np.full((len(channels), len(days)), np.nan, np.float32)
        rejections = defaultdict(list)
        for period in periods:
            for (channel, day), state in spectra.ledger(period).items():
                if day in within:
                    share[row[channel], day - days.start] = state.bits.bit_count() / len(spectra.segments.starts)
                    for reason in state.reasons:
                        rejections[channel, reason].append(day)
        seen = np.flatnonzero(~np.isnan(share).all(axis=0))
        span = slice(seen[0], seen[-1] + 1) if len(seen) else slice(0, 0)
        return cls(channels, days[span], share[:, span], dict(sorted(rejections.items())))
