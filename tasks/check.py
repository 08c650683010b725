"""Check: make a period's records agree with the correlations that are really there."""

import numpy as np

from ..runtime.batch import Batch, stage_task
from ..storage.correlations import LOST, OUTDATED, Correlations
from ..storage.layout import Damaged
from ..storage.periods import Period
from ..storage.spectra import Spectra


@stage_task
def check(batch: Batch[tuple[Period, int]]) -> int:
    """Returns how many correlations were found missing or corrupt."""
    store = batch.store()
    stored, spectra = Correlations.of(store, batch.config), Spectra(store, batch.config)
    return sum(_reconcile(stored, spectra, period, block) for period, block in batch.units)


def _reconcile(stored: Correlations, spectra: Spectra, period: Period, block: int) -> int:
    try:
        record, sound = stored.record(period, block), True
    except Damaged:
        record, sound = stored.empty_record(), False
    present = np.zeros(record.segments.shape, bool)
    for index, day in enumerate(period.days):
        try:
            present[index] = ~np.isnan(_whole_day(stored, day, block)[:, 0])
        except Damaged as damage:
            stored.quarantine(damage)

    lost = (record.segments > 0) & ~present
    record.inputs[lost], record.segments[lost] = LOST, 0
    # A whole chunk without a record is kept: its inputs may be gone. It is computed again if they are not.
    unrecorded = np.argwhere(present & (record.segments == 0))
    ledger = spectra.ledger(period) if len(unrecorded) else {}
    usual = int(record.segments.max()) or (len(spectra.segments.starts) if ledger else 1)
    for index, row in unrecorded:
        if block * stored.block_rows + row >= len(stored.pairs):
            continue
        ends = [ledger.get((end, period.days[index])) for end in stored.pairs[block * stored.block_rows + row]]
        # Imported and rotated pairs have no entries of their own.
        shared = (ends[0].bits & ends[1].bits).bit_count() if ends[0] and ends[1] else 0
        record.inputs[index, row], record.segments[index, row] = (OUTDATED, shared or usual)
    if lost.any() or len(unrecorded) or not sound:
        stored.write_record(period, block, record)
    return int(lost.sum())


def _whole_day(stored: Correlations, day: int, block: int) -> np.ndarray:
    """With short stacks, those are what counts, and their mean can be made again."""
    stacks = stored.short.salvage_day(day, block) if stored.short else None
    try:
        return next(stored.read_days([day], block))
    except Damaged:
        if stacks is None:
            raise
        stored.write_day(day, block, daily := stacks.daily())
        return daily
