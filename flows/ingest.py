"""From files to correlations, a wave of periods at a time, so that any backfill fits in memory."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..config.days import label, overlap
from ..config.digest import digest
from ..storage.periods import Period, periods
from ..storage.seals import Seal, Seals
from ..storage.spectra import Recording
from ..tasks.correlate import PairDays, correlate
from .applied_azimuths import AppliedAzimuths
from .dispatch import BATCH_S, Dispatcher, Work, blocks_label
from .network import Network
from .period_plan import PeriodPlan
from .preprocessing import preprocess_all, preprocess_s
from .repair import check_periods
from .retention import prune_spectra
from .run import Run

# A wave holds enough batches for each worker that little time is lost at its end.
_BATCHES_A_WAVE = 12
_LARGEST_WAVE = 50_000


def ingest(run: Run, network: Network, dispatcher: Dispatcher) -> Seals:
    seals = Seals(run.store, run.identities.correlations)
    objects, azimuths = run.correlations.fingerprints(), AppliedAzimuths(run, network)
    check_periods(run, dispatcher, seals, objects)
    plans = _plan_fingerprints(run, network, {*objects, *seals})
    unsealed = [period for period in sorted(plans) if period not in seals or seals[period].plan != plans[period]]
    for wave, recordings in _waves(run, network, unsealed, dispatcher):
        failures = len(run.failures)
        all_read = preprocess_all(run, dispatcher, wave, recordings)
        beyond_reach = _correlate(run, dispatcher, wave)
        for year in {period.year for period in wave}:
            objects |= run.correlations.fingerprints(year)
        for period, plan in wave.items():
            # After a failure the period still gets its summary, but is planned again by the next run.
            fingerprint = plans[period] if all_read and len(run.failures) == failures else ""
            seal = Seal.of(run.correlations, period, list(network.pairs), plan.ledger, run.spectra.rows)
            stamp = objects.get(period, 0)
            azimuths.catch_up(plan.days, plan.stuck())
            seals[period] = replace(seal, plan=fingerprint, objects=stamp, beyond_reach=beyond_reach[period])
        azimuths.save()
        seals.save()
        if run.config.retention.prune_after_run and not run.failures:
            prune_spectra(run.store, run.config, only=[day for period in wave for day in period.days])
    return seals


def _plan_fingerprints(run: Run, network: Network, stored: set[Period]) -> dict[Period, str]:
    """For each period with files or correlations, a fingerprint of all that its plan depends on."""
    known = run.catalog.known[run.survey.present(run.catalog.known["token"])]
    spans, which = np.unique(np.stack([known["first"], known["last"]], axis=1), axis=0, return_inverse=True)
    sums = np.zeros(len(spans), np.int64)
    np.add.at(sums, which.ravel(), known["token"])
    files = dict.fromkeys(stored, 0)
    for (first, last), total in zip(spans.tolist(), sums.tolist(), strict=True):
        for period in periods(range(first, last + 1)):
            files[period] = (files.get(period, 0) + total) % (1 << 64)
    common = network.identity, network.stations.identity
    return {
        period: digest(total, common, list(overlap(period.days, run.days)), run.dropped.within(period.days))
        for period, total in files.items()
    }


def _waves(
    run: Run, network: Network, unsealed: list[Period], dispatcher: Dispatcher
) -> Iterator[tuple[dict[Period, PeriodPlan], list[Recording]]]:
    wave: dict[Period, PeriodPlan] = {}
    recordings: list[Recording] = []
    for period in unsealed:
        wave[period] = PeriodPlan(run, network, period)
        recordings += wave[period].changed()
        enough = sum(preprocess_s(run, each) for each in recordings) >= _BATCHES_A_WAVE * BATCH_S * dispatcher.threads
        held = len(wave) * len(period.days) * len(network.channels)
        if enough or held >= _LARGEST_WAVE or period == unsealed[-1]:
            yield wave, recordings
            wave, recordings = {}, []


def _correlate(run: Run, dispatcher: Dispatcher, wave: dict[Period, PeriodPlan]) -> dict[Period, int]:
    def name(some: Sequence[PairDays]) -> str:
        days = [day for unit in some for day in unit.pairs]
        return f"{label(min(days), max(days))}, {blocks_label([unit.block for unit in some])}"

    preprocess_all(run, dispatcher, wave, [recording for plan in wave.values() for recording in plan.to_restore()])
    units: list[PairDays] = []
    beyond_reach = {}
    for period, plan in wave.items():
        some, beyond_reach[period] = plan.to_correlate()
        units += some
    for year in {unit.period.year for unit in units}:
        run.correlations.prepare(year, run.correlation_settings)
    each_s = 2e-9 * len(run.spectra.segments.starts) * len(run.spectra.segments.bins)
    each_s *= 1 if run.config.correlate.stack == "linear" else 15
    work = Work("correlate", correlate, lambda u: each_s * 1.6 * u.count, name, lambda u: u.count)
    dispatcher.complete(work, units)
    return beyond_reach
