"""What a run leaves in Prefect's UI of the monitor: coverage, alerts and the map."""

import contextlib

import numpy as np
from prefect.artifacts import create_link_artifact

from ..config.days import to_date
from ..config.errors import CodawatchError
from ..config.settings import Site
from ..plans.alerts import RECENT_DAYS
from ..publish.coverage import Coverage
from ..runtime.server.outcome import table_artifact
from ..storage.results import read_manifest
from ..storage.spectra import Spectra


def show_result(spectra: Spectra, result: str, site: Site) -> None:
    """Also after a failure, when the store may be out of reach."""
    with contextlib.suppress(CodawatchError):
        if manifest := read_manifest(spectra.store, result):
            newest = to_date(manifest.last_day)
            coverage = Coverage.of(spectra, range(manifest.last_day + 1 - RECENT_DAYS, manifest.last_day + 1))
            shares = np.nan_to_num(coverage.share) if coverage.days else []
            rows = sorted(zip(coverage.channels, shares, strict=False), key=lambda row: row[1].mean())
            headings = ["Channel, emptiest first", f"Used in {len(coverage.days)} days", f"On {newest}"]
            table_artifact("coverage", headings, [[name, f"{own.mean():.0%}", f"{own[-1]:.0%}"] for name, own in rows])
            alerts = [list(alert.row().values()) for alert in reversed(manifest.alerts)]
            table_artifact("alerts", ["Date", "Station", "Change (%)", "Significance", "Basis", "Health"], alerts)
            if site.enabled:
                link = f"{site.url or 'http://127.0.0.1:8000/'}#date={newest}"
                create_link_artifact(link, "The newest map", "map", "From site.url, or else from `codawatch serve`.")
