"""Which spans of days to search for breaks that no metadata state; and the sensors that those are laid to."""

from collections import defaultdict
from functools import cache

import numpy as np

from ..config.days import overlap
from ..config.digest import digest
from ..config.settings import Config
from ..science.history.blame import Event, blame
from ..science.history.breaks import Break, reach_s
from ..storage.outputs import Output
from ..storage.store import Store
from ..tasks.units import LOOK_BACK_DAYS, MARGIN_DAYS, Span, Watched
from .history.record import Record

# Spans start on multiples of this, so that they stay as they are while the record grows.
_SPAN_DAYS = 64
# Raise it when a change of code alters what is found.
_RULES = 1


def _watched(config: Config, record: Record) -> list[int]:
    """An autocorrelation has no sign to lose, and moving stacks have no sudden day."""
    return [i for i, pair in enumerate(record.pairs) if pair.ends[0] != pair.ends[1] and config.source.stack_days == 1]


def plan_spans(config: Config, record: Record, block_rows: int, folder: str) -> list[tuple[Span, list[int]]]:
    """Each with the indices of its pairs in the record."""
    eras, digests, whole = record.pairs, record.digests, record.days
    by_block = defaultdict(list)
    for index in _watched(config, record):
        by_block[eras[index].row // block_rows].append(index)
    spans = []
    for block, indices in by_block.items():
        inputs = np.array([digests[day][block] if day in digests else 0 for day in whole], np.int64)
        reaches = [reach_s(eras[index].distance_km, config.preprocess.band_hz) for index in indices]
        for start in range(whole.start - whole.start % _SPAN_DAYS, whole.stop, _SPAN_DAYS):
            days = range(start, start + _SPAN_DAYS)
            read = overlap(range(start - LOOK_BACK_DAYS, days.stop + MARGIN_DAYS), whole)
            if inputs[max(0, start - whole.start) : days.stop - whole.start].any():
                cut = cache(lambda era, read=read: era.within(read))
                own = [(i, Watched(eras[i].row, r, cut(eras[i].era))) for i, r in zip(indices, reaches, strict=True)]
                own = [(index, pair) for index, pair in own if pair.era.spans]
                held = inputs[read.start - whole.start : read.stop - whole.start].tobytes().hex()
                name = digest(_RULES, config.clock.max_shift_s, repr(tuple(pair for _, pair in own)), days, held)
                spans += [(Span(f"{folder}/{name}", tuple(p for _, p in own), days), [i for i, _ in own])] * bool(own)
    return spans


def found_events(config: Config, record: Record, store: Store, spans: list[tuple[Span, list[int]]]) -> list[Event]:
    """Once the spans have been searched."""
    found = defaultdict(list)
    where: dict[tuple[int, int], tuple[str, int]] = {}
    for span, indices in spans:
        for index, row in Output(store, span.path).attrs["breaks"]:
            found[indices[index]].append(Break(*row))
        where |= {(pair, span.days.start): (span.path, index) for index, pair in enumerate(indices)}
    steady = cache(lambda path: Output(store, path)["steady"])

    def is_steady(pair: int, one: Break) -> bool:
        path, index = where.get((pair, one.day - one.day % _SPAN_DAYS), ("", 0))
        return bool(path and steady(path)[index, one.day % _SPAN_DAYS] >> one.scale & 1)

    return blame(found, {index: record.pairs[index].ends for index in _watched(config, record)}, is_steady)
