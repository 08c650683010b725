"""From correlations to everything that is published: each variant's result, the alerts and the site."""

from ..config.settings import MAIN
from ..storage.results import Manifest
from ..storage.seals import Seals
from .alerting import silent_stations
from .announcing import announce
from .commit import commit
from .dispatch import Dispatcher
from .health import recorded_health
from .history_report import report_history
from .measure import Measurement
from .network import Network
from .record import read_record
from .run import Run
from .silence import silent_in_results
from .website import publish_site


def _variants(run: Run) -> dict[str, Run]:
    return {
        name: run if name == MAIN else run.with_settings(config) for name, config in run.config.each_variant().items()
    }


def _uncorrected(run: Run) -> Run | None:
    """Clock errors are measured by a result of their own, before they can be taken out of the others."""
    clock = run.config.clock.model_copy(update={"correct": False})
    return run.with_settings(run.config.model_copy(update={"clock": clock})) if run.config.clock.correct else None


def each_result(run: Run) -> list[Run]:
    return [*_variants(run).values(), *filter(None, [_uncorrected(run)])]


def measure_and_publish(run: Run, network: Network, seals: Seals, dispatcher: Dispatcher) -> Manifest:
    clocks: list[str] = []
    record = read_record(run, network, seals, dispatcher)
    report_history(run, record)
    if first := _uncorrected(run):
        measurement = Measurement(first, network, seals, record, dispatcher)
        measurement.prepare()
        clocks = commit(first, dispatcher, measurement.publish(), {}).groups.get("stations", [])

    runs = _variants(run)
    measurements = {name: Measurement(each, network, seals, record, dispatcher, clocks) for name, each in runs.items()}
    for measurement in measurements.values():
        measurement.prepare()
    last_day = record.days[-1]
    silent, health = silent_stations(run, network, seals, last_day), [*recorded_health(run, network), *record.findings]
    if run.request.as_of:
        health = [one._replace(last_day=min(one.last_day, last_day)) for one in health if one.first_day <= last_day]
    results = {}
    for name, measurement in measurements.items():
        measured = measurement.publish([other for other in measurements.values() if other is not measurement])
        if run.config.source.is_imported:
            silent = silent_in_results(run, measured.groups)
        results[name] = runs[name], commit(runs[name], dispatcher, measured, silent, health=health)

    manifest = results[MAIN][1]
    if not run.request.as_of:
        run.store.write_root(latest=manifest.result)
        announce(run, manifest)
        if run.config.site.enabled:
            publish_site(run, dispatcher, results, seals)
    return manifest
