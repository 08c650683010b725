"""Finding damage in the store, and clearing the way for it to be computed again."""

from collections.abc import Sequence

from ..config.days import label
from ..config.errors import CodawatchError
from ..storage.correlations import Correlations
from ..storage.layout import Damaged
from ..storage.periods import Period
from ..storage.pieces import Piece, discard, piece_of
from ..storage.results import read_manifest
from ..storage.seals import Seals
from ..tasks.check import check
from .dispatch import Dispatcher, Work, failure
from .run import Run


def clear_damage(run: Run) -> set[str]:
    """Act on the notes that readers and tasks have left, and return the damaged keys."""
    notes = run.store.damage()
    seals = Seals(run.store, run.identities.correlations)
    for key in notes.values():
        parts = key.split("/")
        if ".." in parts or len(parts) < 4:
            continue
        if parts[0] in ("breaks", "stretch", "clean", "results", "gathers"):
            discard(run.store, piece_of(key))
        elif parts[0] == "spectra" and len(parts) > 6 and (parts[2] + parts[5]).isdigit():
            run.store.objects.delete([key])
            seals.reopen(run.spectra.period_of(key))
        elif parts[0] == "correlations" and (period := Correlations.place(key)):
            theirs = seals if parts[1] == run.identities.correlations else Seals(run.store, parts[1])
            theirs.pop(period, None)
            theirs.save()
    if notes:
        seals.save()
        run.store.objects.delete(notes)
        run.reporter.note(f"Repairing {len(notes)} damaged object{'s' * (len(notes) > 1)} in the store.")
    return set(notes.values())


def check_periods(run: Run, dispatcher: Dispatcher, seals: Seals, objects: dict[Period, int]) -> None:
    """Verify each period whose chunks are not as the last run left them, and have it planned again."""

    def name(some: Sequence[tuple[Period, int]]) -> str:
        return label(some[0][0].days[0], some[-1][0].days[-1])

    suspect = [
        period
        for period in sorted({*objects, *seals})
        if run.request.verify or period not in seals or seals[period].objects != objects.get(period, 0)
    ]
    units = [(period, block) for period in suspect for block in run.correlations.blocks]
    results = list(dispatcher.each(Work("check", check, lambda _: 0.02, name), units))
    if sum(len(some) for some, _ in results) < len(units):
        raise failure(run)
    if lost := sum(count for _, count in results):
        run.reporter.note(f"{lost:,} stored correlations were missing or corrupt; computing them again.")
    for year in {period.year for period in suspect}:
        run.correlations.sweep(year)
        run.correlations.prepare(year, run.correlation_settings, afresh=True)
    for period in suspect:
        seals.pop(period, None)
        objects.setdefault(period, 0)


def check_published(run: Run) -> None:
    """Verify the published pieces whose objects are not as the last run left them."""
    manifest = read_manifest(run.store, run.identities.result)
    if manifest is None:
        return
    paths = manifest.pieces + manifest.sources * run.request.verify
    stamps = run.store.records.read(f"records/results/{manifest.result}", {})
    for path in paths:
        if run.request.verify or stamps.get(path) != run.store.fingerprint(path):
            try:
                Piece(run.store, path).verify()
            except Damaged:
                discard(run.store, path)


def seal_published(run: Run, paths: list[str]) -> None:
    stamps = {path: run.store.fingerprint(path) for path in paths}
    run.store.records.write(f"records/results/{run.identities.result}", stamps)


def unrepairable(keys: set[str]) -> CodawatchError:
    return CodawatchError(f"{min(keys)} is damaged again as soon as it is written. Check the disk or the bucket.")
