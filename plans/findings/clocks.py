"""Which stations' clocks are off, and when they were."""

import numpy as np

from ...config.measuring import Clock
from ...science.clocks.stations import LEVEL_DAYS, is_off, newest_error
from ...storage.health import Finding
from ...storage.outputs import Output
from ...storage.store import Store


def clock_report(store: Store, stations: list[str], settings: Clock) -> tuple[dict[str, float], list[Finding]]:
    """From the yearly outputs of stations: the error in s of each clock that is off now, and every span of errors."""
    outputs = [Output(store, path) for path in stations]
    if not outputs:
        return {}, []
    days, clocks = np.hstack([output.days for output in outputs]), np.hstack([output["clock_s"] for output in outputs])
    per_day = outputs[0].calendar.per_day
    suspect = (np.abs(clocks) >= settings.warn_s).any(axis=1)
    now, findings = {}, []
    for station, row in zip(outputs[0]["station"][suspect].tolist(), clocks[suspect], strict=True):
        known, values = days[~np.isnan(row)].tolist(), row[~np.isnan(row)]
        off = is_off(values, settings.warn_s)
        for first, stop in np.flatnonzero(np.diff(off, prepend=False, append=False)).reshape(-1, 2).tolist():
            detail = _detail(values[first:stop]) + ", corrected" * settings.correct
            findings.append(Finding(known[first] // per_day, known[stop - 1] // per_day, station, "clock", detail))
        if off[-LEVEL_DAYS:].mean() > 0.5 and known[-1] > days[-1] - LEVEL_DAYS:
            now[station] = round(newest_error(values), 2)
    return now, findings


def _detail(values: np.ndarray) -> str:
    first, middle, last = newest_error(values[::-1]), float(np.median(values)), newest_error(values)
    if abs(last - first) > abs(middle) / 2:
        return f"drifts from {first:+.2f} to {last:+.2f} s"
    return f"off by {middle:+.2f} s"
