"""What the last look at each period found, so that a run need not look again at years that have not changed."""

import zlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from .correlations import LOST, Correlations, seals_record
from .periods import Period
from .spectra import Ledger
from .store import Store


@dataclass(frozen=True)
class PeriodSummary:
    """`plan` fingerprints what the period was planned from, and `objects` its chunks when it was done.

    `digests[day][block]` changes with the correlations in use, and is zero if there are none.
    Bit n of `rows`, in hex, says whether row n has any.
    `uncorrected` counts, by channel, the days that were processed with no response. `newest` is each channel's
    last usable day in the period, or -1, and `coverage` fingerprints the segments that were used.
    """

    plan: str
    objects: int
    digests: list[list[int]]
    rows: str
    lost: int
    beyond_reach: int
    uncorrected: dict[str, int]
    newest: list[int]
    coverage: int

    @classmethod
    def of(
        cls, stored: Correlations, period: Period, rows: list[int], ledger: Ledger, channels: Iterable[str]
    ) -> "PeriodSummary":
        """The caller adds `plan`, `objects` and `beyond_reach`."""
        record = stored.period_record(period)
        in_use = np.zeros(record.inputs.shape[1], bool)
        in_use[rows] = True
        state = np.where(in_use & (record.segments > 0), record.inputs + record.segments, 0)
        if stored.dropped.within(period.days):
            state[:, : len(stored.pairs)][stored.dropped.mask(period.days, stored.pairs)] = 0
            ledger = {key: day for key, day in ledger.items() if not stored.dropped.holds(*key)}
        by_block = state.reshape(len(state), -1, stored.block_rows)
        usable = sorted(key for key, day in ledger.items() if day.bits)
        newest = {channel: day - period.days.start for channel, day in usable}
        return cls(
            plan="",
            objects=0,
            digests=[[zlib.crc32(block.tobytes()) + 1 if block.any() else 0 for block in day] for day in by_block],
            rows=np.packbits(state.any(axis=0), bitorder="little").tobytes()[::-1].hex(),
            lost=int((in_use & (record.inputs == LOST)).sum()),
            beyond_reach=0,
            uncorrected=dict(Counter(key[0] for key in usable if not ledger[key].is_corrected)),
            newest=[newest.get(channel, -1) for channel in channels],
            coverage=zlib.crc32(repr(sorted((key, day.accepted) for key, day in ledger.items())).encode()),
        )


class PeriodSummaries(dict[Period, PeriodSummary]):
    def __init__(self, store: Store, identity: str) -> None:
        self._store = store
        self._name = seals_record(identity)
        super().__init__(
            {
                Period.named(name): PeriodSummary(**summary)
                for name, summary in store.records.read(self._name, {}).items()
            }
        )

    def reopen(self, period: Period) -> None:
        """Have a period planned again."""
        if period in self:
            self[period] = replace(self[period], plan="")

    def save(self) -> None:
        self._store.check_lock()
        self._store.records.write(self._name, {period.name: vars(summary) for period, summary in self.items()})
