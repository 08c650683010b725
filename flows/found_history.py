"""The breaks that no metadata state: found in the correlations, and laid to a sensor."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from ..config.days import label, overlap
from ..config.digest import digest
from ..science.history.blame import Event, blame
from ..science.history.breaks import Break, reach_s
from ..storage.pieces import Piece, complete_pieces, discard_except
from ..tasks.breaks import LOOK_BACK_DAYS, MARGIN_DAYS, Span, Watched, breaks
from .dispatch import Dispatcher, Incomplete, Work, blocks_label
from .eras import PairEra
from .run import Run

# Spans start on multiples of this, so that they stay as they are while the record grows.
_SPAN_DAYS = 64
# Raise it when a change of code alters what is found.
_RULES = 1


def find_events(
    run: Run, dispatcher: Dispatcher, eras: Sequence[PairEra], digests: Mapping[int, list[int]], record: range
) -> list[Event]:
    """Their pairs are indices into `eras`. `digests[day][block]` is from the seals."""
    # An autocorrelation has no sign to lose, and moving stacks have no sudden day.
    watched = [i for i, pair in enumerate(eras) if pair.ends[0] != pair.ends[1] and run.config.source.stack_days == 1]
    spans = _examine(run, dispatcher, eras, watched, digests, record)
    found = defaultdict(list)
    where: dict[tuple[int, int], tuple[str, int]] = {}
    for span, indices in spans:
        for index, row in Piece(run.store, span.path).attrs["breaks"]:
            found[indices[index]].append(Break(*row))
        where |= {(pair, span.days.start): (span.path, index) for index, pair in enumerate(indices)}
    steady = cache(lambda path: Piece(run.store, path)["steady"])

    def is_steady(pair: int, one: Break) -> bool:
        path, index = where.get((pair, one.day - one.day % _SPAN_DAYS), ("", 0))
        return bool(path and steady(path)[index, one.day % _SPAN_DAYS] >> one.scale & 1)

    return blame(found, {index: eras[index].ends for index in watched}, is_steady)


def _examine(
    run: Run,
    dispatcher: Dispatcher,
    eras: Sequence[PairEra],
    watched: list[int],
    digests: Mapping[int, list[int]],
    record: range,
) -> list[tuple[Span, list[int]]]:
    folder, rows = f"breaks/{run.identities.correlations}", run.correlations.block_rows
    run.store.ensure_group(folder, {"settings": run.correlation_settings})
    by_block = defaultdict(list)
    for index in watched:
        by_block[eras[index].row // rows].append(index)
    spans = []
    for block, indices in by_block.items():
        inputs = np.array([digests[day][block] if day in digests else 0 for day in record], np.int64)
        reaches = [reach_s(eras[index].distance_km, run.config.preprocess.band_hz) for index in indices]
        for start in range(record.start - record.start % _SPAN_DAYS, record.stop, _SPAN_DAYS):
            days = range(start, start + _SPAN_DAYS)
            read = overlap(range(start - LOOK_BACK_DAYS, days.stop + MARGIN_DAYS), record)
            if inputs[max(0, start - record.start) : days.stop - record.start].any():
                cut = cache(lambda era, read=read: era.within(read))
                own = [(i, Watched(eras[i].row, r, cut(eras[i].era))) for i, r in zip(indices, reaches, strict=True)]
                own = [(index, pair) for index, pair in own if pair.era.spans]
                held = inputs[read.start - record.start : read.stop - record.start].tobytes().hex()
                name = digest(_RULES, run.config.clock.max_shift_s, repr(tuple(pair for _, pair in own)), days, held)
                spans += [(Span(f"{folder}/{name}", tuple(p for _, p in own), days), [i for i, _ in own])] * bool(own)

    def name_of(some: Sequence[Span]) -> str:
        days = overlap(range(min(s.days.start for s in some), max(s.days.stop for s in some)), record)
        return f"{label(days[0], days[-1])}, {blocks_label([span.pairs[0].row // rows for span in some])}"

    work: Work[Span, None] = Work("stretch", breaks, lambda span: 0.05 + 1e-3 * len(span.pairs), name_of, lambda _: 0)
    done = complete_pieces(run.store, folder)
    if not dispatcher.complete(work, [span for span, _ in spans if span.path not in done]):
        raise Incomplete
    if not run.request.as_of:
        discard_except(run.store, folder, {span.path for span, _ in spans})
    return spans
