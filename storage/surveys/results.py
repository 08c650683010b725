"""A survey's results: for each set of settings, a manifest that names its products."""

from dataclasses import asdict, dataclass, field, fields
from typing import Any

from ...config.digest import digest
from ...config.errors import CodawatchError
from ...config.surveys.settings import Survey
from ..layout import sound_group, write_group
from ..store import Store
from .products import FOLDER

RESULTS = f"{FOLDER}/results"
_LATEST = "records/survey/latest"


@dataclass(frozen=True)
class Manifest:
    """`named` has the products that users ask for, and `products` all that they were made from.

    `steps` says of each what it did, and `skipped` why a name is not among the products. `gathers` are the traces as
    the last step left them, and `before_demultiple` as that step found them. `scanned` has the velocity analysis's.
    `facts` has what else an export needs, and `monitor` is the manifest of a time lapse's later survey.
    """

    result: str
    settings: dict[str, Any]
    named: dict[str, str]
    products: list[str]
    steps: list[list[str]]
    skipped: dict[str, str]
    notes: list[str]
    warnings: list[str]
    gathers: dict[str, Any]
    before_demultiple: dict[str, Any] | None
    scanned: dict[str, Any] | None
    facts: dict[str, Any] = field(default_factory=dict)
    monitor: dict[str, Any] | None = None


def result_id(survey: Survey) -> str:
    settings = survey.relocated(survey.portable).model_dump(mode="json", exclude={"steps", "images"})
    return digest(settings, repr(survey.recipe_steps))[:10]


def write_manifest(store: Store, manifest: Manifest) -> None:
    store.check_lock()
    store.ensure_group(RESULTS, {})
    write_group(store.objects, f"{RESULTS}/{manifest.result}", asdict(manifest))
    write_group(store.objects, FOLDER, {"latest_result": manifest.result})
    store.records.write(_LATEST, manifest.result)


def read_manifest(store: Store, result: str) -> Manifest | None:
    group = sound_group(store.objects, f"{RESULTS}/{result}") if result.isalnum() else None
    names = {one.name for one in fields(Manifest)}
    return Manifest(**{name: value for name, value in group.attrs.items() if name in names}) if group else None


def manifests(store: Store) -> list[Manifest]:
    return [manifest for name in store.objects.children(RESULTS) if (manifest := read_manifest(store, name))]


def latest(store: Store) -> str | None:
    return store.records.read(_LATEST)


def find_manifest(store: Store, name: str | None = None) -> Manifest:
    """The result whose id starts with `name`, or the one that the last run brought up to date."""
    store.require()
    known = manifests(store)
    matching = [manifest for manifest in known if manifest.result.startswith(name or latest(store) or "")]
    if len(matching) == 1:
        return matching[0]
    if not known:
        raise CodawatchError(f"{store.location} holds no results yet. `codawatch run` makes them.")
    listed = ", ".join(manifest.result for manifest in known)
    raise CodawatchError(f"{name!r} names {'several results' if matching else 'no result'}. There are: {listed}.")
