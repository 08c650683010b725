"""`codawatch status`."""

import json
import shutil
from argparse import Namespace
from collections import defaultdict
from typing import Any

import numpy as np

from ..config.days import days_between, label, more_days
from ..config.errors import CodawatchError, SettingsError
from ..config.loading import load
from ..config.settings import Config
from ..publish.coverage import Coverage
from ..publish.formats import PICTURES, suffix_of
from ..publish.overdue import liveness
from ..publish.status import spectra_in_use, status
from ..storage.health import ANEW, CURRENT_DAYS
from ..storage.store import Store
from .console import config_option, say, short_path

_LISTED, _NAMED = 15, 6
_BARS = "▁▂▃▄▅▆▇█"


def main(arguments: Namespace) -> int:
    suffix = arguments.output and suffix_of("coverage", arguments.output, PICTURES)
    config = load(arguments.config, monitoring=False)
    store = Store(config.store)
    is_new = store.attrs() is None
    if arguments.check:
        if arguments.output or arguments.start or arguments.end:
            raise SettingsError("--check looks at the newest run and data, so it takes no dates and draws nothing.")
        return _check(liveness(store, config), arguments.json)
    coverage = Coverage.of(spectra_in_use(store, config), days_between(arguments.start, arguments.end))
    facts = status(store, config, coverage)
    step = _first_step(config, facts) + config_option(arguments.config)
    if arguments.json:
        print(json.dumps(facts))
    elif is_new:
        say(f"Nothing is stored in {short_path(store.location)} yet. Start with: {step}")
    else:
        _show(facts, coverage, step)
    if suffix:
        from ..publish.files import replacing
        from ..publish.series_figure import coverage_figure

        if not coverage.days:
            raise CodawatchError("There is no coverage to draw: no day has been processed with these settings.")
        with replacing(arguments.output) as partial:
            coverage_figure(coverage).savefig(partial, format=suffix[1:])
    return 0


def _check(facts: dict[str, Any], as_json: bool) -> int:
    if as_json:
        print(json.dumps(facts))
    else:
        for line in facts["overdue"] or [f"OK. {_last_good(facts)} The newest data are from {facts['newest_date']}."]:
            say(line)
        _show_failure(facts)
    return int(bool(facts["overdue"]))


def _last_good(facts: dict[str, Any]) -> str:
    return f"The last good run ended at {facts['last_good_run'][:16]}Z."


def _show_failure(facts: dict[str, Any]) -> None:
    if failure := facts["last_failure"]:
        say(f"A run failed at {failure['time'][:16]}Z, and none has ended well since. {failure['error']}")


def _first_step(config: Config, facts: dict[str, Any]) -> str:
    if config.source.is_imported and not facts["format"]:
        return f"codawatch import {'series FILE --stations LIST' if config.source.kind == 'series' else 'TOOL PATH'}"
    if "gather" in config.model_fields_set and "velocity" not in config.model_fields_set:
        return "codawatch gather --source STATION -o gather.png"
    return "codawatch run"


def _show(facts: dict[str, Any], coverage: Coverage, step: str) -> None:
    say(f"Store {short_path(facts['store'])}" + " (a run is using it, or was killed)" * facts["locked"])
    if facts["last_good_run"]:
        say(_last_good(facts))
    _show_failure(facts)
    _section("Results (* is for the present settings)", [_result(result) for result in facts["results"]], limit=None)
    _section("Gathers (* is for the present settings)", [_gathers(entry) for entry in facts["gathers"]], limit=3)
    if not any(result["current"] for result in (*facts["results"], *facts["gathers"])):
        if facts["skipped_channels"] or facts["rejected_days"] or facts["failures"]:
            say(f"\nThere is no result for the present settings yet. Mend what stands in the way below, then: {step}")
        else:
            say(f"\nThere is no result for the present settings yet. Make it with: {step}")
    for result in (result for result in facts["results"] if result["current"]):
        _section("Alerts, newest first", [_alert(alert) for alert in reversed(result["alerts"])])
        _show_without_value(result)
        _show_health(result["health"])
        _section(
            "Silent stations", [f"{name}: last usable data on {day}" for name, day in result["silent_stations"].items()]
        )
        _section("Clocks that are off", [f"{name}: {error:+.2f} s" for name, error in result["clock_errors_s"].items()])
    if coverage.days:
        _show_coverage(coverage)
    _section("Failed in the last run", facts["failures"])
    _section("Skipped channels", [f"{name}: {why}" for name, why in sorted(facts["skipped_channels"].items())])
    _section("Skipped files, wholly or in part", [f"{name} {why}" for name, why in facts["skipped_files"].items()])
    _section("Rejected data", _rejections(facts["rejected_days"]))
    _section("Incomplete downloads", _rejections(facts["incomplete_downloads"]))
    dropped = ["{}: {first_date} to {last_date}".format(one["station"] or "All", **one) for one in facts["dropped"]]
    _section("Dropped, until `codawatch drop --undo`", dropped)
    _section("Notes", [f"{name}: {note}" for name, note in facts["channel_notes"].items()])
    _section("Damaged objects, which the next run repairs", facts["damaged_objects"])
    if facts["lost_correlations"]:
        say(f"\n{facts['lost_correlations']:,} daily correlations were damaged, and their recordings are gone.")
    if facts["correlations_without_inputs"]:
        say(f"\n{facts['correlations_without_inputs']:,} daily correlations wait for recordings that are gone.")


