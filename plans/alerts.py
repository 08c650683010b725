"""Which days to test for alerts, and what becomes of those that are stored.

An alert, once stored, stays as it is, although later references move the values under it a little. Only a change in
what is known of its station's history, or of a partner's, can withdraw it.
"""

from collections.abc import Iterable
from typing import NamedTuple

from ..config.digest import digest
from ..config.settings import Config
from ..science.alerts.steps import LASTING_DAYS
from ..storage.health import health_text
from ..storage.outputs import Output
from ..storage.results import Alert, Manifest
from ..tasks.units import AlertTest

# Late data may still raise an alert on so many of the newest days.
RECENT_DAYS = 14
_SAME_WITHIN_STACKS = 2
_STATIONS_AT_ONCE = 100


class AlertPlan(NamedTuple):
    """The `known` alerts are kept, but for those from `since` on that a `changed` station's history bears on."""

    tests: list[AlertTest]
    known: list[Alert]
    since: int
    changed: set[str]


def alert_rules(config: Config, causes: str) -> str:
    """When these change, the whole record is tested again. `causes` fingerprints any model that is taken out."""
    return digest(config.alerts.model_dump(exclude={"silent_days", "residual"}), *[causes] * bool(causes))


def plan_alerts(manifest: Manifest, before: Manifest | None, residual: bool = False) -> AlertPlan:
    now, then, per_day = manifest.stacks, (before or manifest).stacks, manifest.calendar.per_day
    if before is None or before.alert_rules != manifest.alert_rules or not before.groups.get("pairs"):
        known, spans = [], [now]
    elif now.stop < then.stop:
        # A stray day had put the record's end too late, so the true days before it were never tested.
        known, spans = before.alerts, [now]
    elif before.groups == manifest.groups:
        known, spans = before.alerts, []
    else:
        known = before.alerts
        earlier = range(now.start, then.start + 100 * (now.start < then.start))
        spans = [earlier, range(then.stop - RECENT_DAYS * per_day, now.stop)]
    changed = set(manifest.marks) ^ set(before.marks) if before and known is before.alerts else set()
    since = max(manifest.first_day, min((mark.day for mark in changed), default=manifest.last_day + 1))
    if changed and now.stop >= then.stop:
        spans = [*spans[:1], range(min([since * per_day, *(span.start for span in spans[1:])]), now.stop)]
    pairs, network = tuple(manifest.groups.get("pairs", ())), manifest.groups["network"][0]
    models, stations = tuple(manifest.groups.get("explained", ())) * residual, range(manifest.stations)
    tests = [
        AlertTest(span[at : at + 366], stations[first : first + _STATIONS_AT_ONCE], network, pairs, models)
        for span in spans
        for at in range(0, len(span) if pairs else 0, 366)
        for first in range(0, manifest.stations, _STATIONS_AT_ONCE)
    ]
    return AlertPlan(tests, known, since, {mark.station for mark in changed})


def merged_alerts(plan: AlertPlan, tested: list[Alert], manifest: Manifest, network: Output) -> list[Alert]:
    touched = _with_partners(network, plan.changed)
    withdrawn = not_among((one for one in plan.known if one.day >= plan.since and one.station in touched), tested)
    known = [alert for alert in plan.known if alert not in withdrawn and alert.stack < manifest.stacks.stop]
    new = [
        a._replace(health=health_text(manifest.health, a.station, range(a.day + 1 - LASTING_DAYS, a.day + 1)))
        for a in not_among(tested, known)
    ]
    return sorted([*known, *new], key=lambda alert: (alert.stack, alert))


def _with_partners(network: Output, stations: set[str]) -> set[str]:
    if not stations:
        return set()
    names = network["station"]
    ends = zip(names[network["source_station"]].tolist(), names[network["receiver_station"]].tolist(), strict=True)
    own = {name for name in names.tolist() if any(not s or f"{s}.".startswith(f"{name}.") for s in stations)}
    return stations | {name for both in ends if own.intersection(both) for name in both}


def not_among(alerts: Iterable[Alert], known: Iterable[Alert]) -> list[Alert]:
    def near(alert: Alert) -> set[tuple[str, bool, int]]:
        stacks = range(alert.stack - _SAME_WITHIN_STACKS, alert.stack + _SAME_WITHIN_STACKS + 1)
        return {(alert.station, alert.change_percent < 0, stack) for stack in stacks}

    taken = set().union(*map(near, known))
    return sorted({a for a in alerts if (a.station, a.change_percent < 0, a.stack) not in taken})
