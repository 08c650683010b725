"""Which of the site's files are missing, and what its pages are told of the rest."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from ..config.digest import digest
from ..config.settings import Config
from ..config.version import VERSION
from ..publish.site_data import Stacking, files_of_index
from ..science.outliers import UNTRUSTED, Flag
from ..sources.tables.events import Event
from ..storage.correlations import Correlations
from ..storage.outputs import Output
from ..storage.periods import Period
from ..storage.results import PROVISIONAL_DAYS, Manifest
from ..storage.site import SiteFiles
from ..storage.store import Store
from ..storage.summaries import PeriodSummary
from ..tasks.units import SiteCorrelations, SiteCoverage, SiteExplained, SitePart, SiteYear
from .findings.silence import silent_in_results

# Raise one when the layout of those data files changes: the periods', or the years'.
_LAYOUT, _YEAR_LAYOUT = 1, 4
_YEARLY = ("pairs", "stations", "maps", "sharp", "sharp_maps", "spectrum")


def year_parts(manifest: Manifest) -> list[SiteYear]:
    names = [name for name in _YEARLY if name in manifest.groups]
    years = (
        dict(zip(names, paths, strict=True)) for paths in zip(*map(manifest.groups.__getitem__, names), strict=True)
    )
    return [SiteYear(f"year-{digest(_YEAR_LAYOUT, tables)}.json", tables) for tables in years]


def explained_parts(manifest: Manifest) -> list[SiteExplained]:
    """One, or none."""
    outputs = tuple(manifest.groups.get("explained", ()))
    return [SiteExplained(f"explained-{digest(_YEAR_LAYOUT, outputs)}.json", outputs)] * bool(outputs)


def files_of(part: SitePart, site: SiteFiles) -> list[str]:
    if isinstance(part, SiteCorrelations):
        return part.files
    index = site.read(f"data/{part.name}") if isinstance(part, SiteYear | SiteExplained) else None
    return [f"data/{name}" for name in (part.name, *(files_of_index(json.loads(index)) if index else ()))]


def is_intact(part: SitePart, site: SiteFiles, intact: set[str]) -> bool:
    try:
        return intact.issuperset(files_of(part, site))
    except (ValueError, LookupError, TypeError, AttributeError):
        return False  # A year's index that is no index any more.


def period_parts(
    stored: Correlations, network: Output, summaries: Mapping[Period, PeriodSummary]
) -> tuple[list[dict[str, Any]], list[SitePart]]:
    """The page's index of correlations and coverage, and the parts that it names."""
    by_block, reach_s = defaultdict(list), 1.1 * float(network["coda_end_s"].max())
    for row in network["row"].tolist():
        by_block[row // stored.block_rows].append(row)
    stacking, stations = Stacking.for_network(len(network["row"])), tuple(network["station"].tolist())
    shapes = {b: digest(_LAYOUT, stored.identity, rows, round(reach_s), stacking) for b, rows in by_block.items()}
    index, listed = [], digest(stations)
    parts: list[SitePart] = []
    for period, summary in sorted(summaries.items()):
        parts.append(
            SiteCoverage(f"coverage-{digest(_LAYOUT, period, summary.coverage, listed)}.bin", period, stations)
        )
        entry = {"first": period.days.start, "days": len(period.days), "coverage": parts[-1].name}
        blocks = {}
        for block, rows in by_block.items():
            if any(inputs := [day[block] for day in summary.digests]):
                blocks[block] = f"correlations-{digest(shapes[block], period, inputs)}"
                parts.append(SiteCorrelations(blocks[block], period, tuple(rows), round(reach_s), stacking))
        index.append(entry | {"blocks": blocks})
    return index, parts


def front_page(
    config: Config, store: Store, manifest: Manifest, listed: Iterable[Event], middle_longitude: float
) -> dict[str, Any]:
    """All of this is public: no path or address belongs in it."""
    events = [asdict(event) for event in listed if manifest.first_day <= event.day < manifest.last_day + 1]
    for event in events:
        if event["longitude"] is not None:
            event["longitude"] = middle_longitude + (event["longitude"] - middle_longitude + 180) % 360 - 180
    stations = Output(store, manifest.groups["network"][0])["station"]
    networks = sorted({station.partition(".")[0] for station in stations} - {""})
    source = config.source
    silent = manifest.silent or (silent_in_results(config, store, manifest.groups) if source.kind == "series" else {})
    return {
        "title": config.site.title,
        "credit": config.site.credit or (f"Recordings of network {', '.join(networks)}." if networks else ""),
        "version": VERSION,
        "updated": manifest.updated,
        "record": [manifest.first_day, manifest.last_day],
        "days_needed": manifest.days_needed,
        "stack_s": manifest.stack_s,
        "last_stack": manifest.last_stack,
        "provisional": PROVISIONAL_DAYS,
        "current_days": config.velocity.current,
        "lag_rate_hz": config.preprocess.lag_rate_hz,
        "clocks": list(manifest.clocks.items()),
        "silent": list(silent.items()),
        "silent_days": config.alerts.silent_days,
        "source": source.kind if source.is_imported else "recordings",
        "flags": {str(flag.name).lower(): int(flag) for flag in Flag},
        "untrusted": int(UNTRUSTED),
        "events": events,
    }
