"""`codawatch init`."""

import json
import math
import os
import shlex
from argparse import Namespace
from collections import Counter
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from ..config.days import label, to_date
from ..config.errors import SettingsError
from ..config.loading import DEFAULT_FILE, load
from ..config.settings import Source
from ..publish.files import replacing
from ..science.advice import Advice, advise, nearest_km
from ..sources.inspection import Findings, inspect_files, inspect_provider
from ..sources.metadata import station_of
from .console import printable, say, short_path

_FIRST_DOWNLOAD_DAYS = 60


def main(arguments: Namespace) -> int:
    target = Path(arguments.config)
    if target.exists() and not arguments.force:
        raise SettingsError(f"{target} exists. Name another file with -c, or replace it with --force.")
    if arguments.provider and arguments.data:
        raise SettingsError("Give a folder or --provider, but not both.")
    given = {
        key: getattr(arguments, key) for key in ("provider", "stations", "epsg", "anonymous", "region", "start", "end")
    }
    given |= {"select": [code for item in arguments.network or () for code in item.split(",")]}
    given |= {"kind": "fdsn"} if arguments.provider else {"path": arguments.data or "."}
    source = load({"source": {key: value for key, value in given.items() if value}}).source
    found = (
        inspect_provider(source) if source.provider else inspect_files(source, str(target.absolute().parent / "store"))
    )
    if not found.channels:
        raise SettingsError(f"{source.provider} has no vertical channel that matches.")

    best_rates: dict[str, float] = {}
    for name, channel in found.channels.items():
        best_rates[station_of(name)] = max(best_rates.get(station_of(name), 0), channel.rate_hz)
    positions = {station_of(name): channel.position for name, channel in found.channels.items() if channel.position}
    nearest = nearest_km(np.array(list(positions.values()))) if len(positions) > 1 else None
    spacing = None if nearest is None else float(np.median(nearest))
    advice = advise(spacing, float(np.percentile(list(best_rates.values()), 25, method="lower")) or math.inf)
    report = _report(found, nearest)
    with replacing(target) as partial:
        text = _settings(_source_table(source, found, advice, target.absolute().parent), advice, report)
        partial.write_text(text, encoding="utf-8")
        load(partial)

    for line in report + found.remarks:
        say(line)
    band = "{:g} to {:g} Hz".format(*advice.band_hz)
    say(f"\nWrote {target}: {band}, pairs up to {advice.max_distance_km:g} km, lags up to {advice.max_lag_s:g} s.")
    if not positions:
        say("It needs a station list: set `stations` in it, or run init again with --force --stations FILE.")
        return 1
    say("Next: codawatch run" + f" -c {shlex.quote(str(target))}" * (str(target) != DEFAULT_FILE))
    return 0


def _report(found: Findings, nearest: np.ndarray | None) -> list[str]:
    channels = found.channels
    stations = sorted({station_of(name) for name in channels})
    rates = Counter(f"{name.rpartition('.')[2] or 'no code'} at {c.rate_hz:g} Hz" for name, c in channels.items())
    first, last = min(c.first for c in channels.values()), max(c.last for c in channels.values())
    lines = [
        f"Stations   {len(stations)}: {', '.join(stations[:8])}" + ", ..." * (len(stations) > 8),
        f"Channels   {', '.join(f'{count} {kind}' for kind, count in rates.most_common(6))}",
        f"Dates      {label(first, last)} ({last - first + 1:,} day{'s' * (last > first)})",
        f"Responses  for {sum(c.has_response for c in channels.values())} of {len(channels)} channels",
    ]
    if nearest is not None:
        lines.append(f"Distances  {nearest.min():.3g} to {nearest.max():.3g} km to the nearest neighbour")
    if found.lists:
        lines.append(f"Lists      {', '.join(map(short_path, found.lists))}")
    if unplaced := sorted({station_of(name) for name, channel in channels.items() if not channel.position}):
        lines.append(f"No coordinates for {', '.join(unplaced[:8])}" + ", ..." * (len(unplaced) > 8))
    return lines


