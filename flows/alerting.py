"""Which days to test for alerts, which stations are silent, and who is told."""

import os
from collections.abc import Iterable
from dataclasses import replace
from urllib.request import getproxies, proxy_bypass

import httpx
from prefect.events import emit_event

from ..config.days import label, to_date
from ..config.digest import digest
from ..science.steps import LASTING_DAYS
from ..storage.health import health_text
from ..storage.pieces import Piece
from ..storage.results import Alert, Manifest
from ..storage.seals import Seals
from ..tasks.alerts import Watch, alerts
from .dispatch import Dispatcher, Incomplete, Work
from .network import Network
from .run import WEBHOOK, Run

# Late data may still raise an alert on so many of the newest days, and only alerts on those are sent.
RECENT_DAYS = 14
_SAME_WITHIN_DAYS = 2
_STATIONS_AT_ONCE = 400
_SENT = "records/alerts-sent"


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
    withdrawn = _not_among((alert for alert in known if alert.day >= since and alert.station in touched), tested)
    known = [alert for alert in known if alert not in withdrawn and alert.day <= manifest.last_day]
    new = _not_among(tested, known)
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


def _not_among(alerts: Iterable[Alert], known: Iterable[Alert]) -> list[Alert]:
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


def announce(run: Run, manifest: Manifest) -> None:
    """Send each recent alert once, whichever settings found it."""
    recent = [alert for alert in manifest.alerts if alert.day > manifest.last_day - RECENT_DAYS]
    sent = {way: [Alert(*row) for row in rows] for way, rows in run.store.records.read(_SENT, {}).items()}
    if recent:
        worst = max(recent, key=lambda alert: alert.significance)
        run.warn(f"{len(recent)} recent alert{'s' * (len(recent) > 1)}; the strongest: {_text(worst)}.")
    for way, send in (("prefect", _emit), ("webhook", _post)):
        new = _not_among(recent, sent.get(way, ()))
        if new and (way != "webhook" or os.environ.get(WEBHOOK)):
            if problem := send(run, manifest, new):
                run.warn(f"The webhook failed ({problem}). The next run sends its alerts again.")
                run.has_loose_ends = True
            else:
                sent[way] = [*(a for a in sent.get(way, ()) if a.day > manifest.last_day - 4 * RECENT_DAYS), *new]
                run.store.records.write(_SENT, sent)


def _text(alert: Alert) -> str:
    text = (
        f"{alert.station} changed by {alert.change_percent:+.3f}% on {to_date(alert.day)} ({alert.significance} sigma)"
    )
    doubt = f"; mind its health ({alert.health})" * (alert.health not in ("", "ok"))
    return text + f", seen by {alert.basis}" * bool(alert.basis) + doubt


def _emit(run: Run, manifest: Manifest, new: list[Alert]) -> str:
    for alert in new:
        resource = {"prefect.resource.id": f"codawatch.station.{alert.station}", "prefect.resource.name": alert.station}
        emit_event("codawatch.alert", resource, payload=alert.row() | {"result": manifest.result})
    return ""


def _post(run: Run, manifest: Manifest, new: list[Alert]) -> str:
    """Such an address is a secret, so a problem is told without it."""
    text = "\n".join(
        [f"{run.config.site.title}:", *map(_text, new[:20])] + [f"and {len(new) - 20} more"] * (len(new) > 20)
    )
    body = {"text": text, "result": manifest.result, "alerts": [alert.row() for alert in new]}
    try:
        # Through the transport itself, because a client would log the address.
        with httpx.HTTPTransport(retries=2, proxy=_proxy(os.environ[WEBHOOK])) as transport:
            request = httpx.Request(
                "POST", os.environ[WEBHOOK], json=body, extensions={"timeout": httpx.Timeout(30).as_dict()}
            )
            status = transport.handle_request(request).status_code
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        return type(error).__name__
    return "" if 200 <= status < 300 else f"HTTP {status}"


def _proxy(url: str) -> str | None:
    parsed = httpx.URL(url)
    return None if proxy_bypass(parsed.host) else getproxies().get(parsed.scheme)
