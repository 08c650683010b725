"""The epochs that the metadata state, and what a user should be told of them."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from ...config.days import DAY_S, label, overlap, to_date
from ...science.history.timeline import Timeline, together
from ...science.maps.geometry import distance_km
from ...storage.health import ANEW, EVENT_DAYS, Finding, Kind
from ...storage.results import Mark
from ...storage.spectra import Spectra
from ..health.judged import ledger_entries
from ..inventory import Inventory
from ..network.components import End
from ..network.corrections import borrowed, in_force
from ..network.pairs import Network
from .applied_azimuths import AppliedAzimuths
from .eras import Epoch, History, Stored
from .leftovers import Leftover, Leftovers, turned_by


@dataclass(frozen=True)
class Stated:
    """`notes` are by channel."""

    history: History
    findings: list[Finding]
    notes: dict[str, list[str]]
    marks: list[Mark]


def stated_history(
    spectra: Spectra, applied: AppliedAzimuths, network: Network, stored: Stored, record: range
) -> Stated:
    settings, inventory = spectra.config.preprocess, network.inventory
    is_recorded = not spectra.config.source.is_imported
    leftovers = Leftovers(settings, inventory, ledger_entries(spectra)[0] if is_recorded else ())
    left = {channel: leftovers.of_channel(channel) for channel in network.channels}
    turned = {b: turned_by(inventory.orientations.azimuths(b), done) for b, done in applied.items()}
    ends: dict[str, End] = {}
    rows: dict[str, list[int]] = defaultdict(list)
    for row, pair in network.pairs.items():
        for name, end in zip(pair, network.ends[pair], strict=True):
            ends[name] = end
            for key in {name, *end.channels}:
                rows[key].append(row)

    def has_data(name: str, days: range) -> bool:
        return any(stored.has_any(row, [days]) for row in rows[name])

    histories, findings = {}, set()
    for name, end in ends.items():
        stays = network.moved.get(name) or Timeline((network.positions[name],))
        upright = inventory.orientations.is_vertical(name) if is_recorded and not end.direction else Timeline((True,))
        parts = [left[channel] for channel in end.channels] + [turned[end.channels] for _ in end.channels[1:]]
        if (epochs := together(stays, upright, *parts).map(_epoch)).changes:
            histories[name] = epochs
            held = [(days, epoch) for days, epoch in epochs.spans() if epoch.position and has_data(name, days)]
            for (_, before), (days, after) in pairwise(held):
                if change := _change(name, before, after):
                    last = min(days.start + EVENT_DAYS, record.stop) - 1
                    findings.add(Finding(days.start, last, network.station(name), *change))

    notes = defaultdict(list)
    for channel, own in (*left.items(), *((both[0], own) for both, own in turned.items())):
        spans = [
            overlap(days, record) for days, is_outdated in own.map(lambda one: one.is_outdated).spans() if is_outdated
        ]
        if spans := [days for days in spans if has_data(channel, days)]:
            notes[channel].append(
                f"its metadata call for another correction on {label(spans[0][0], spans[-1][-1])}, but those "
                "recordings are gone or outside the run's dates, so their correlations stay as they were made"
            )
    for channel in network.channels if is_recorded else ():
        notes[channel] += _borrowing(inventory, channel, record) if settings.response else []
        if channel in ends and not ends[channel].direction:
            notes[channel] += _on_its_side(inventory, channel, record)
    marks = [Mark(network.station(c), day, name) for c in network.channels for day, name in leftovers.applied[c][1:]]
    return Stated(History(histories), sorted(findings), {channel: own for channel, own in notes.items() if own}, marks)


def _epoch(values: tuple[Any, ...]) -> Epoch:
    """Of a vertical's leftover; or of two horizontals' and their azimuths'."""
    position, is_upright = values[:2]
    left: tuple[Leftover, ...] = values[2:]
    # A rotation mixes the two, so one reversed horizontal makes another coda.
    is_mixed = left[0].flipped != left[:2][-1].flipped
    flipped = left[0].flipped != any(one.flipped for one in left[2:])
    return Epoch(position if is_upright else None, (*(one.kind for one in left), is_mixed), 0, flipped)


def _change(name: str, before: Epoch, after: Epoch) -> tuple[Kind, str] | None:
    assert before.position and after.position
    if before.position != after.position:
        km = float(distance_km(*before.position, *after.position))
        far = f"{km:.1f} km" if km >= 1 else f"{1000 * km:.0f} m"
        return "moved", f"moved by {far}, as its metadata state{ANEW}"
    sensor = name.split(".", 2)[2].lstrip(".")
    if before.instrument[2:-1] != after.instrument[2:-1]:
        return "moved", f"{sensor[:-1]}? is turned by other azimuths than on the days before{ANEW}"
    if before.instrument != after.instrument:
        return "response", f"{sensor} is not corrected to the same response as on the days before{ANEW}"
    return None


def _borrowing(inventory: Inventory, channel: str, record: range) -> list[str]:
    listed, recorded = inventory.stations.of_channel(channel), overlap(inventory.catalog.days(channel), record)
    for day in (recorded[-1], recorded[0]) if recorded else ():
        for epoch in [] if in_force(listed, day) else borrowed(listed, day):
            edge, time_s = ("ends", epoch["end_s"]) if epoch["end_s"] <= day * DAY_S else ("starts", epoch["start_s"])
            return [
                f"the epoch of its response {edge} on {to_date(time_s // DAY_S)}, but it recorded on {to_date(day)}; "
                "that response is kept for the days that no epoch covers"
            ]
    return []


def _on_its_side(inventory: Inventory, channel: str, record: range) -> list[str]:
    recorded = overlap(inventory.catalog.days(channel), record)
    spans = [
        overlap(days, recorded) for days, holds in inventory.orientations.is_vertical(channel).spans() if not holds
    ]
    return [f"it is not vertical on {label(days[0], days[-1])}, so those days are left out" for days in spans if days]
