"""Publish: from cleaned series to the tables of pairs, stations and maps, and on to the alerts and the site."""

from collections.abc import Mapping, Sequence

from ...config.phrases import unheard
from ...config.settings import MAIN, Config
from ...plans.findings.silence import silent_in_results, silent_stations
from ...plans.health.judged import recorded_health
from ...plans.years import plan_years
from ...runtime.dispatch import Dispatcher, Work
from ...runtime.report import Report
from ...runtime.stages import stage
from ...storage.outputs import complete_outputs
from ...storage.results import Manifest
from ...tasks import publish as tasks
from ...tasks.units import Year
from .announce import announce
from .clean import Series
from .explain import explain
from .manifest import publish_variant
from .sharpen import sharpen
from .site import publish_site


@stage("publish")
def publish(variants: Mapping[str, Series], dispatcher: Dispatcher, report: Report) -> Manifest:
    main = variants[MAIN]
    project, record, last_day = (
        main.project,
        main.measured and main.measured.record,
        main.project.config.calendar.days(main.days)[-1],
    )
    silent, health, results = {}, list(record.findings if record else ()), {}
    if record and not project.config.source.is_imported:
        silent = silent_stations(record, project.spectra.rows, project.config.alerts.silent_days)
        health += recorded_health(project.spectra, record.network, report.warn)
    if project.request.as_of:
        health = [one._replace(last_day=min(one.last_day, last_day)) for one in health if one.first_day <= last_day]
    for name, series in variants.items():
        tables = write_tables(series, [other for other in variants.values() if other is not series], dispatcher)
        if project.config.source.is_imported:
            silent = silent_in_results(project.config, project.store, tables)
        warn = report.warn if series is main else unheard
        tables |= sharpen(series, tables, dispatcher) | explain(series, tables, dispatcher, warn)
        results[name] = series.project, publish_variant(series, tables, silent, health, dispatcher, warn)
    manifest = results[MAIN][1]
    if not project.request.as_of:
        project.store.write_root(latest=manifest.result)
        announce(manifest, project.store.records, project.config.site.title, report)
        if project.config.site.enabled:
            publish_site(results, record.summaries if record else {}, dispatcher)
    return manifest


def write_tables(series: Series, others: Sequence[Series], dispatcher: Dispatcher) -> dict[str, list[str]]:
    """Each table's outputs. `others` are the variants that this one is compared with."""
    project, measured, folder = series.project, series.measured, f"results/{series.project.identities.result}"
    beside = [(other.years, _waves(other.project.config) == _waves(project.config)) for other in others]
    clocks = measured.clocks if measured else {}
    years = list(plan_years(folder, project.config, series.network, series.result_days, series.years, beside, clocks))
    done = complete_outputs(project.store, folder)
    work: Work[Year, None] = Work(
        "publish",
        tasks.publish,
        lambda unit: len(unit.days) * (1e-3 + 2e-4 * len(unit.own.blocks)),
        lambda some: project.config.calendar.label(some[0].days[0], some[-1].days[-1]),
        lambda unit: len(unit.days),
    )
    dispatcher.for_settings(project.config).complete(work, [y for y in years if not done.issuperset(y.paths.values())])
    tables = {table: [year.paths[table] for year in years] for table in (years[0].paths if years else ())}
    return tables | {"network": [series.network]}


def _waves(config: Config) -> object:
    return config.measured_band_hz, config.velocity.coda_start_s, config.velocity.coda_length_s
