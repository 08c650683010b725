"""Removing a survey's results, and the products that no result needs."""

from collections.abc import Sequence

from ...config.errors import SettingsError
from ...config.phrases import Warn
from ...config.surveys.settings import SurveyConfig
from ...runtime.lock import holding
from ...storage.objects import size_of
from ...storage.outputs import discard
from ...storage.store import Store
from ...storage.surveys.products import FOLDER, VERSIONS
from ...storage.surveys.results import RESULTS, find_manifest, manifests, read_manifest, result_id


def prune(config: SurveyConfig, names: Sequence[str], dry_run: bool, note: Warn) -> dict[str, int]:
    """The bytes that are freed, by what held them."""
    store, current = Store(config.store), result_id(config.survey)
    store.require()
    with holding(store, note):
        doomed = {find_manifest(store, name).result for name in names}
        if current in doomed:
            raise SettingsError(f"{current} is the result of the present settings, so it is kept.")
        if read_manifest(store, current) is None:
            raise SettingsError(
                "These settings have no result yet, so what it needs is not known. Finish `codawatch run` first."
            )
        needed = {path for manifest in manifests(store) if manifest.result not in doomed for path in manifest.products}
        paths = {f"the result {result}": [f"{RESULTS}/{result}"] for result in sorted(doomed)}
        for kind in VERSIONS:
            held = (f"{FOLDER}/{kind}/{name}" for name in store.objects.children(f"{FOLDER}/{kind}") if "." not in name)
            paths[f"what no result needs of {kind}"] = [path for path in held if path not in needed]
        freed = {
            what: sum(size_of(one) for path in own for one in store.objects.walk(path))
            for what, own in paths.items()
            if own
        }
        for path in () if dry_run else (path for own in paths.values() for path in own):
            discard(store, path)
        return freed
