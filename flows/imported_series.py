"""From dv/v that was measured elsewhere to stations, maps, alerts and the site."""

import numpy as np

from ..config.days import to_date, to_day
from ..config.digest import digest
from ..config.errors import CodawatchError, SettingsError
from ..config.settings import MAIN
from ..sources.stations.channels import matches
from ..sources.stations.metadata import station_of
from ..storage.pieces import Piece, complete_pieces
from ..storage.results import Manifest
from ..storage.seals import Seals
from ..storage.series import ImportedSeries, SeriesStore
from ..tasks.imported_series import Table, clean_imported
from ..tasks.pair_window import PairCoda
from ..tasks.publish import Cleaned
from .announcing import announce
from .commit import commit
from .components import End
from .dispatch import Dispatcher, Incomplete, Work
from .eras import whole_pairs
from .network import Network
from .network_piece import write_network
from .publishing import Measured, publish_years
from .record import dropped_marks
from .run import Run
from .silence import silent_in_results
from .website import publish_site


def publish_series(run: Run, dispatcher: Dispatcher) -> Manifest:
    stored = SeriesStore(run.store)
    if (series := stored.read()) is None:
        raise CodawatchError("No series has been imported yet: see `codawatch import series`.")
    days, network = _days(run, series), _network(run, series)
    rows = tuple(network.pairs)
    pairs = whole_pairs(network)
    piece = write_network(
        run,
        network,
        pairs,
        [PairCoda(p.row, 0, 0, "both", (station_of(p.ends[0]), station_of(p.ends[1]))) for p in pairs],
    )

    folder = f"clean/{run.identities.clean}"
    run.store.ensure_group(folder, {"settings": run.settings})
    done, path = (
        complete_pieces(run.store, folder),
        f"{folder}/series-{digest(stored.fingerprint(), rows, days, run.dropped.drops)}",
    )
    if path not in done or not done.issuperset(Piece(run.store, path).attrs["years"].values()):
        work: Work[Table, None] = Work("clean", clean_imported, lambda _: 1, lambda _: "series", lambda _: len(rows))
        if not dispatcher.complete(work, [Table(path, rows, days)]):
            raise Incomplete
    years = Piece(run.store, path).attrs["years"]
    cleaned = {year: (Cleaned(path, (block,)), "") for year, block in years.items()}
    groups = publish_years(run, dispatcher, piece, days, cleaned)
    measured = Measured(days, groups, [path, *years.values()], marks=dropped_marks(run))

    manifest = commit(run, dispatcher, measured, silent_in_results(run, measured.groups))
    if not run.request.as_of:
        run.store.write_root(latest=manifest.result)
        announce(run, manifest)
        if run.config.site.enabled:
            publish_site(run, dispatcher, {MAIN: (run, manifest)}, Seals(run.store, run.identities.correlations))
    return manifest


def _days(run: Run, series: ImportedSeries) -> range:
    as_of, days = run.request.as_of, series.days
    if run.dropped.within(days):
        kept = np.flatnonzero((~np.isnan(series.dvv_percent).T & ~run.dropped.mask(days, series.pairs)).any(axis=1))
        if not len(kept):
            raise CodawatchError("No value is left outside the days that were dropped: see `codawatch status`.")
        days = days[kept[0] : kept[-1] + 1]
    if as_of and to_day(as_of) < days.start:
        raise SettingsError(f"--as-of {as_of} is before the record, which starts on {to_date(days.start)}.")
    return days[: to_day(as_of) + 1 - days.start] if as_of else days


def _network(run: Run, series: ImportedSeries) -> Network:
    source = run.config.source
    pairs = {
        row: pair
        for row, pair in enumerate(series.pairs)
        if all(matches(end, source.select) and not matches(end, source.exclude) for end in pair)
    }
    if not pairs:
        raise SettingsError(f"source.select and source.exclude leave none of the series, such as {series.pairs[0][0]}.")
    # The station list may have been corrected since the import.
    positions = {
        end: run.stations.position(end) or series.positions[station_of(end)] for pair in pairs.values() for end in pair
    }
    ends = {pair: (End(pair[:1]), End(pair[1:])) for pair in pairs.values()}
    return Network(run.stations, {end: (a, b) for end, (a, b) in positions.items()}, pairs, {}, ends)