def _result(result: dict[str, Any]) -> str:
    values = (
        f"needs {more_days(result['days_needed'])}" if result["days_needed"] else f"{result['measurements']:,} values"
    )
    other = [f"as of {result['as_of']}"] if result["as_of"] else []
    other += ["by an earlier version's method"] * (result["trusted"] is None)
    other += [f"the variant {result['variant']}"] if result["variant"] and not result["current"] else []
    other += [f"{key} = {json.dumps(value)}" for key, value in result["differences"].items()]
    return (
        f"{result['id']}{'*' if result['current'] else ' '} {result['first_date']} to {result['last_date']}, "
        f"{result['stations']} stations, {result['pairs']:,} pairs, {values}, updated {result['updated'][:16]}Z"
    ) + "".join(f"\n      {line}" for line in other)


def _show_without_value(result: dict[str, Any]) -> None:
    stations = defaultdict(list)
    for station, reason in result["stations_without_value"].items():
        stations[reason].append(station)
    _section("Stations with no trusted value", [f"{_some(names)}: {reason}" for reason, names in stations.items()])
    pairs = [f"{_some(group['pairs'])}: {group['reason']}" for group in result["pairs_without_value"]]
    # A result that was stored before there were reasons has only the flags.
    flags = [f"{name}: {flag}" for name, flag in result["unusable_pairs"].items()]
    _section("Pairs with no trusted value", pairs or flags)


def _some(names: list[str]) -> str:
    return ", ".join(names[:_NAMED]) + f" and {len(names) - _NAMED:,} more (see --json)" * (len(names) > _NAMED)


def _alert(alert: dict[str, Any]) -> str:
    more = "".join(f"\n      {key}: {alert[key]}" for key in ("basis", "health") if alert[key])
    return "{date} {station} {change_percent:+.3f}% ({significance} sigma)".format(**alert) + more


def _show_health(findings: list[dict[str, Any]]) -> None:
    def line(one: dict[str, Any]) -> str:
        until = f" to {one['last_date']}" * (one["last_date"] != one["first_date"])
        return "{station} {kind}: {detail} ({first_date}".format(**one) + f"{until})"

    current = [line(one) for one in reversed(findings) if one["current"]]
    lasting = [one for one in reversed(findings) if one["kind"] == "polarity" or one["detail"].endswith(ANEW)]
    history = [line(one) for one in lasting if not one["current"]]
    _section(f"Health, in the newest {CURRENT_DAYS} days", current)
    _section("Earlier changes at stations, newest first", history)
    if earlier := len(findings) - len(current) - len(history):
        say(
            f"\nOther earlier findings on the stations' health: {earlier:,}. See: codawatch export health -o health.csv"
        )


def _gathers(entry: dict[str, Any]) -> str:
    p, c = entry["settings"]["preprocess"], entry["settings"]["correlate"]
    return (
        f"{entry['id']}{'*' if entry['current'] else ' '} {entry['first_date']} to {entry['last_date']}, "
        f"{p['band_hz'][0]:g} to {p['band_hz'][1]:g} Hz, {p['segment_s']:g} s segments, {p['normalisation']}, "
        f"{c['operator']}, {c['stack']} stack"
    )


def _show_coverage(coverage: Coverage) -> None:
    name_width = max(map(len, coverage.channels))
    step = -(-len(coverage.days) // max(20, shutil.get_terminal_size((100, 20)).columns - name_width - 10))
    each = "a day" if step == 1 else f"{step} days"
    say(f"\nCoverage, {label(coverage.days[0], coverage.days[-1])} (a mark is {each}; · no data, x all rejected)")
    for channel, share in zip(coverage.channels, coverage.share, strict=True):
        marks = "".join(_mark(share[first : first + step]) for first in range(0, len(share), step))
        say(f"  {channel:<{name_width}} {marks} {np.nan_to_num(share).mean():4.0%}")


def _mark(share: np.ndarray) -> str:
    if np.isnan(share).all():
        return "·"
    mean = np.nan_to_num(share).mean()
    return _BARS[int(mean * (len(_BARS) - 1) + 0.1)] if mean else "x"


def _rejections(rejected: list[dict[str, Any]]) -> list[str]:
    """A reason that many channels share is said once."""
    by_reason = defaultdict(list)
    for entry in rejected:
        by_reason[entry["reason"]].append(entry)
    lines = []
    for reason, entries in sorted(by_reason.items(), key=lambda item: len(item[1])):
        if len(entries) <= 4:
            lines += [f"{entry['channel']}: {reason} ({_dates(entry['dates'])})" for entry in entries]
        else:
            worst = max(entries, key=lambda entry: len(entry["dates"]))
            lines.append(f"{len(entries)} channels: {reason} (most often {worst['channel']}, {_dates(worst['dates'])})")
    return lines


def _dates(dates: list[str]) -> str:
    return ", ".join(dates) if len(dates) <= 3 else f"{len(dates)} days from {dates[0]} to {dates[-1]}"


def _section(title: str, lines: list[str], limit: int | None = _LISTED) -> None:
    if lines:
        say(f"\n{title}")
        for line in lines[:limit]:
            say(f"  {line}")
        if limit and len(lines) > limit:
            say(f"  and {len(lines) - limit:,} more, which --json lists")