def _source_table(source: Source, found: Findings, advice: Advice, folder: Path) -> list[tuple[str, Any, str]]:
    def located(path: str) -> str:
        if path.startswith("s3://"):
            return path
        return path if (relative := os.path.relpath(path, folder)).startswith("../..") else relative

    lists = [located(path) for path in (source.stations or found.lists)]
    start, end, prefer = source.start, source.end, []
    if source.provider:
        first, last = min(c.first for c in found.channels.values()), max(c.last for c in found.channels.values())
        start = start or to_date(max(first, last + 1 - _FIRST_DOWNLOAD_DAYS))
        enough = [(c.rate_hz, name[-3:]) for name, c in found.channels.items() if c.rate_hz >= 4 * advice.band_hz[1]]
        prefer = list(dict.fromkeys(code for _, code in sorted(enough) if code[1:2] in "HP"))
    return [
        ("kind", "sds" if found.is_sds else source.kind, "files (any layout) | sds | fdsn | hinet"),
        ("path", source.path and located(source.path), ""),
        ("provider", source.provider, "for restricted data, set CODAWATCH_FDSN_USER and CODAWATCH_FDSN_PASSWORD"),
        ("anonymous", source.anonymous, ""),
        ("stations", lists[0] if len(lists) == 1 else lists, "StationXML, SEED, FDSN text, CSV or a Hi-net table"),
        ("epsg", source.epsg, "the list's coordinate system"),
        (
            "select",
            source.select * (source.select != ("*",)),
            "patterns: NET, NET.STA or NET.STA.LOC.CHA; `exclude` takes the same",
        ),
        ("region", source.region, "south, north, west, east"),
        ("prefer", prefer if len(prefer) > 1 else [], "the smallest downloads that hold the band"),
        ("start", start, "move it back for a longer record; only the new days are fetched" * bool(source.provider)),
        ("end", end, ""),
    ]


def _settings(source: list[tuple[str, Any, str]], advice: Advice, report: list[str]) -> str:
    def line(key: str, value: Any, comment: str = "") -> str:
        if isinstance(value, date):
            text = value.isoformat()
        else:
            text = f"{value:g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
        return f"{f'{key} = {text}':<27} # {comment}" if comment else f"{key} = {text}"

    tables = {
        "source": [row for row in source if row[1]],
        "preprocess": [
            ("band_hz", advice.band_hz, "higher frequencies see shallower, and need closer stations"),
            ("segment_s", advice.segment_s, "days are correlated in pieces this long; one with a gap is left out"),
            ("response", True, "correct for the instrument wherever its response is known"),
        ],
        "correlate": [
            ("max_distance_km", advice.max_distance_km, "stations closer than this are paired"),
            ("min_neighbours", 2, "a lonely station gains its nearest, up to twice as far"),
            ("max_lag_s", advice.max_lag_s, "must hold the coda of the longest pair"),
        ],
        "velocity": [
            ("reference", "sliding", "the newest `reference_days`; or absolute"),
            ("reference_days", 365, ""),
            ("current_days", 11, "days in each measurement: more is steadier, but slower to show a change"),
            ("baseline_days", 30, "the first results, which define zero"),
            ("coda_speed_km_s", advice.coda_speed_km_s, "the coda starts at distance / speed"),
            ("coda_length_s", advice.coda_length_s, ""),
            ("side", "both", "or causal, acausal, toward"),
        ],
    }
    parts = [
        "# Written by `codawatch init`, which found:",
        *(f"#   {printable(' '.join(text.splitlines()))}" for text in report),
    ]
    parts += ["# Paths are relative to this file. docs/settings.md lists every setting.", ""]
    parts.append(line("store", "store", "where results go: a folder, or s3://bucket/prefix"))
    for table, rows in tables.items():
        parts += ["", f"[{table}]", *(line(*row) for row in rows)]
    return "\n".join(parts) + "\n"
