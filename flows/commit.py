"""The end of a run: the report of what was left out, and the manifest that publishes the update."""

from collections import Counter
from collections.abc import Sequence, Sized
from dataclasses import asdict, replace
from datetime import UTC, datetime

import numpy as np

from ..config.days import to_date
from ..science.outliers import nanmedian
from ..storage.downloads import Downloads
from ..storage.health import Finding
from ..storage.pieces import Piece
from ..storage.results import Manifest, collect_garbage, read_manifest, write_manifest
from ..storage.seals import Seals
from .alerting import with_alerts
from .dispatch import Dispatcher
from .measure import Measured
from .network import Network
from .repair import seal_published
from .run import Run

_NOTABLE_PULL = 0.15
_CLOCK_DAYS = 5


def report_files(run: Run) -> None:
    if not run.days:
        return
    indexed = run.catalog.problems()
    present = run.survey.present([file.token for file in indexed])
    lists = {item.path.removeprefix(f"{run.config.source.path}/") for item in run.station_files}
    files = {f.name: f.problem for f, here in zip(indexed, present, strict=True) if here and f.name not in lists}
    run.report(files=dict(sorted(files.items())))
    if not len(run.survey.tokens) and not run.remote and run.config.source.path:
        run.warn(f"{run.config.source.path} holds no files now. What is stored stays as it is.")
    if refused := Downloads(run.store).refusals() if run.remote else {}:
        run.warn(
            f"{_count(len(refused), 'download')} refused: {min(refused)} is {refused[min(refused)]}{_etc(refused)}."
        )
    if files:
        name, problem = min(files.items())
        run.warn(f"{_count(len(files), 'file')} skipped, wholly or in part: {name} {problem}{_etc(files)}.")


def report_network(run: Run, network: Network, seals: Seals) -> None:
    uncorrected: Counter[str] = Counter()
    for seal in seals.values() if run.config.preprocess.response else ():
        uncorrected.update(seal.uncorrected)
    notes = {}
    for channel in sorted(set(network.channels) & set(uncorrected)):
        problems = [epoch["response_problem"] for epoch in network.stations.of_channel(channel)]
        why = next((f"its response is malformed: {problem}" for problem in problems if problem), "no response is known")
        notes[channel] = f"not corrected for the instrument on {_count(uncorrected[channel], 'day')}: {why}"
    lost, beyond_reach = sum(s.lost for s in seals.values()), sum(s.beyond_reach for s in seals.values())
    run.report(channels=network.channels, notes=notes, lost=lost, beyond_reach=beyond_reach)
    if network.skipped:
        channel, why = min(network.skipped.items())
        run.warn(f"{_count(len(network.skipped), 'channel')} left out: {channel}, {why}{_etc(network.skipped)}.")
    if notes:
        run.warn(f"{_count(len(notes), 'channel')} had days with no instrument response: {min(notes)}{_etc(notes)}.")
    if lost:
        run.warn(f"{_count(lost, 'daily correlation')} were damaged, and their recordings are gone.")
    if beyond_reach > lost:
        run.warn(
            f"{_count(beyond_reach - lost, 'daily correlation')} could not be added or updated, because the other "
            "station's recordings and spectra are gone."
        )


def commit(
    run: Run, dispatcher: Dispatcher, measured: Measured, silent: dict[str, int], health: Sequence[Finding] = ()
) -> Manifest:
    """`health` is what the recordings show. What the correlations show is added here."""
    store, before = run.store, read_manifest(run.store, run.identities.result)
    network = Piece(store, measured.groups["network"][0]).arrays
    manifest = Manifest(
        result=run.identities.result,
        settings=run.settings,
        identities=asdict(run.identities),
        as_of=run.request.as_of.isoformat() if run.request.as_of else None,
        updated=datetime.now(UTC).isoformat(timespec="seconds"),
        first_day=measured.days[0],
        last_day=measured.days[-1],
        stations=network["station"].shape[0],
        pairs=network["pair"].shape[0],
        days_needed=max(0, run.config.velocity.current - len(measured.days)),
        measurements=sum(Piece(store, path).attrs["measurements"] for path in measured.groups.get("pairs", ())),
        groups=measured.groups,
        silent=silent,
        clocks=_clock_errors(run, measured),
        doubted=sum(Piece(store, path).attrs["newest_doubted"] for path in measured.groups.get("pairs", [])[-1:]),
        health=sorted(health),
        sources=measured.sources,
    )
    manifest = with_alerts(run, dispatcher, manifest, before)
    if silent:
        name, day = min(silent.items())
        run.warn(f"{_count(len(silent), 'station')} silent: {name}, since {to_date(day)}{_etc(silent)}.")
    if manifest.clocks:
        name, error = max(manifest.clocks.items(), key=lambda item: abs(item[1]))
        remedy = "It was corrected" if run.config.clock.correct else "clock.correct = true takes that out"
        run.warn(f"The clock of {name} is off by {error:+.2f} s{_etc(manifest.clocks)}. {remedy}.")
    if manifest.doubted:
        run.warn(f"On the newest day, {_count(manifest.doubted, 'pair')} may be wrong: see their flags.")
    if before and replace(manifest, updated=before.updated, superseded=before.superseded) == before:
        manifest = before
    else:
        manifest = replace(manifest, superseded=sorted(set(before.pieces if before else ()) - set(manifest.pieces)))
        write_manifest(store, manifest)
    pairs = measured.groups.get("pairs")
    if pairs and (pull := Piece(store, pairs[-1]).attrs["newest_pull"]) > _NOTABLE_PULL:
        run.warn(
            f"The reference is still noisy, so changes read about {pull:.0%} too small; the errors allow for that. "
            "It fades as the record grows, and days after an absolute reference are free of it."
        )
    collect_garbage(store, manifest)
    seal_published(run, manifest.pieces)
    return manifest


def _clock_errors(run: Run, measured: Measured) -> dict[str, float]:
    """Of the stations that were off on each of their newest days, and by more than their values scatter."""
    pieces = [Piece(run.store, path) for path in measured.groups.get("stations", [])[-2:]]
    if not pieces:
        return {}
    newest = np.hstack([piece["clock_s"] for piece in pieces])[:, -_CLOCK_DAYS:]
    error = nanmedian(newest)[:, 0]
    steady = (np.abs(newest - error[:, None]) < np.abs(error[:, None]) / 2).sum(axis=1) > _CLOCK_DAYS / 2
    off = steady & (np.abs(error) >= run.config.clock.warn_s)
    return {name: round(float(value), 2) for name, value in zip(pieces[0]["station"][off], error[off], strict=True)}


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _etc(items: Sized) -> str:
    return ", and more" if len(items) > 1 else ""
