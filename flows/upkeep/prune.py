"""`codawatch prune`: remove named results, and what is past its retention."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...config.errors import SettingsError
from ...config.settings import Config
from ...runtime import lock
from ...runtime.report import Reporter
from ...storage.gathers import FOLDER as GATHERS
from ...storage.identity import MEASURING, Identities
from ...storage.layout import METADATA
from ...storage.results import find_manifest, manifests
from ...storage.store import Store
from .retention import prune_raw, prune_spectra, remove


@dataclass(frozen=True)
class Pruned:
    """Bytes freed, by what they were; and the correlations that no result uses but that were kept."""

    freed: dict[str, int]
    unused_correlations: list[str]


def prune(
    config: Config,
    results: Sequence[str],
    correlations: Sequence[str],
    gathers: bool,
    dry_run: bool,
    reporter: Reporter,
) -> Pruned:
    """Correlations cannot be made again once the recordings are gone, so they go only if named themselves."""
    store = Store(config.store)
    latest = store.require().get("latest_result")
    with lock.locked(store.objects, reporter.note):
        doomed = {manifest.result for manifest in (find_manifest(store, name) for name in results if name)}
        kept = [manifest for manifest in manifests(store) if manifest.result not in doomed]
        own = vars(Identities.of(config))
        stored = [name for name in store.objects.children("correlations") if name.isalnum()]
        for name in correlations:
            if name not in stored:
                raise SettingsError(
                    f"--correlations {name}: there are none by that id. There are: {', '.join(stored)}."
                )
            if users := [manifest.result for manifest in kept if manifest.identities["correlations"] == name]:
                raise SettingsError(f"--correlations {name}: name the results made from them too: {', '.join(users)}.")

        freed = {}
        for result in sorted(doomed):
            if not dry_run:
                store.objects.delete([f"results/{result}/{METADATA}"])
                store.records.delete(f"records/results/{result}")
            freed[f"result {result}"] = remove(store, [f"results/{result}"], dry_run)
        unused = [
            f"{stage}/{name}"
            for stage in MEASURING
            for name in filter(str.isalnum, store.objects.children(stage))
            if all(manifest.identities[stage] != name for manifest in kept) and (doomed or name != own[stage])
        ]
        freed["measurements that no result uses"] = remove(store, unused, dry_run)
        for name in correlations:
            freed[f"correlations {name}"] = remove(
                store, [f"breaks/{name}", f"records/correlations/{name}", f"correlations/{name}"], dry_run
            )
        freed["the gathers"] = remove(store, [GATHERS] * gathers, dry_run)
        freed["spectra past retention.spectra_days"] = prune_spectra(store, config, dry_run=dry_run)
        freed["downloads past retention.raw_days"] = prune_raw(store, config, dry_run)
        if latest in doomed and not dry_run:
            store.write_root(latest=next((manifest.result for manifest in kept if not manifest.as_of), None))
    in_use = {own["correlations"], *correlations, *(manifest.identities["correlations"] for manifest in kept)}
    return Pruned({what: size for what, size in freed.items() if size}, sorted(set(stored) - in_use))
