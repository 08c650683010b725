"""Which days to test for alerts, and which stations are silent."""

from collections.abc import Iterable
from dataclasses import replace

from ..config.days import label
from ..config.digest import digest
from ..science.alerts.steps import LASTING_DAYS
from ..storage.health import health_text
from ..storage.pieces import Piece
from ..storage.results import Alert, Manifest
from ..storage.seals import Seals
from ..tasks.alerts import Watch, alerts
from .dispatch import Dispatcher, Incomplete, Work
from .network import Network
from .run import Run

# Late data may still raise an alert on so many of the newest days.
RECENT_DAYS = 14
_SAME_WITHIN_DAYS = 2
_STATIONS_AT_ONCE = 400


def with_alerts(run: Run, dispatcher: Dispatcher, manifest: Manifest, before: Manifest | None) -> Manifest:
    """An alert, once stored, stays as it is, although later references move the values under it a little.

    Only a change in what is known of its station's history, or of a partner's, can withdraw it.
    """
    rules = digest(run.config.alerts.model_dump(exclude={"silent_days"}))
    if before is None or before.alert_rules != rules or not before.groups.get("pairs"):
        known, spans = [], [range(manifest.first_day, manifest.last_day + 1)]
    elif manifest.last_day < before.last_day:
        # A stray day had put the record's end too late, so the true days before it were never tested.
        known, spans = before.alerts, [range(manifest.first_day, manifest.last_day + 1)]
    elif before.groups == manifest.groups:
        known, spans = before.alerts, []
    else:
        known = before.alerts
        earlier = range(manifest.first_day, before.first_day + 100 * (manifest.first_day < before.first_day))
        spans = [earlier, range(before.last_day + 1 - RECENT_DAYS, manifest.last_day + 1)]
    changed = set(manifest.marks) ^ set(before.marks) if before and known is before.alerts else set()
    since = max(manifest.first_day, min((mark.day for mark in changed), default=manifest.last_day + 1))
    if before and changed and manifest.last_day >= before.last_day:
        spans = [*spans[:1], range(min([since, *(span.start for span in spans[1:])]), manifest.last_day + 1)]
    pairs, network = tuple(manifest.groups.get("pairs", ())), manifest.groups["network"][0]
    watches = [
        Watch(span[at : at + 366], range(manifest.stations)[first : first + _STATIONS_AT_ONCE], network, pairs)
        for span in spans
        for at in range(0, len(span) if pairs else 0, 366)
        for first in range(0, manifest.stations, _STATIONS_AT_ONCE)
    ]
    work: Work[Watch, list[Alert]] = Work(
        "publish",
        alerts,
        lambda watch: len(watch.stations) * (3e-3 + 1e-5 * len(watch.days)),
        lambda w: label(w[0].days[0], w[-1].days[-1]),
        lambda _: 0,
    )
    results = list(dispatcher.each(work, watches))
    if sum(len(some) for some, _ in results) < len(watches):
        raise Incomplete
    tested = [alert for _, found in results for alert in found]
    touched = _with_partners(Piece(run.store, network), {mark.station for mark in changed})
    withdrawn = not_among((alert for alert in known if alert.day >= since and alert.station in touched), tested)
    known = [alert for alert in known if alert not in withdrawn and alert.day <= manifest.last_day]
    new = not_among(tested, known)
    new = [
        a._replace(health=health_text(manifest.health, a.station, range(a.day + 1 - LASTING_DAYS, a.day + 1)))
        for a in new
    ]
    return replace(manifest, alerts=sorted([*known, *new]), alert_rules=rules)


def _with_partners(network: Piece, stations: set[str]) -> set[str]:
    if not stations:
        return set()
    names = network["station"]
    ends = zip(names[network["source_station"]].tolist(), names[network["receiver_station"]].tolist(), strict=True)
    own = {name for name in names.tolist() if any(not s or f"{s}.".startswith(f"{name}.") for s in stations)}
    return stations | {name for both in ends if own.intersection(both) for name in both}


def not_among(alerts: Iterable[Alert], known: Iterable[Alert]) -> list[Alert]:
    def near(alert: Alert) -> set[tuple[str, bool, int]]:
        days = range(alert.day - _SAME_WITHIN_DAYS, alert.day + _SAME_WITHIN_DAYS + 1)
        return {(alert.station, alert.change_percent < 0, day) for day in days}

    taken = set().union(*map(near, known))
    return sorted({a for a in alerts if (a.station, a.change_percent < 0, a.day) not in taken})


def silent_stations(run: Run, network: Network, seals: Seals, last_day: int) -> dict[str, int]:
    """The last day with usable data, of each station that has had none for `alerts.silent_days`."""
    newest: dict[str, int] = {}
    in_use, names = set(network.channels), list(run.spectra.rows)
    for period, seal in seals.items():
        for channel, offset in zip(names, seal.newest, strict=False):
            if offset >= 0 and channel in in_use:
                station = network.station(channel)
                newest[station] = max(newest.get(station, -(10**6)), period.days[offset])
    return {name: day for name, day in sorted(newest.items()) if last_day - day >= run.config.alerts.silent_days}
