"""What a store holds, lacks and has rejected, as plain data."""

from typing import Any

import numpy as np

from ..config.days import to_date
from ..config.settings import Config
from ..storage import lock
from ..storage.downloads import Downloads
from ..storage.identity import Identities, science_settings
from ..storage.results import Manifest, manifests
from ..storage.store import REPORT, Store
from .coverage import Coverage


def status(store: Store, config: Config, coverage: Coverage) -> dict[str, Any]:
    """docs/commands.md describes the keys."""
    root, report = store.attrs(), store.records.read(REPORT, {})
    current, settings = Identities.of(config).result, science_settings(config)
    dates = [to_date(day).isoformat() for day in coverage.days]
    variants = {Identities.of(each).result: name for name, each in config.each_variant().items()}
    return {
        "store": store.location,
        "format": root and root["codawatch_format"],
        "locked": bool(store.objects.children(lock.FOLDER)),
        "results": [
            _result(manifest, current, settings) | {"variant": variants.get(manifest.result)}
            for manifest in manifests(store)
        ],
        "coverage": {
            "dates": dates,
            "channels": {
                channel: [None if np.isnan(value) else round(value, 3) for value in share.tolist()]
                for channel, share in zip(coverage.channels, coverage.share, strict=True)
            },
        },
        "rejected_days": [
            {"channel": channel, "reason": reason, "dates": [dates[day - coverage.days.start] for day in days]}
            for (channel, reason), days in coverage.rejections.items()
        ],
        "incomplete_downloads": Downloads(store).incomplete(),
        "skipped_files": report.get("files", {}),
        "skipped_channels": report.get("skipped", {}),
        "channel_notes": report.get("notes", {}),
        "lost_correlations": report.get("lost", 0),
        "correlations_without_inputs": report.get("beyond_reach", 0),
        "failures": report.get("failures", []),
        "damaged_objects": sorted(store.damage().values()),
    }


def _result(manifest: Manifest, current: str, settings: dict[str, Any]) -> dict[str, Any]:
    differences = {
        f"{table}.{key}": value
        for table, values in manifest.settings.items()
        for key, value in values.items()
        if value != settings.get(table, {}).get(key)
    }
    return {
        "id": manifest.result,
        "current": manifest.result == current,
        "as_of": manifest.as_of,
        "updated": manifest.updated,
        "first_date": to_date(manifest.first_day).isoformat(),
        "last_date": to_date(manifest.last_day).isoformat(),
        "stations": manifest.stations,
        "pairs": manifest.pairs,
        "measurements": manifest.measurements,
        "days_needed": manifest.days_needed,
        "alerts": [alert.row() for alert in manifest.alerts],
        "silent_stations": {name: to_date(day).isoformat() for name, day in manifest.silent.items()},
        "clock_errors_s": manifest.clocks,
        "doubted_pairs": manifest.doubted,
        "differences": differences,
        "settings": manifest.settings,
    }
