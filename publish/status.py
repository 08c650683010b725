"""What a store holds, lacks and has rejected, as plain data."""

from typing import Any

import numpy as np

from ..config.days import to_date
from ..config.errors import SettingsError
from ..config.settings import Config
from ..storage.downloads import Downloads
from ..storage.dropped import Dropped
from ..storage.gathers import FOLDER as GATHERS
from ..storage.health import CURRENT_DAYS
from ..storage.identity import gathers_identity, science_settings
from ..storage.layout import sound_group
from ..storage.records import REPORT
from ..storage.results import Manifest, manifest_for, manifests
from ..storage.spectra import Spectra
from ..storage.store import LOCKS, Store
from .coverage import Coverage
from .overdue import liveness


def _for_gathers(config: Config) -> Config | None:
    try:
        return config.for_gathers()
    except SettingsError:
        return None


def spectra_in_use(store: Store, config: Config) -> Spectra:
    """Monitoring's; or those of gathers, whose lags may pad them otherwise, if there are only those."""
    own, other = Spectra(store, config), _for_gathers(config)
    return Spectra(store, other) if other and not own.rows else own


def status(store: Store, config: Config, coverage: Coverage) -> dict[str, Any]:
    """docs/commands.md describes the keys."""
    root, report = store.attrs(), store.records.read(REPORT, {})
    own, settings = manifest_for(store, config), science_settings(config)
    dates = [to_date(day).isoformat() for day in coverage.days]
    variants = {m.result: name for name, each in config.each_variant().items() if (m := manifest_for(store, each))}
    notes = [report.get(kind, {}) for kind in ("notes", "history_notes")]
    noted = sorted({name for one in notes for name in one})
    incomplete = Downloads(store).incomplete()
    left_out = channels_left_out(report, incomplete)
    return {
        "store": store.location,
        "format": root and root["codawatch_format"],
        "locked": bool(store.objects.children(LOCKS)),
        **liveness(store, config),
        "results": [
            _result(manifest, own.result if own else "", settings)
            | {"variant": variants.get(manifest.result)}
            | {"stations_without_value": stations_without_value(manifest, left_out * (manifest.result in variants))}
            for manifest in manifests(store)
        ],
        "gathers": _gathers(store, _for_gathers(config)),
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
        "incomplete_downloads": incomplete,
        "skipped_files": report.get("files", {}),
        "skipped_channels": report.get("skipped_receivers", {}) | report.get("skipped", {}),
        "channel_notes": {name: "; ".join(filter(None, (one.get(name) for one in notes))) for name in noted},
        "dropped": [
            {
                "station": drop.station or None,
                "first_date": str(to_date(drop.first)),
                "last_date": str(to_date(drop.last)),
            }
            for drop in Dropped(store).drops
        ],
        "lost_correlations": report.get("lost", 0),
        "correlations_without_inputs": report.get("beyond_reach", 0),
        "failures": report.get("failures", []),
        "damaged_objects": sorted(store.damage().values()),
    }


def channels_left_out(report: dict[str, Any], incomplete: list[dict[str, Any]]) -> list[tuple[str, str]]:
    """With the reason, those of the stations that the last run did not use at all."""
    in_use = {_station(channel) for channel in report.get("channels", ())}
    found = [(channel, f"is left out: {why}") for channel, why in sorted(report.get("skipped", {}).items())]
    found += [(entry["channel"], f"was not downloaded: {entry['reason']}") for entry in incomplete]
    return [(channel, why) for channel, why in found if channel.count(".") == 3 and _station(channel) not in in_use]


def stations_without_value(manifest: Manifest, left_out: list[tuple[str, str]]) -> dict[str, str]:
    """The reason for each: that of its pairs, or else that of its first channel among those `left_out`."""
    found = {_station(channel): f"{channel} {why}" for channel, why in reversed(left_out)}
    found |= {station: group.reason for group in manifest.no_value for station in group.stations}
    return dict(sorted(found.items()))


def _station(channel: str) -> str:
    return channel.rsplit(".", 2)[0]


def _gathers(store: Store, config: Config | None) -> list[dict[str, Any]]:
    found = []
    for name in filter(str.isalnum, store.objects.children(GATHERS)):
        group = sound_group(store.objects, f"{GATHERS}/{name}")
        dates = [tile[:10] for tile in store.objects.children(f"{GATHERS}/{name}") if tile[0].isdigit()]
        if group and dates:
            entry = {"id": name, "current": bool(config and gathers_identity(config) == name)}
            found.append(entry | {"first_date": dates[0], "last_date": dates[-1], "settings": group.attrs["settings"]})
    return sorted(found, key=lambda entry: not entry["current"])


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
        "trusted": manifest.trusted,
        "unusable_pairs": manifest.unusable,
        "pairs_without_value": [
            {"cause": group.cause, "reason": group.reason, "pairs": group.pairs} for group in manifest.no_value
        ],
        "days_needed": manifest.days_needed,
        "alerts": [alert.row() for alert in manifest.alerts],
        "health": [
            {
                "first_date": to_date(one.first_day).isoformat(),
                "last_date": to_date(one.last_day).isoformat(),
                "station": one.station,
                "kind": one.kind,
                "detail": one.detail,
                "current": one.last_day > manifest.last_day - CURRENT_DAYS,
            }
            for one in manifest.health
        ],
        "silent_stations": {name: to_date(day).isoformat() for name, day in manifest.silent.items()},
        "clock_errors_s": manifest.clocks,
        "doubted_pairs": manifest.doubted,
        "differences": differences,
        "settings": manifest.settings,
    }
