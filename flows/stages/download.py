"""Download: fetching what a remote source has not yet delivered, and reading the headers of new files."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import islice

from ...config.days import label, to_date
from ...config.settings import Config
from ...plans.downloads import missing_parts, pruned_partners
from ...plans.findings.files import left_out_files
from ...plans.index_review import needs_review, reviewed
from ...plans.listing import Files
from ...plans.source import DataSource
from ...runtime.dispatch import Dispatcher, Work
from ...runtime.report import Report
from ...runtime.stages import stage
from ...sources.places import File
from ...storage.catalog import Indexed
from ...storage.downloads import Downloads, Part
from ...storage.periods import Period
from ...tasks.download import fetch, index
from ...tasks.units import Wanted
from ..project import Project

PARTS_A_ROUND = 2000
# With so many parts failed in a row, the source is down; what has arrived is processed.
_GIVE_UP_AFTER = 12


def download(source: DataSource, project: Project, dispatcher: Dispatcher, report: Report) -> Iterator[Files]:
    """Where downloads are pruned, a long backfill comes in rounds, each to be processed before the next."""
    missing = missing_parts(project.config, source, project.request.verify)
    while not (files := _round(missing, source, project.config, dispatcher, report)).is_last:
        yield files
        source.look_again()
    yield files


@stage("download")
def _round(
    missing: Iterator[Wanted], source: DataSource, config: Config, dispatcher: Dispatcher, report: Report
) -> Files:
    while some := list(islice(missing, PARTS_A_ROUND)):
        arrived, is_up = _fetch(some, source, dispatcher, report)
        partners = pruned_partners(config.correlate, source.stations, Downloads(source.catalog.store), arrived)
        _fetch(partners if is_up else [], source, dispatcher, report)
        source.look_again()
        if not is_up:
            break
        if config.retention.prune_after_run and len(some) == PARTS_A_ROUND:
            return source.files(is_last=False)
    _index(source, config.source.start, dispatcher)
    files = source.files()
    if files.days:
        report.record(files=left_out_files(config.source, files, source.station_files, report.warn))
    return files


def _fetch(
    wanted: list[Wanted], source: DataSource, dispatcher: Dispatcher, report: Report
) -> tuple[list[Wanted], bool]:
    """The parts that brought new data, and whether the source still answers."""
    assert source.remote is not None
    downloads, arrived, failed_in_a_row = Downloads(source.catalog.store), [], 0
    records: dict[Period, dict[tuple[str, int], Part]] = defaultdict(dict)
    indexed: list[Indexed] = []

    def name(some: Sequence[Wanted]) -> str:
        return f"{label(some[0].day, some[-1].day)}, {some[0].part}" + f" and {len(some) - 1} more" * (len(some) > 1)

    def save() -> None:
        if indexed:
            source.catalog.add(indexed)
        for period, parts in records.items():
            downloads.write(period, downloads.read(period) | parts)
        indexed.clear()
        records.clear()

    def is_down() -> bool:
        return failed_in_a_row >= _GIVE_UP_AFTER

    work = Work("download", fetch, lambda _: 0.25, name, limit=source.remote.connections)
    for some, results in dispatcher.each(work, wanted, save, stop=is_down):
        for item, result in zip(some, results, strict=True):
            failed_in_a_row = failed_in_a_row + 1 if result.error else 0
            if result.record:
                records[Period.of(item.day)][item.part, item.day] = result.record
                indexed += result.indexed
                arrived += [item] * bool(result.indexed)
            else:
                report.failures.append(f"download {item.part} on {to_date(item.day)}: {result.error}")
    return arrived, not is_down()


def _index(source: DataSource, start: date | None, dispatcher: Dispatcher) -> None:
    listing, lists = source.listing, [item.file.token for item in source.station_files]
    before = {file.token: file for file in source.catalog.problems()}
    again = listing.to_index(before.values(), lists)
    pending: list[Indexed] = []
    held: list[Indexed] = []

    def name(files: Sequence[File]) -> str:
        return files[0].name + f" and {len(files) - 1} more" * (len(files) > 1)

    def save(files: list[Indexed] = pending) -> None:
        if changed := [file for file in files if file != before.get(file.token)]:
            source.catalog.add(changed)
        files.clear()

    # The task's whole output is its result, so a cached one is good unless it is to be improved on.
    work = Work("index", index, lambda file: 0.003 + file.size * 6e-10, name, stored=lambda _: not again)
    for _, indexed in dispatcher.each(work, listing.new + again, save):
        for file in indexed:
            entry = (
                file if file.tables_tried is None else replace(file, tables_tried=listing.tables_near(file.name, lists))
            )
            (held if needs_review(entry) else pending).append(entry)
    save(reviewed(held, source.catalog, start))
    source.listing = replace(listing, new=[], again=[])
