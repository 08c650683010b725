"""Bringing the site up to date with the results, which is part of publishing."""

from collections.abc import Mapping

from ...config.digest import digest
from ...config.settings import MAIN
from ...config.version import VERSION
from ...plans.site import explained_parts, files_of, front_page, is_intact, period_parts, year_parts
from ...publish.site_page import network_description, page_files, pair_list, shore_description
from ...runtime.dispatch import Dispatcher, Work
from ...storage.outputs import Output
from ...storage.periods import Period
from ...storage.results import Manifest
from ...storage.site import SiteFiles, as_json
from ...storage.summaries import PeriodSummary
from ...tasks.site import site
from ...tasks.units import SiteCorrelations, SiteCoverage, SiteExplained, SitePart, SiteYear
from ..project import Project


def publish_site(
    results: Mapping[str, tuple[Project, Manifest]], summaries: Mapping[Period, PeriodSummary], dispatcher: Dispatcher
) -> None:
    """`results` holds each variant by name, the main one first."""
    project, main = results[MAIN]
    files, (page, assets), stored = SiteFiles(project.store), page_files(), project.correlations
    intact, used, variants = set() if project.request.verify else files.intact(), set(assets), []
    described = {}
    for name, (own, manifest) in results.items():
        network, years = Output(project.store, manifest.groups["network"][0]), year_parts(manifest)
        periods, parts = period_parts(stored, network, summaries)
        parts += (explained := explained_parts(manifest))
        missing = [part for part in (*years, *parts) if not is_intact(part, files, intact)]
        dispatcher.for_settings(own.config).complete(_work(manifest.pairs), missing)
        intact |= {file for part in missing for file in files_of(part, files)}  # Other variants share some.
        described[name] = network_description(network)
        named = {
            "network": described[name],
            "pair_list": pair_list(network, stored.block_rows),
            "periods": periods,
            "health": manifest.health,
        }
        names = {kind: files.add(kind, as_json(value), "json") for kind, value in named.items()}
        used.update((f"data/{file}" for file in names.values()), *(files_of(part, files) for part in (*years, *parts)))
        variants.append(
            {"variant": name, **names, "years": [year.name for year in years], "result": manifest.result}
            | {"settings": manifest.settings, "band_hz": own.config.measured_band_hz}
            | {"alerts": [alert._asdict() for alert in manifest.alerts], "doubted": manifest.doubted}
            | {"explained": explained[0].name if explained else None}
        )
    box = described[MAIN]["box"]
    shores = f"shores-{digest(VERSION, [float(edge) for edge in box])}.json"
    if f"data/{shores}" not in intact:
        files.write({f"data/{shores}": as_json(shore_description(box))})
    files.write({name: raw for name, raw in assets.items() if name not in intact})
    front = front_page(project.config, project.store, main, project.events, sum(box[:2]) / 2)
    files.publish(page, front | {"shores": shores, "variants": variants}, used | {f"data/{shores}"})


def _work(pairs: int) -> Work[SitePart, None]:
    seconds = {SiteYear: 3e-4 * pairs, SiteExplained: 0.1, SiteCorrelations: 0.04, SiteCoverage: 0.02}
    return Work("publish", site, lambda part: seconds[type(part)], lambda some: f"{len(some)} parts", lambda _: 0)
