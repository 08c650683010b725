"""Finding damage in the store, and clearing the way for it to be computed again."""

from collections.abc import Iterable

from .correlations import Correlations
from .identity import MEASURING
from .layout import Damaged
from .outputs import Output, discard, output_of
from .results import Manifest, read_manifest
from .spectra import Spectra
from .store import Store
from .summaries import PeriodSummaries


def forget_damaged(store: Store, correlations: str, keys: Iterable[str]) -> None:
    """`correlations` is the identity of those that are planned again if their spectra are damaged."""
    summaries = PeriodSummaries(store, correlations)
    for key in keys:
        parts = key.split("/")
        if ".." in parts or len(parts) < 4:
            continue
        if parts[0] in ("breaks", *MEASURING, "results", "gathers"):
            discard(store, output_of(key))
        elif parts[0] == "spectra" and len(parts) > 6 and (parts[2] + parts[5]).isdigit():
            store.objects.delete([key])
            summaries.reopen(Spectra.period_of(key))
        elif parts[0] == "correlations" and (period := Correlations.place(key)):
            theirs = summaries if parts[1] == correlations else PeriodSummaries(store, parts[1])
            theirs.pop(period, None)
            theirs.save()
    summaries.save()


def check_published(store: Store, result: str, everything: bool) -> None:
    """Verify the published outputs whose objects are not as the last run left them."""
    if (manifest := read_manifest(store, result)) is None:
        return
    stamps, now = store.records.read(f"records/results/{result}", {}), store.fingerprints(f"results/{result}")
    for path in manifest.outputs + manifest.sources * everything:
        if everything or stamps.get(path) != now[path]:
            try:
                Output(store, path).verify()
            except Damaged:
                discard(store, path)


def stamp_published(store: Store, manifest: Manifest) -> None:
    now = store.fingerprints(f"results/{manifest.result}")
    stamps = {path: now[path] for path in manifest.outputs}
    store.records.write(f"records/results/{manifest.result}", stamps)
