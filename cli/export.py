"""`codawatch export`."""

import sys
from argparse import Namespace
from itertools import compress

from ..config.errors import CodawatchError, SettingsError
from ..config.loading import load
from ..config.settings import Config
from ..publish.formats import MAP_VARIABLES, SURVEY_FORMATS, suffix_of
from ..storage.downloads import Downloads
from ..storage.identity import Identities
from ..storage.records import REPORT
from ..storage.results import Manifest, find_manifest, manifest_for, manifests
from ..storage.store import Store
from .console import ConsoleReporter, say


def main(arguments: Namespace) -> None:
    given = [name for name in ("cmp", "inline", "instrument", "between") if getattr(arguments, name) is not None]
    given += [name for name in ("agc", "monitor") if getattr(arguments, name)]
    if arguments.what in SURVEY_FORMATS or given:
        load(arguments.config, monitoring=False)
        what = arguments.what if arguments.what in SURVEY_FORMATS else f"--{given[0]}"
        raise SettingsError(f"{what} is for a [survey], and this project has a [source].")
    if arguments.variable not in MAP_VARIABLES:
        raise SettingsError(f"--variable must be one of {', '.join(MAP_VARIABLES)}.")
    if arguments.what == "site":
        return _export_site(arguments)
    suffix_of(arguments.what, arguments.output)
    if arguments.date and (arguments.start or arguments.end):
        raise SettingsError("Give --date, or --start and --end, but not both.")
    if arguments.combine and arguments.what != "pairs":
        raise SettingsError("--combine is for pairs. Stations and maps are combined already.")
    config = load(arguments.config)
    chosen, store = config.variant(arguments.variant), Store(config.store)
    if arguments.what == "spectrum" and not arguments.variant:
        chosen = next((each for each in config.each_variant().values() if each.velocity.method == "wavelet"), chosen)
    store.require()
    if arguments.as_of:
        from ..config.request import Request
        from ..flows.launch import launch

        with ConsoleReporter() as reporter:
            launch(Request(config, as_of=arguments.as_of, ingest=False), reporter)
        manifest = find_manifest(store, Identities.of(chosen, arguments.as_of).result)
    else:
        manifest = chosen_manifest(store, chosen, arguments.result)

    from ..publish.export import Selection, export, matching
    from ..publish.status import channels_left_out, stations_without_value
    from ..storage.datasets import Results

    start, end = arguments.date or arguments.start, arguments.date or arguments.end
    speed = chosen.velocity.rayleigh_km_s
    selection = Selection(start, end, tuple(arguments.station), arguments.variable, arguments.combine, speed)
    notes = []
    if arguments.what in ("pairs", "stations") and arguments.station:
        left_out = channels_left_out(store.records.read(REPORT, {}), Downloads(store).incomplete())
        empty = stations_without_value(manifest, [] if arguments.result else left_out)
        asked = compress(empty, matching(list(empty), selection.stations))
        notes = [f"{station} has no trusted value: {empty[station]}." for station in asked]
    elif arguments.what in ("pairs", "stations", "maps") and manifest.no_value and not manifest.trusted:
        notes = [f"No value can be trusted: {manifest.no_value[0].reason}."]
    try:
        notes += export(Results(store, manifest), arguments.what, arguments.output, selection)
    finally:
        # They explain an export that is refused, too.
        for note in notes:
            say(note)
    return say(f"Wrote {arguments.output}.")


def _export_site(arguments: Namespace) -> None:
    from ..publish.hosting import copy_site

    if any(getattr(arguments, name) for name in ("start", "end", "date", "station", "as_of", "result", "variant")):
        raise SettingsError("The site is copied whole, as the last run left it. It takes no option but -o.")
    store = Store(load(arguments.config).store)
    store.require()
    copy_site(store, arguments.output)
    say(f"Copied the site to {arguments.output}. Any web server can host that folder.")


def chosen_manifest(store: Store, config: Config, result: str | None) -> Manifest:
    """Never another result in silence: a file exported after a change of settings must reflect them."""
    if result:
        return find_manifest(store, result)
    if manifest := manifest_for(store, config):
        if manifest.trusted is None:
            print("This result is an earlier version's. `codawatch run` measures it again.", file=sys.stderr)
        return manifest
    others = ", ".join(manifest.result for manifest in manifests(store))
    hint = f", or name a result of other settings with --result: {others}" if others else ""
    raise CodawatchError(f"There is no result for these settings yet. Make it with `codawatch run`{hint}.")
