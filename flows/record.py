"""The stored correlations as they are to be measured: their days, and each pair's eras."""

from dataclasses import dataclass, replace
from functools import reduce
from operator import or_

from ..config.days import label, overlap, to_date, to_day
from ..config.errors import CodawatchError, SettingsError
from ..storage.health import Finding
from ..storage.results import Mark
from ..storage.seals import Seals
from .dispatch import Dispatcher
from .eras import PairEra, Stored, pair_eras
from .found_history import find_events
from .network import Network
from .run import Run
from .stated_history import stated_history
from .verdicts import Verdicts


@dataclass(frozen=True)
class Record:
    """`digests[day][block]` changes with the correlations. `findings` and `notes` are about the stations' histories."""

    days: range
    digests: dict[int, list[int]]
    stored: Stored
    pairs: list[PairEra]
    findings: list[Finding]
    notes: dict[str, list[str]]
    marks: list[Mark]


def read_record(run: Run, network: Network, seals: Seals, dispatcher: Dispatcher) -> Record:
    digests = {
        day: digests
        for period, seal in seals.items()
        for day, digests in zip(period.days, seal.digests, strict=True)
        if any(digests)
    }
    days = _days(run, digests)
    rows = reduce(or_, (int(seal.rows, 16) for period, seal in seals.items() if overlap(period.days, days)))
    network = replace(network, pairs={row: pair for row, pair in network.pairs.items() if rows >> row & 1})
    stored = Stored(run, seals, days)
    stated = stated_history(run, network, stored, days)
    if not (pairs := pair_eras(network, stated.history, stored)):
        raise SettingsError(f"--as-of: there is no correlation from {label(days[0], days[-1])}.")

    history, findings = stated.history, stated.findings
    if events := find_events(run, dispatcher, pairs, digests, days):
        verdicts = Verdicts(events, pairs, network, days)
        history, findings = verdicts.added_to(history), sorted([*findings, *verdicts.findings])
        pairs = pair_eras(network, history, stored)
    marks = {Mark(network.station(end), day, "epoch") for end, own in history.ends.items() for day in own.changes}
    for row, own in history.pairs.items():
        marks |= {Mark(network.station(end), day, "epoch") for end in network.pairs[row] for day in own.changes}
    marks |= {*stated.marks, *dropped_marks(run)}
    return Record(days, digests, stored, pairs, findings, stated.notes, sorted(marks))


def dropped_marks(run: Run) -> list[Mark]:
    return [Mark(drop.station, drop.first, f"dropped to {drop.last}") for drop in run.dropped.drops]


def _days(run: Run, digests: dict[int, list[int]]) -> range:
    as_of = run.request.as_of
    if not digests:
        if run.dropped.drops:
            raise CodawatchError("No correlation is left outside the days that were dropped: see `codawatch status`.")
        dates = " in the dates asked for" if run.request.start or run.request.end else ""
        raise CodawatchError(
            f"No correlation could be made{dates}: no two neighbouring stations share a whole segment of "
            f"preprocess.segment_s ({run.config.preprocess.segment_s:g} s). "
            "`codawatch status` shows what each has recorded."
        )
    first, last = min(digests), max(digests)
    if as_of is None:
        return range(first, last + 1)
    if to_day(as_of) < first:
        raise SettingsError(f"--as-of {as_of} is before the record, which starts on {to_date(first)}.")
    velocity, last = run.config.velocity, min(last, to_day(as_of))
    return range(max(first, last - velocity.reference_days + 1) if velocity.reference == "sliding" else first, last + 1)
