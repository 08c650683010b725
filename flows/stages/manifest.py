"""The end of publishing one variant: its alerts, and the manifest whose replacement makes the update visible."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from datetime import UTC, datetime

from ...config.days import to_date
from ...config.phrases import Warn, and_more, counted
from ...plans.alerts import alert_rules, merged_alerts, plan_alerts
from ...plans.findings.clocks import clock_report
from ...plans.findings.unmeasured import too_short, uncorrelated, unmeasured
from ...plans.findings.unusable import unusable_pairs, why_unusable, without_value
from ...runtime.dispatch import Dispatcher, Work
from ...science.outliers import Flag, flag_text
from ...storage.correlations import Pair
from ...storage.health import Finding
from ...storage.identity import science_settings
from ...storage.outputs import Output
from ...storage.repair import stamp_published
from ...storage.results import Alert, Manifest, NoValue, collect_garbage, read_manifest, write_manifest
from ...tasks.alerts import alerts
from ...tasks.units import AlertTest
from .clean import Series
from .stretch import Measured

_NOTABLE_PULL = 0.15


def publish_variant(
    series: Series,
    tables: dict[str, list[str]],
    silent: dict[str, int],
    health: Sequence[Finding],
    dispatcher: Dispatcher,
    warn: Warn,
) -> Manifest:
    """`health` is what the recordings show. What the correlations show is added here."""
    project, config, store = series.project, series.project.config, series.project.store
    network, years = Output(store, series.network), [Output(store, path) for path in tables.get("pairs", ())]
    clocks, clock_findings = clock_report(store, tables.get("stations", []), config.clock)
    unusable, calendar = unusable_pairs(network, years), config.calendar
    is_residual = config.alerts.residual and "explained" in tables
    manifest = Manifest(
        result=project.identities.result,
        settings=science_settings(config),
        identities=asdict(project.identities),
        as_of=project.request.as_of.isoformat() if project.request.as_of else None,
        updated=datetime.now(UTC).isoformat(timespec="seconds"),
        first_day=calendar.days(series.days)[0],
        last_day=calendar.days(series.days)[-1],
        stack_s=calendar.stack_s,
        first_stack=series.days[0] % calendar.per_day,
        last_stack=series.days[-1] % calendar.per_day,
        stations=network.arrays["station"].shape[0],
        pairs=network.arrays["pair"].shape[0],
        days_needed=0 if years else -((len(series.days) - config.velocity.current) // calendar.per_day),
        measurements=sum(year.attrs["measurements"] for year in years),
        trusted=sum(year.attrs["trusted"] for year in years),
        unusable=unusable,
        no_value=without_value(config, network, years, *_unmeasured(series.measured, unusable)),
        groups=tables,
        alert_rules=alert_rules(config, project.causes.fingerprint if project.causes and is_residual else ""),
        silent=silent,
        clocks=clocks,
        doubted=sum(year.attrs["newest_doubted"] for year in years[-1:]),
        health=sorted([*health, *clock_findings]),
        sources=series.sources,
        marks=list(series.marks),
    )
    plan = plan_alerts(manifest, before := read_manifest(store, manifest.result), is_residual)
    work: Work[AlertTest, list[Alert]] = Work(
        "publish",
        alerts,
        lambda test: len(test.stations) * (3e-3 + 1e-5 * len(test.days)),
        lambda some: calendar.label(some[0].days[0], some[-1].days[-1]),
        lambda _: 0,
    )
    tested = [alert for found in dispatcher.complete(work, plan.tests) for alert in found]
    manifest = replace(manifest, alerts=merged_alerts(plan, tested, manifest, network))
    _tell(manifest, config.clock.correct, years[-1].attrs["newest_pull"] if years else 0, warn)
    if before and replace(manifest, updated=before.updated, superseded=before.superseded) == before:
        manifest = before
    else:
        manifest = replace(manifest, superseded=sorted(set(before.outputs if before else ()) - set(manifest.outputs)))
        write_manifest(store, manifest)
    collect_garbage(store, manifest)
    stamp_published(store, manifest)
    return manifest


def _unmeasured(measured: Measured | None, unusable: dict[str, str]) -> tuple[list[NoValue], list[Pair]]:
    """Why pairs have no measurement at all, and the ends of those that are in no table."""
    if measured is None:
        return [], []
    project, record = measured.project, measured.record
    codas = {pair.name: coda for pair, coda in zip(record.pairs, measured.codas, strict=True)}
    causes = uncorrelated(project.request, record, project.spectra, project.correlations.dropped)
    if measured.days:
        empty = {name: codas[name] for name, flag in unusable.items() if flag == flag_text(Flag.NO_DATA)}
        causes += unmeasured(project.config, project.correlations, empty, record)
    else:
        causes.append(too_short(project.config.velocity, list(codas), record.stacks))
    rows = {pair.row for pair in record.pairs}
    return causes, [pair for row, pair in record.network.pairs.items() if row not in rows]


def _tell(manifest: Manifest, corrects_clocks: bool, pull: float, warn: Warn) -> None:
    if silent := manifest.silent:
        name, day = min(silent.items())
        warn(f"{counted(len(silent), 'station')} silent: {name}, since {to_date(day)}{and_more(silent)}.")
    if manifest.clocks:
        name, error = max(manifest.clocks.items(), key=lambda item: abs(item[1]))
        remedy = (
            "It was corrected" if corrects_clocks else "Its pairs are flagged until clock.correct = true takes that out"
        )
        warn(f"The clock of {name} is off by {error:+.2f} s{and_more(manifest.clocks)}. {remedy}.")
    for text in why_unusable(manifest):
        warn(text)
    if manifest.doubted:
        warn(f"On the newest day, {counted(manifest.doubted, 'pair')} may be wrong: see their flags.")
    if pull > _NOTABLE_PULL:
        warn(
            f"The reference is still noisy, so changes read about {pull:.0%} too small; the errors allow for that. "
            "With velocity.leave_out = true, they read in full."
        )
