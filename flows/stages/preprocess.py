"""Preprocess: from files to the spectra of their segments, some periods at a time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from ...config.days import label
from ...config.errors import CodawatchError
from ...config.settings import Preprocess
from ...plans.correlations import PeriodPlan, changed_periods
from ...plans.findings.files import unreached_text
from ...plans.history.applied_azimuths import AppliedAzimuths
from ...plans.listing import Files
from ...plans.network.pairs import Network, plan_network
from ...plans.spectra import SpectraPlan, preprocess_s
from ...runtime.dispatch import BATCH_S, Dispatcher, Work
from ...runtime.report import Report
from ...runtime.stages import stage
from ...storage.periods import PERIOD_DAYS, Period
from ...storage.records import REPORT
from ...storage.spectra import Recording, Spectra
from ...storage.summaries import PeriodSummaries
from ...tasks import preprocess as tasks
from ..project import Project
from ..upkeep.retention import prune_expired
from .check import checked_periods

# Enough batches for each worker that little time is lost at their end; but only so many channel-days in memory.
_BATCHES_AT_ONCE = 12
_MOST_CHANNEL_DAYS = 50_000


@dataclass(frozen=True)
class Preprocessed:
    """Some periods whose spectra are stored, each with the fingerprint to note once it is correlated too.

    That is empty if a file could not be read, so that the next run plans the period again.
    """

    network: Network
    summaries: PeriodSummaries
    azimuths: AppliedAzimuths
    periods: dict[PeriodPlan, str]


def preprocess(
    rounds: Iterable[Files], project: Project, dispatcher: Dispatcher, report: Report
) -> Iterator[Preprocessed]:
    config = project.config
    for files in rounds:
        skipped: dict[str, str] = {}
        try:
            network = plan_network(config, files, project.correlations, skipped, report.warn)
        except CodawatchError:
            if files.is_last:
                raise
            continue  # Too few stations so far.
        finally:
            report.record(skipped=skipped)
        project.spectra.register(network.channels)
        summaries, stored = checked_periods(project.correlations, project.request.verify, config, dispatcher, report)
        changed = changed_periods(files, network, project.correlations.dropped, summaries, stored)
        plans = (PeriodPlan(files, network, project.spectra, project.correlations, period) for period in changed)
        azimuths = AppliedAzimuths(project.correlations, network)
        for some, recordings in _groups(plans, config.preprocess, len(network.channels), dispatcher):
            is_whole = _make_spectra(some, recordings, project.spectra, dispatcher, report)
            yield Preprocessed(network, summaries, azimuths, {plan: changed[plan.period] * is_whole for plan in some})
        if not files.is_last:
            prune_expired(project.store, config)


def _groups(
    plans: Iterable[PeriodPlan], settings: Preprocess, channels: int, dispatcher: Dispatcher
) -> Iterator[tuple[list[PeriodPlan], list[Recording]]]:
    """At least one, even if it is empty."""
    some: list[PeriodPlan] = []
    recordings: list[Recording] = []
    for plan in plans:
        enough = sum(preprocess_s(settings, r) for r in recordings) >= _BATCHES_AT_ONCE * BATCH_S * dispatcher.threads
        if enough or len(some) * PERIOD_DAYS * channels >= _MOST_CHANNEL_DAYS:
            yield some, recordings
            some, recordings = [], []
        some.append(plan)
        recordings += plan.changed()
    yield some, recordings


@stage("preprocess")
def _make_spectra(
    plans: list[PeriodPlan], recordings: list[Recording], spectra: Spectra, dispatcher: Dispatcher, report: Report
) -> bool:
    """Whether all went well."""
    failures = len(report.failures)
    all_read = preprocess_all(plans, recordings, spectra, dispatcher, report)
    preprocess_all(plans, [pruned for plan in plans for pruned in plan.to_restore()], spectra, dispatcher, report)
    return all_read and len(report.failures) == failures


def preprocess_all(
    plans: Iterable[SpectraPlan], recordings: list[Recording], spectra: Spectra, dispatcher: Dispatcher, report: Report
) -> bool:
    """Whether every file could be opened."""
    plan_of, touched, closed = {plan.period: plan for plan in plans}, set[SpectraPlan](), set[str]()

    def name(some: Sequence[Recording]) -> str:
        channels = sorted({recording.channel for recording in some})
        return f"{label(some[0].day, some[-1].day)}, {channels[0]}" + f" to {channels[-1]}" * (len(channels) > 1)

    def stored(some: Sequence[Recording]) -> bool:
        # A chunk from before this batch proves nothing, so only first results may come from the cache.
        return all(r.previous is None and plan_of[Period.of(r.day)].has_spectra(r.channel, r.day) for r in some)

    def save() -> None:
        while touched:
            touched.pop().save(report.warn)

    for year in {Period.of(recording.day).year for recording in recordings}:
        spectra.prepare(year)
    work = Work("preprocess", tasks.preprocess, partial(preprocess_s, spectra.config.preprocess), name, stored=stored)
    for some, states in dispatcher.each(work, recordings, save):
        for recording, state in zip(some, states, strict=True):
            touched.add(plan := plan_of[Period.of(recording.day)])
            plan.enter(recording, state)
            closed |= recording.files.keys() - state.files.keys()
    if unreached := dict.fromkeys(sorted(closed), "can no longer be opened"):
        report.must_run_again = True
        report.record(files=unreached | spectra.store.records.read(REPORT, {}).get("files", {}))
        report.warn(unreached_text(unreached))
    return not closed
