"""A result's manifest: the one object whose replacement publishes an update."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any, NamedTuple

from ..config.calendar import Calendar
from ..config.days import DAY_S
from ..config.errors import CodawatchError
from ..config.settings import Config
from .health import Finding
from .identity import MEASURING, result_identities
from .layout import sound_group, write_group
from .outputs import discard_except
from .store import Store


class Alert(NamedTuple):
    """`basis` says what it rests on, and `health` what was known against the station on those days.

    With stacks shorter than a day, it is of the one that starts at this `second` of its day.
    """

    day: int
    station: str
    change_percent: float
    significance: float
    basis: str = ""
    health: str = ""
    second: int = 0
    stack_s: int = DAY_S

    @property
    def stack(self) -> int:
        return (self.day * DAY_S + self.second) // self.stack_s

    @property
    def when(self) -> str:
        return Calendar(self.stack_s).text(self.stack)

    def row(self) -> dict[str, Any]:
        return dict(zip(ALERT_COLUMNS, (self.when, *self[1 : len(ALERT_COLUMNS)]), strict=True))


class Mark(NamedTuple):
    """From this day on, a station's correlations are taken in another way than before it. No name means all."""

    station: str
    day: int
    what: str


ALERT_COLUMNS = ("date", "station", "change_percent", "significance", "basis", "health")
TERM_COLUMNS = ("station", "cause", "size", "error", "unit", "shape")
# So many of the newest day-by-day values are still moved by the days to come, which tell a jump from bad days.
PROVISIONAL_DAYS = 5


class NoValue(NamedTuple):
    """Pairs with no trusted value for one `reason`, which names the setting; and the stations that this leaves none."""

    cause: str
    reason: str
    pairs: list[str]
    stations: Sequence[str] = ()


@dataclass(frozen=True)
class Manifest:
    """`groups` names the yearly outputs of "pairs", "stations" and "maps", and one of "network".

    By the settings it also has yearly "sharp", "sharp_maps" and "spectrum"; and "explained", by blocks of stations.
    """

    result: str
    settings: dict[str, Any]
    identities: dict[str, str]
    as_of: str | None
    updated: str
    first_day: int
    last_day: int
    stations: int
    pairs: int
    # The length of a stack, and which of its first day's and its last day's stacks the record starts and ends with.
    stack_s: int = DAY_S
    first_stack: int = 0
    last_stack: int = 0
    days_needed: int = 0
    measurements: int = 0
    # How many of those entered stations, and why each pair that has no such value lacks one. Unknown in format 1.
    trusted: int | None = None
    unusable: dict[str, str] = field(default_factory=dict)
    no_value: list[NoValue] = field(default_factory=list)
    groups: dict[str, list[str]] = field(default_factory=dict)
    alerts: list[Alert] = field(default_factory=list)
    alert_rules: str = ""
    # The stations' histories as the alerts were tested under them.
    marks: list[Mark] = field(default_factory=list)
    # The last day with usable data, of each station that has gone silent.
    silent: dict[str, int] = field(default_factory=dict)
    # The error in seconds of each clock that is off on the newest days.
    clocks: dict[str, float] = field(default_factory=dict)
    # How many pairs are flagged on the newest day as disagreeing, as having skipped a cycle, or changed shape.
    doubted: int = 0
    health: list[Finding] = field(default_factory=list)
    # The outputs of earlier stages that the next update can reuse.
    sources: list[str] = field(default_factory=list)
    # The outputs of the update before, kept for readers who opened it.
    superseded: list[str] = field(default_factory=list)

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.stack_s)

    @property
    def stacks(self) -> range:
        per_day = self.calendar.per_day
        return range(self.first_day * per_day + self.first_stack, self.last_day * per_day + self.last_stack + 1)

    @property
    def outputs(self) -> list[str]:
        return [path for paths in self.groups.values() for path in paths]


def read_manifest(store: Store, result: str) -> Manifest | None:
    group = sound_group(store.objects, f"results/{result}")
    if group is None:
        return None
    try:
        values = {f.name: group.attrs[f.name] for f in fields(Manifest) if f.name in group.attrs}
        values["alerts"] = [Alert(*row) for row in values.get("alerts", ())]
        values["marks"] = [Mark(*row) for row in values.get("marks", ())]
        values["health"] = [Finding(*row) for row in values.get("health", ())]
        values["no_value"] = [NoValue(*row) for row in values.get("no_value", ())]
        return Manifest(**values)
    except TypeError:
        return None


def manifest_for(store: Store, config: Config) -> Manifest | None:
    """The result of these settings. Until the first run after an upgrade, it is that of the earlier method."""
    return next(filter(None, (read_manifest(store, result) for result in result_identities(config))), None)


def write_manifest(store: Store, manifest: Manifest) -> None:
    store.check_lock()
    store.ensure_group("results", {})
    write_group(store.objects, f"results/{manifest.result}", asdict(manifest))


def manifests(store: Store) -> list[Manifest]:
    """Every result, the most recently updated first."""
    found = (read_manifest(store, name) for name in filter(str.isalnum, store.objects.children("results")))
    return sorted(filter(None, found), key=lambda manifest: manifest.updated, reverse=True)


def find_manifest(store: Store, name: str | None = None) -> Manifest:
    """The result whose id starts with `name`, or the one that the last run brought up to date."""
    latest = store.require().get("latest_result")
    if manifest := read_manifest(store, name or latest or "none"):
        return manifest
    known = manifests(store)
    matching = [manifest for manifest in known if manifest.result.startswith(name or "")]
    if len(matching) == 1 or (matching and not name):
        return matching[0]
    if not known:
        raise CodawatchError(f"{store.location} holds no results yet. `codawatch run` makes them.")
    listed = ", ".join(manifest.result for manifest in known)
    raise CodawatchError(f"{name!r} names {'several results' if matching else 'no result'}. There are: {listed}.")


def collect_garbage(store: Store, manifest: Manifest) -> None:
    """Discard the outputs, under this result's settings, that no result needs any more."""
    wanted = {path for other in manifests(store) for path in (*other.outputs, *other.sources, *other.superseded)}
    for stage in MEASURING:
        discard_except(store, f"{stage}/{manifest.identities[stage]}", wanted)
    discard_except(store, f"results/{manifest.result}", wanted)
