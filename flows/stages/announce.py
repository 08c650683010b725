"""Sending alerts to Prefect and to the webhook."""

from typing import Any

from prefect.events import emit_event

from ...plans.alerts import RECENT_DAYS, not_among
from ...runtime.report import Report
from ...runtime.watch.webhooks import has_webhook, post
from ...storage.records import Records
from ...storage.results import Alert, Manifest

# After an outage of the runs or of the webhook, alerts are sent from so far back.
_CAUGHT_UP_DAYS = 90
_SENT = "records/alerts-sent"
# The record's last day when each way last had all its alerts.
_THROUGH = "records/alerts-sent-through"


def announce(manifest: Manifest, records: Records, title: str, report: Report) -> None:
    """Send each recent alert once, whichever settings found it.

    It is sent before that is recorded, so a run that dies in between repeats it, under the same id.
    """
    last = manifest.last_day
    sent = {way: [Alert(*row) for row in rows] for way, rows in records.read(_SENT, {}).items()}
    before = records.read(_THROUGH, {})
    through = dict(before)
    if recent := [alert for alert in manifest.alerts if alert.day > last - RECENT_DAYS]:
        worst = max(recent, key=lambda alert: alert.significance)
        report.warn(f"{len(recent)} recent alert{'s' * (len(recent) > 1)}; the strongest: {_text(worst)}.")
    for way, send in ({"prefect": _emit} | ({"webhook": _post} if has_webhook() else {})).items():
        after = max(min(through.setdefault(way, last), last) - RECENT_DAYS, last - _CAUGHT_UP_DAYS)
        if new := not_among((alert for alert in manifest.alerts if alert.day > after), sent.get(way, ())):
            if problem := send(title, manifest, new):
                report.warn(f"The webhook failed ({problem}). The next run sends its alerts again.")
                report.must_run_again = True
                continue
            sent[way] = [*(a for a in sent.get(way, ()) if a.day > last - _CAUGHT_UP_DAYS - RECENT_DAYS), *new]
            records.write(_SENT, sent)
        through[way] = last
    if through != before:
        records.write(_THROUGH, through)


def _text(alert: Alert) -> str:
    text = f"{alert.station} changed by {alert.change_percent:+.3f}% on {alert.when} ({alert.significance} sigma)"
    doubt = f"; mind its health ({alert.health})" * (alert.health not in ("", "ok"))
    return text + f", seen by {alert.basis}" * bool(alert.basis) + doubt


def _row(alert: Alert) -> dict[str, Any]:
    name = f"{alert.station}-{alert.when}-{'drop' if alert.change_percent < 0 else 'rise'}"
    return alert.row() | {"id": name}


def _emit(title: str, manifest: Manifest, new: list[Alert]) -> str:
    for alert in new:
        resource = {"prefect.resource.id": f"codawatch.station.{alert.station}", "prefect.resource.name": alert.station}
        emit_event("codawatch.alert", resource, payload=_row(alert) | {"result": manifest.result})
    return ""


def _post(title: str, manifest: Manifest, new: list[Alert]) -> str:
    lines = [f"{title}:", *map(_text, new[:20])] + [f"and {len(new) - 20} more"] * (len(new) > 20)
    return post({"kind": "alerts", "text": "\n".join(lines), "result": manifest.result, "alerts": [*map(_row, new)]})
