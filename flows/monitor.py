"""The monitoring flows: download, preprocess, correlate, stretch, clean, publish."""

from datetime import date

from prefect import flow

from ..config.errors import CodawatchError
from ..config.loading import load
from ..config.settings import Config
from ..storage.layout import Damaged
from ..storage.results import Manifest
from .cluster import open_cluster
from .commit import commit, report_files, report_network
from .dispatch import Dispatcher, failure
from .downloads import index_new_files
from .ingest import ingest
from .measure import Incomplete, Measurement
from .network import Network, plan_network
from .repair import check_published, clear_damage, unrepairable
from .reporting import Summary
from .retention import prune_spectra
from .run import Request, Run, open_run
from .station_index import read_stations


@flow(name="codawatch-daily", persist_result=False)
def daily(
    config: str | Config,
    start: date | None = None,
    end: date | None = None,
    as_of: date | None = None,
    verify: bool = False,
) -> Summary:
    """Bring the store up to date with all that the source holds, late and missed days included."""
    return _update(Request(load(config), start, end, as_of, verify))


@flow(name="codawatch-backfill", flow_run_name="{start} to {end}", persist_result=False)
def backfill(config: str | Config, start: date, end: date, as_of: date | None = None, verify: bool = False) -> Summary:
    """Add the days from `start` to `end`, both included. Run again, it resumes where it stopped."""
    return _update(Request(load(config), start, end, as_of, verify))


def _update(request: Request) -> Summary:
    with open_run(request) as run:
        stations = read_stations(run)
        with open_cluster(run) as runner:
            dispatcher = Dispatcher(run, runner)
            index_new_files(run, dispatcher)
            report_files(run)
            try:
                network = plan_network(run, stations)
                manifest = _until_undamaged(run, network, dispatcher)
            except CodawatchError as error:
                if run.failures:
                    raise failure(run) from error
                raise
            finally:
                run.report(failures=run.failures)
        if run.failures or manifest is None:
            raise failure(run)
        if run.config.retention.prune_after_run:
            prune_spectra(run.store, run.config)
        run.settle()
        return run.summary(manifest)


def _until_undamaged(run: Run, network: Network, dispatcher: Dispatcher) -> Manifest | None:
    """A pass that meets damage leaves notes. The next clears that damage, and computes only what it took."""
    clear_damage(run)
    check_published(run)
    repaired: set[str] = set()
    while True:
        manifest = None
        try:
            seals = ingest(run, network, dispatcher)
            report_network(run, network, seals)
            if not run.store.damage():
                manifest = commit(run, Measurement(run, network, seals, dispatcher).complete())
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
