"""What the recordings show against each station's instrument.

Each period is judged once, and again only when what it was judged from has changed.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from ...config.digest import digest
from ...config.errors import CodawatchError
from ...config.phrases import Warn
from ...science.health.faults import Fault
from ...storage.health import Finding
from ...storage.periods import Period
from ...storage.spectra import Spectra
from ...storage.store import Store
from ..network.pairs import Network
from .ledger import Entry, LedgerHealth
from .levels import LevelHealth

# Raise it when a change of code alters what is found.
_RULES = 1


def recorded_health(spectra: Spectra, network: Network, warn: Warn) -> list[Finding]:
    judged, levels = _Judged(spectra, "health"), LevelHealth(spectra, network, warn)
    entries, ledgers = ledger_entries(spectra)
    stamps = _stamps(spectra.store, spectra.noise.folder)
    for period in sorted(stamps):
        inputs = [stamps.get(each) for each in levels.window(period)], levels.identity, levels.earlier(period)
        levels.faults[period] = [Fault(*row) for row in judged.get(period, inputs, levels.judge)]
    judged.save()

    in_use = set(network.channels)
    return sorted(
        Finding(first, last, network.station(channel), kind, f"{channel.split('.', 2)[2].lstrip('.')} {text}")
        for first, last, channel, kind, text in (*ledgers.spans(entries, network.inventory.catalog), *levels.spans())
        if channel in in_use
    )


def ledger_entries(spectra: Spectra) -> tuple[list[Entry], LedgerHealth]:
    """All of them in time order, and their judge."""
    judged, ledgers = _Judged(spectra, "changes"), LedgerHealth(spectra)
    stamps = _stamps(spectra.store, f"records/{spectra.path}/days")
    entries: list[Entry] = []
    # What a period's ledger means depends on the responses before it.
    state = ""
    for period in sorted(stamps):
        found = [Entry(*row) for row in judged.get(period, (stamps[period], state), ledgers.judge)]
        ledgers.follow(found)
        entries += found
        state = digest(state, [entry for entry in found if entry.kind == "response"])
    judged.save()
    return entries, ledgers


def _stamps(store: Store, folder: str) -> dict[Period, str]:
    """They change when a period's record does."""
    stamps: dict[Period, str] = defaultdict(str)
    for key, stamp in sorted(store.objects.walk(folder)):
        if key.endswith(".json.gz"):
            stamps[Period.named(key.rpartition("/")[2].partition(".")[0])] += stamp
    return dict(stamps)


class _Judged:
    """The record of what was found in each period, and from what. If it is lost, all is judged again."""

    def __init__(self, spectra: Spectra, name: str) -> None:
        self._store, self._name = spectra.store, f"records/{spectra.path}/{name}"
        try:
            self._before = self._store.records.read(self._name, {})
        except CodawatchError:
            self._before = {}
        self._now: dict[str, Any] = {}
        self._has_changed = False

    def get(self, period: Period, inputs: object, judge: Callable[[Period], list[Any]]) -> list[Any]:
        name, key = period.name, digest(_RULES, inputs)
        known, found = self._before.get(name, ("", []))
        if known != key:
            found, self._has_changed = judge(period), True
        self._now[name] = key, found
        return found

    def save(self) -> None:
        if self._has_changed:
            self._store.check_lock()
            self._store.records.write(self._name, self._now)
