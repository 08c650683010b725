"""The end of a run: the report of what was left out, and the manifest that publishes the update."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace
from datetime import UTC, datetime

from ..config.days import to_date
from ..storage.health import Finding
from ..storage.pieces import Piece
from ..storage.results import Manifest, collect_garbage, read_manifest, write_manifest
from ..storage.seals import Seals
from .alerting import with_alerts
from .clock_report import clock_report
from .dispatch import Dispatcher
from .network import Network
from .phrases import and_more, counted
from .publishing import Measured
from .repair import seal_published
from .run import Run
from .unusable import unusable_pairs, why_unusable, without_value

_NOTABLE_PULL = 0.15


def report_network(run: Run, network: Network, seals: Seals) -> None:
    uncorrected: Counter[str] = Counter()
    for seal in seals.values() if run.config.preprocess.response else ():
        uncorrected.update(seal.uncorrected)
    notes = {}
    for channel in sorted(set(network.channels) & set(uncorrected)):
        problems = [epoch["response_problem"] for epoch in network.stations.of_channel(channel)]
        why = next(
            (f"its response is malformed or incomplete: {problem}" for problem in problems if problem),
            "no response is known",
        )
        notes[channel] = f"not corrected for the instrument on {counted(uncorrected[channel], 'day')}: {why}"
    lost, beyond_reach = sum(s.lost for s in seals.values()), sum(s.beyond_reach for s in seals.values())
    run.report(channels=network.channels, notes=notes, lost=lost, beyond_reach=beyond_reach)
    if network.skipped:
        channel, why = min(network.skipped.items())
        run.warn(f"{counted(len(network.skipped), 'channel')} left out: {channel}, {why}{and_more(network.skipped)}.")
    if notes:
        run.warn(
            f"{counted(len(notes), 'channel')} had days with no instrument response: {min(notes)}{and_more(notes)}."
        )
    if lost:
        run.warn(f"{counted(lost, 'daily correlation')} were damaged, and their recordings are gone.")
    if beyond_reach > lost:
        run.warn(
            f"{counted(beyond_reach - lost, 'daily correlation')} could not be added or updated, because the other "
            "station's recordings and spectra are gone."
        )


def commit(
    run: Run, dispatcher: Dispatcher, measured: Measured, silent: dict[str, int], health: Sequence[Finding] = ()
) -> Manifest:
    """`health` is what the recordings show. What the correlations show is added here."""
    store, before = run.store, read_manifest(run.store, run.identities.result)
    network, years = (
        Piece(store, measured.groups["network"][0]),
        [Piece(store, p) for p in measured.groups.get("pairs", ())],
    )
    clocks, clock_findings = clock_report(store, measured.groups.get("stations", []), run.config.clock)
    manifest = Manifest(
        result=run.identities.result,
        settings=run.settings,
        identities=asdict(run.identities),
        as_of=run.request.as_of.isoformat() if run.request.as_of else None,
        updated=datetime.now(UTC).isoformat(timespec="seconds"),
        first_day=measured.days[0],
        last_day=measured.days[-1],
        stations=network.arrays["station"].shape[0],
        pairs=network.arrays["pair"].shape[0],
        days_needed=0 if years else run.config.velocity.current - len(measured.days),
        measurements=sum(year.attrs["measurements"] for year in years),
        trusted=sum(year.attrs["trusted"] for year in years),
        unusable=unusable_pairs(network, years),
        no_value=without_value(run.config, network, years, measured),
        groups=measured.groups,
        silent=silent,
        clocks=clocks,
        doubted=sum(year.attrs["newest_doubted"] for year in years[-1:]),
        health=sorted([*health, *clock_findings]),
        sources=measured.sources,
        marks=list(measured.marks),
    )
    manifest = with_alerts(run, dispatcher, manifest, before)
    if silent:
        name, day = min(silent.items())
        run.warn(f"{counted(len(silent), 'station')} silent: {name}, since {to_date(day)}{and_more(silent)}.")
    if manifest.clocks:
        name, error = max(manifest.clocks.items(), key=lambda item: abs(item[1]))
        remedy = (
            "It was corrected"
            if run.config.clock.correct
            else "Its pairs are flagged until clock.correct = true takes that out"
        )
        run.warn(f"The clock of {name} is off by {error:+.2f} s{and_more(manifest.clocks)}. {remedy}.")
    for text in why_unusable(manifest):
        run.warn(text)
    if manifest.doubted:
        run.warn(f"On the newest day, {counted(manifest.doubted, 'pair')} may be wrong: see their flags.")
    if before and replace(manifest, updated=before.updated, superseded=before.superseded) == before:
        manifest = before
    else:
        manifest = replace(manifest, superseded=sorted(set(before.pieces if before else ()) - set(manifest.pieces)))
        write_manifest(store, manifest)
    if years and (pull := years[-1].attrs["newest_pull"]) > _NOTABLE_PULL:
        run.warn(
            f"The reference is still noisy, so changes read about {pull:.0%} too small; the errors allow for that. "
            "With velocity.leave_out = true, they read in full."
        )
    collect_garbage(store, manifest)
    seal_published(run, manifest.pieces)
    return manifest
