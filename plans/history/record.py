"""The stored correlations as they are to be measured: their days, and each pair's eras."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_

from ...config.days import label, overlap, to_date, to_day
from ...config.errors import CodawatchError, SettingsError
from ...config.request import Request
from ...science.history.blame import Event
from ...storage.correlations import Correlations
from ...storage.dropped import Dropped
from ...storage.health import Finding
from ...storage.results import Mark
from ...storage.spectra import Spectra
from ...storage.summaries import PeriodSummaries
from ..network.pairs import Network
from .applied_azimuths import AppliedAzimuths
from .eras import History, PairEra, Stored, pair_eras
from .stated import stated_history
from .verdicts import Verdicts


@dataclass(frozen=True)
class Record:
    """`digests[day][block]` changes with the correlations. `findings` and `notes` are about the stations' histories.

    `stacks` are those of the `days` by the calendar, from the first with data to the last.
    """

    network: Network
    summaries: PeriodSummaries
    days: range
    stacks: range
    digests: dict[int, list[int]]
    stored: Stored
    history: History
    pairs: list[PairEra]
    findings: list[Finding]
    notes: dict[str, list[str]]
    marks: list[Mark]

    def with_events(self, events: Sequence[Event]) -> "Record":
        """With the breaks that only the data show."""
        history, findings, pairs = self.history, self.findings, self.pairs
        network = _correlated(self.network, self.summaries, self.days)
        if events:
            verdicts = Verdicts(events, pairs, network, self.days)
            history, findings = verdicts.added_to(history), sorted([*findings, *verdicts.findings])
            pairs = pair_eras(network, history, self.stored)
        marks = {Mark(network.station(end), day, "epoch") for end, own in history.ends.items() for day in own.changes}
        for row, own in history.pairs.items():
            marks |= {Mark(network.station(end), day, "epoch") for end in network.pairs[row] for day in own.changes}
        return replace(self, history=history, pairs=pairs, findings=findings, marks=sorted(marks | set(self.marks)))


def stated_record(
    request: Request, network: Network, summaries: PeriodSummaries, spectra: Spectra, correlations: Correlations
) -> Record:
    """By the metadata alone."""
    digests = {
        day: digests
        for period, summary in summaries.items()
        for day, digests in zip(period.days, summary.digests, strict=True)
        if any(digests)
    }
    days = _days(request, correlations.dropped, digests)
    correlated, stored = _correlated(network, summaries, days), Stored(correlations, summaries, days)
    stated = stated_history(spectra, AppliedAzimuths(correlations, network), correlated, stored, days)
    if not (pairs := pair_eras(correlated, stated.history, stored)):
        raise SettingsError(f"--as-of: there is no correlation from {label(days[0], days[-1])}.")
    marks = [*stated.marks, *dropped_marks(correlations.dropped)]
    stacks = _stacks(correlations, days, digests)
    return Record(
        network, summaries, days, stacks, digests, stored, stated.history, pairs, stated.findings, stated.notes, marks
    )


def _stacks(stored: Correlations, days: range, digests: dict[int, list[int]]) -> range:
    def with_data(day: int) -> list[int]:
        """All of them, on a day that has none."""
        own = stored.calendar.stacks(range(day, day + 1))
        blocks = [block for block, has_any in enumerate(digests.get(day, ())) if has_any and stored.short]
        found = {own[at] for block in blocks for at in stored.stack_segments(own, block).nonzero()[0].tolist()}
        return sorted(found or own)

    return range(with_data(days[0])[0], with_data(days[-1])[-1] + 1)


def _correlated(network: Network, summaries: PeriodSummaries, days: range) -> Network:
    rows = reduce(or_, (int(summary.rows, 16) for period, summary in summaries.items() if overlap(period.days, days)))
    return replace(network, pairs={row: pair for row, pair in network.pairs.items() if rows >> row & 1})


def dropped_marks(dropped: Dropped) -> list[Mark]:
    return [Mark(drop.station, drop.first, f"dropped to {drop.last}") for drop in dropped.drops]


def _days(request: Request, dropped: Dropped, digests: dict[int, list[int]]) -> range:
    as_of = request.as_of
    if not digests:
        if dropped.drops:
            raise CodawatchError("No correlation is left outside the days that were dropped: see `codawatch status`.")
        dates = " in the dates asked for" if request.start or request.end else ""
        raise CodawatchError(
            f"No correlation could be made{dates}: no two neighbouring stations share a whole segment of "
            f"preprocess.segment_s ({request.config.preprocess.segment_s:g} s). "
            "`codawatch status` shows what each has recorded."
        )
    first, last = min(digests), max(digests)
    if as_of is None:
        return range(first, last + 1)
    if to_day(as_of) < first:
        raise SettingsError(f"--as-of {as_of} is before the record, which starts on {to_date(first)}.")
    velocity, last = request.config.velocity, min(last, to_day(as_of))
    return range(max(first, last - velocity.reference_days + 1) if velocity.reference == "sliding" else first, last + 1)
