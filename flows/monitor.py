"""The monitoring flows: download, preprocess, correlate, stretch, clean, publish."""

import contextlib
from collections.abc import Callable
from datetime import date
from functools import partial

from prefect import flow

from ..config.errors import CodawatchError
from ..storage.layout import Damaged
from ..storage.results import Manifest
from .cluster import open_cluster
from .commit import report_network
from .dispatch import Dispatcher, Incomplete, failure, recording_failures
from .download_plan import up_to_date
from .downloads import download_in_rounds
from .entry import entered
from .file_report import report_files
from .imported_series import publish_series
from .ingest import ingest
from .network import Network, plan_network
from .repair import check_published, clear_damage, unrepairable
from .reporting import Summary
from .retention import prune_expired
from .run import Run
from .served_runs import tell_of_crash
from .variants import each_result, measure_and_publish


@flow(name="codawatch-daily", persist_result=False, on_crashed=[tell_of_crash])
def daily(
    config: str, start: date | None = None, end: date | None = None, as_of: date | None = None, verify: bool = False
) -> Summary:
    """Bring the store up to date with all that the source holds, late and missed days included.

    Args:
        config: The settings file, on the machine that runs the flow.
    """
    with entered(config, start=start, end=end, as_of=as_of, verify=verify) as run:
        return up_to_date(run) or _update(run)


@flow(name="codawatch-backfill", flow_run_name="{start} to {end}", persist_result=False, on_crashed=[tell_of_crash])
def backfill(config: str, start: date, end: date, as_of: date | None = None, verify: bool = False) -> Summary:
    """Add the days from start to end, both included. Run again, it resumes where it stopped.

    Args:
        config: The settings file, on the machine that runs the flow.
    """
    with entered(config, start=start, end=end, as_of=as_of, verify=verify) as run:
        return up_to_date(run) or _update(run)


def _update(run: Run) -> Summary:
    _ = run.stations
    with open_cluster(run) as runner, recording_failures(run):
        dispatcher = Dispatcher(run, runner)
        if run.config.source.kind == "series":
            manifest = _until_undamaged(run, partial(publish_series, run, dispatcher))
        else:
            for more_to_come in download_in_rounds(run, dispatcher):
                if more_to_come:
                    _ingest_so_far(run, dispatcher)
            report_files(run)
            manifest = _until_undamaged(run, partial(_from_recordings, run, plan_network(run), dispatcher))
        if run.failures or manifest is None:
            raise failure(run)
        if run.config.retention.prune_after_run:
            prune_expired(run.store, run.config)
            run.look_again()
        run.settle()
        dispatcher.clear_cache()
        return run.summary(manifest)


def _ingest_so_far(run: Run, dispatcher: Dispatcher) -> None:
    """Process and prune between rounds, so that years of downloads need not fit on the disk together."""
    try:
        network = plan_network(run)
    except CodawatchError:
        return  # Too few stations so far. If that lasts, the last round says so.
    with contextlib.suppress(Damaged):
        ingest(run, network, dispatcher)
        prune_expired(run.store, run.config)
        run.look_again()


def _from_recordings(run: Run, network: Network, dispatcher: Dispatcher) -> Manifest | None:
    seals = ingest(run, network, dispatcher)
    report_network(run, network, seals)
    return None if run.store.damage() else measure_and_publish(run, network, seals, dispatcher)


def _until_undamaged(run: Run, one_pass: Callable[[], Manifest | None]) -> Manifest | None:
    """A pass that meets damage leaves notes. The next clears that damage, and computes only what it took."""
    clear_damage(run)
    for each in each_result(run):
        check_published(each)
    repaired: set[str] = set()
    while True:
        manifest = None
        try:
            manifest = one_pass()
        except Damaged as damage:
            run.store.note_damage(damage.key)
        except Incomplete:
            pass
        damaged = clear_damage(run)
        if not damaged:
            return manifest
        if damaged <= repaired:
            raise unrepairable(damaged)
        repaired |= damaged
