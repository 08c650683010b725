"""Bringing the site up to date with a result: which files are missing, and the manifest that names them."""

import json
from collections import defaultdict
from dataclasses import asdict
from typing import Any

from ..config.digest import digest
from ..config.version import VERSION
from ..publish.site_data import Stacking, files_of_year
from ..publish.site_page import network_description, page_files, shore_description
from ..science.outliers import UNTRUSTED, Flag
from ..storage.pieces import Piece
from ..storage.results import Manifest
from ..storage.seals import Seals
from ..storage.site import SiteFiles, as_json
from ..tasks.site import SiteCorrelations, SiteCoverage, SitePart, SiteYear, site
from .dispatch import Dispatcher, Incomplete, Work
from .run import Run
from .silence import silent_in_results

# Raise one when the layout of those data files changes: the periods', or the years'.
_LAYOUT, _YEAR_LAYOUT = 1, 2


def publish_site(run: Run, dispatcher: Dispatcher, results: dict[str, tuple[Run, Manifest]], seals: Seals) -> None:
    """`results` holds each variant by name, the main one first."""
    files, (page, assets), main = SiteFiles(run.store), page_files(), next(iter(results.values()))[1]
    variants, used = [], set(assets)
    intact = set() if run.request.verify else files.intact()
    for name, (own, manifest) in results.items():
        variants.append(
            {"variant": name} | _variant(own, dispatcher.for_run(own), manifest, seals, files, intact, used)
        )
    box = network_description(Piece(run.store, main.groups["network"][0]), run.correlations.block_rows)["box"]
    shores = files.add("shores", as_json(shore_description(box)), "json")
    files.write({name: raw for name, raw in assets.items() if name not in intact})
    front = _front(run, main, sum(box[:2]) / 2) | {"shores": shores, "variants": variants}
    files.publish(page, front, used | {f"data/{shores}"})


def _variant(
    run: Run,
    dispatcher: Dispatcher,
    manifest: Manifest,
    seals: Seals,
    files: SiteFiles,
    intact: set[str],
    used: set[str],
) -> dict[str, Any]:
    """Writes what is missing or damaged of one result's files, and adds their names to `used`."""
    network = Piece(run.store, manifest.groups["network"][0])
    tables = zip(*(manifest.groups.get(table, ()) for table in ("pairs", "stations", "maps")), strict=True)
    years = [SiteYear(f"year-{digest(_YEAR_LAYOUT, some)}.json", (some[0], some[1], some[2])) for some in tables]
    periods, parts = _periods(run, network, seals)

    def files_of(part: SitePart) -> list[str]:
        if isinstance(part, SiteCorrelations):
            return part.files
        index = files.read(f"data/{part.name}") if isinstance(part, SiteYear) else None
        return [f"data/{name}" for name in (part.name, *(files_of_year(json.loads(index)) if index else ()))]

    def is_intact(part: SitePart) -> bool:
        try:
            return intact.issuperset(files_of(part))
        except (ValueError, LookupError, TypeError, AttributeError):
            return False  # A year's index that is no index any more.

    missing = [part for part in (*years, *parts) if not is_intact(part)]
    seconds = {SiteYear: 3e-4 * manifest.pairs, SiteCorrelations: 0.04, SiteCoverage: 0.02}
    work: Work[SitePart, None] = Work(
        "publish", site, lambda part: seconds[type(part)], lambda some: f"{len(some)} parts", lambda _: 0
    )
    if not dispatcher.complete(work, missing):
        raise Incomplete

    named = {
        "network": network_description(network, run.correlations.block_rows),
        "periods": periods,
        "health": manifest.health,
    }
    names = {kind: files.add(kind, as_json(value), "json") for kind, value in named.items()}
    used.update((f"data/{name}" for name in names.values()), *map(files_of, (*years, *parts)))
    intact |= {name for part in missing for name in files_of(part)}  # Other variants share some.
    return names | {
        "years": [year.name for year in years],
        "result": manifest.result,
        "settings": manifest.settings,
        "band_hz": run.config.measured_band_hz,
        "alerts": [alert._asdict() for alert in manifest.alerts],
        "doubted": manifest.doubted,
    }


def _periods(run: Run, network: Piece, seals: Seals) -> tuple[list[dict[str, Any]], list[SitePart]]:
    """The page's index of correlations and coverage, and the parts that it names."""
    by_block, reach_s = defaultdict(list), 1.1 * float(network["coda_end_s"].max())
    for row in network["row"].tolist():
        by_block[row // run.correlations.block_rows].append(row)
    stacking, stations = Stacking.for_network(len(network["row"])), tuple(network["station"].tolist())
    shapes = {
        b: digest(_LAYOUT, run.identities.correlations, rows, round(reach_s), stacking) for b, rows in by_block.items()
    }
    index, listed = [], digest(stations)
    parts: list[SitePart] = []
    for period, seal in sorted(seals.items()):
        parts.append(SiteCoverage(f"coverage-{digest(_LAYOUT, period, seal.coverage, listed)}.bin", period, stations))
        entry = {"first": period.days.start, "days": len(period.days), "coverage": parts[-1].name}
        blocks = {}
        for block, rows in by_block.items():
            if any(inputs := [day[block] for day in seal.digests]):
                blocks[block] = f"correlations-{digest(shapes[block], period, inputs)}"
                parts.append(SiteCorrelations(blocks[block], period, tuple(rows), round(reach_s), stacking))
        index.append(entry | {"blocks": blocks})
    return index, parts


def _front(run: Run, manifest: Manifest, middle_longitude: float) -> dict[str, Any]:
    """All of this is public: no path or address belongs in it."""
    events = [asdict(event) for event in run.events if manifest.first_day <= event.day < manifest.last_day + 1]
    for event in events:
        if event["longitude"] is not None:
            event["longitude"] = middle_longitude + (event["longitude"] - middle_longitude + 180) % 360 - 180
    stations = Piece(run.store, manifest.groups["network"][0])["station"]
    networks = sorted({station.partition(".")[0] for station in stations} - {""})
    source = run.config.source
    silent = manifest.silent or (silent_in_results(run, manifest.groups) if source.kind == "series" else {})
    return {
        "title": run.config.site.title,
        "credit": run.config.site.credit or (f"Recordings of network {', '.join(networks)}." if networks else ""),
        "version": VERSION,
        "updated": manifest.updated,
        "record": [manifest.first_day, manifest.last_day],
        "days_needed": manifest.days_needed,
        "current_days": run.config.velocity.current,
        "lag_rate_hz": run.config.preprocess.lag_rate_hz,
        "clocks": list(manifest.clocks.items()),
        "silent": list(silent.items()),
        "silent_days": run.config.alerts.silent_days,
        "source": source.kind if source.is_imported else "recordings",
        "flags": {str(flag.name).lower(): int(flag) for flag in Flag},
        "untrusted": int(UNTRUSTED),
        "events": events,
    }
