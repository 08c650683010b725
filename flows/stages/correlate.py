"""Correlate: from spectra to each pair's daily correlations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from ...config.days import label
from ...config.phrases import and_more, blocks_label, counted
from ...plans.findings.history import uncorrected_channels
from ...plans.network.pairs import Network
from ...runtime.dispatch import Dispatcher, Work
from ...runtime.repair import Incomplete
from ...runtime.report import Report
from ...runtime.stages import stage
from ...storage.identity import correlation_settings
from ...storage.summaries import PeriodSummaries, PeriodSummary
from ...tasks import correlate as tasks
from ...tasks.units import PairDays
from ..project import Project
from ..upkeep.retention import prune_spectra
from .preprocess import Preprocessed


@dataclass(frozen=True)
class Correlated:
    """The pairs, and what each period holds of their correlations."""

    network: Network
    summaries: PeriodSummaries


def correlate(spectra: Iterable[Preprocessed], project: Project, dispatcher: Dispatcher, report: Report) -> Correlated:
    for some in spectra:
        correlated = _correlate(some, project, dispatcher, report)
        del some  # Its plans need not wait in memory for the next.
    _tell(correlated, project.config.preprocess.response, report)
    if project.store.damage():
        raise Incomplete
    return correlated


@stage("correlate")
def _correlate(spectra: Preprocessed, project: Project, dispatcher: Dispatcher, report: Report) -> Correlated:
    config, stored, network, failures = project.config, project.correlations, spectra.network, len(report.failures)
    planned = {plan: plan.to_correlate() for plan in spectra.periods}
    units = [unit for some, _ in planned.values() for unit in some]
    for year in {unit.period.year for unit in units}:
        stored.prepare(year, correlation_settings(config))

    def name(some: Sequence[PairDays]) -> str:
        days = [day for unit in some for day in unit.pairs]
        return f"{label(min(days), max(days))}, {blocks_label([unit.block for unit in some])}"

    segments = project.spectra.segments
    each_s = 3.2e-9 * len(segments.starts) * len(segments.bins) * (1 if config.correlate.stack == "linear" else 15)
    # After a failure a period still gets its summary, but is planned again by the next run.
    list(
        dispatcher.each(Work("correlate", tasks.correlate, lambda u: each_s * u.count, name, lambda u: u.count), units)
    )
    if planned:
        objects = {
            p: n for year in {plan.period.year for plan in planned} for p, n in stored.fingerprints(year).items()
        }
        for plan, fingerprint in spectra.periods.items():
            spectra.azimuths.catch_up(plan.days, plan.stuck())
            spectra.summaries[plan.period] = replace(
                PeriodSummary.of(stored, plan.period, list(network.pairs), plan.ledger, project.spectra.rows),
                plan=fingerprint * (len(report.failures) == failures),
                objects=objects.get(plan.period, 0),
                beyond_reach=planned[plan][1],
            )
        spectra.azimuths.save()
        spectra.summaries.save()
        if config.retention.prune_after_run and not report.failures:
            prune_spectra(project.store, config, only=[day for plan in planned for day in plan.period.days])
    return Correlated(network, spectra.summaries)


def _tell(correlated: Correlated, removes_responses: bool, report: Report) -> None:
    network, summaries, warn = correlated.network, correlated.summaries.values(), report.warn
    notes = uncorrected_channels(network, summaries) if removes_responses else {}
    lost, beyond_reach = sum(s.lost for s in summaries), sum(s.beyond_reach for s in summaries)
    report.record(channels=network.channels, notes=notes, lost=lost, beyond_reach=beyond_reach)
    if network.skipped:
        channel, why = min(network.skipped.items())
        warn(f"{counted(len(network.skipped), 'channel')} left out: {channel}, {why}{and_more(network.skipped)}.")
    if notes:
        warn(f"{counted(len(notes), 'channel')} had days with no instrument response: {min(notes)}{and_more(notes)}.")
    if lost:
        warn(f"{counted(lost, 'daily correlation')} were damaged, and their recordings are gone.")
    if beyond_reach > lost:
        warn(
            f"{counted(beyond_reach - lost, 'daily correlation')} could not be added or updated, because the other "
            "station's recordings and spectra are gone."
        )
