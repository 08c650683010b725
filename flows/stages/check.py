"""Check: verifying each period whose chunks are not as the last run left them, so that it is planned again."""

from collections.abc import Sequence

from ...config.days import label
from ...config.settings import Config
from ...runtime.dispatch import Dispatcher, Work
from ...runtime.report import Report
from ...runtime.stages import stage
from ...storage.correlations import Correlations
from ...storage.identity import correlation_settings
from ...storage.periods import Period
from ...storage.summaries import PeriodSummaries
from ...tasks.check import check


def checked_periods(
    stored: Correlations, verify: bool, config: Config, dispatcher: Dispatcher, report: Report
) -> tuple[PeriodSummaries, set[Period]]:
    """The summaries that still hold, and all the periods that are known."""
    summaries, objects = PeriodSummaries(stored.store, stored.identity), stored.fingerprints()
    known = sorted({*objects, *summaries})
    suspect = [p for p in known if verify or p not in summaries or summaries[p].objects != objects.get(p, 0)]

    def name(some: Sequence[tuple[Period, int]]) -> str:
        return label(some[0][0].days[0], some[-1][0].days[-1])

    if units := [(period, block) for period in suspect for block in stored.blocks]:
        complete = stage("check")(dispatcher.complete)
        if lost := sum(complete(Work("check", check, lambda _: 0.02, name), units)):
            report.reporter.note(f"{lost:,} stored correlations were missing or corrupt; computing them again.")
    for year in {period.year for period in suspect}:
        stored.sweep(year)
        stored.prepare(year, correlation_settings(config), afresh=True)
    for period in suspect:
        summaries.pop(period, None)
    return summaries, set(known)
