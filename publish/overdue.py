"""Whether a monitor has fallen silent: its last good run, or its newest data, is too old."""

from typing import Any

from ..config.days import to_date, to_day, today
from ..config.settings import Config
from ..storage.results import manifest_for
from ..storage.runs import Runs, hours_since
from ..storage.store import Store


def data_overdue(config: Config, newest_day: int) -> str:
    """In words, if they are. A record that has reached `source.end` expects no more."""
    age, limit = today() - newest_day, config.watch.data_age_days
    if age <= limit or (config.source.end and newest_day >= to_day(config.source.end)):
        return ""
    return f"The newest data are from {to_date(newest_day)}, {age} days ago; watch.data_age_days is {limit}."


def liveness(store: Store, config: Config) -> dict[str, Any]:
    """Part of `status`: docs/commands.md describes the keys."""
    runs, manifest = Runs.read(store.records), manifest_for(store, config)
    # Runs of store format 1 left no other trace.
    last_good = runs.last_good or (manifest.updated if manifest and manifest.trusted is None else "")
    newest_day, limit = manifest.last_day if manifest else runs.newest_day, config.watch.run_age_h
    overdue = []
    if not last_good:
        overdue.append("No run has ended well yet.")
    elif (age := hours_since(last_good)) > limit:
        overdue.append(f"The last good run ended at {last_good[:16]}Z, {age:.0f} h ago; watch.run_age_h is {limit:g}.")
    if newest_day is not None and (text := data_overdue(config, newest_day)):
        overdue.append(text)
    return {
        "last_good_run": last_good or None,
        "last_failure": {"time": runs.failed, "error": runs.error} if runs.failed else None,
        "newest_date": None if newest_day is None else to_date(newest_day).isoformat(),
        "overdue": overdue,
    }
