"""Reading what a velocity analysis needs and leaves."""

import numpy as np
from scipy.ndimage import minimum_filter1d

from ...config.surveys.steps import Velocity
from ...science.reflection.binning import analysis_places
from ...science.reflection.events import Analysis
from ...science.reflection.field import between
from ..outputs import Output
from .line import Line
from .products import rows_of


def analysis_of(step: Velocity, period_s: float, water_m_s: float) -> Analysis:
    # A pick at the edge of the scan is none, so the water must lie inside it.
    low = (
        min(step.range_m_s[0], water_m_s - 2 * step.step_m_s)
        if step.range_m_s == Velocity().range_m_s
        else step.range_m_s[0]
    )
    speeds = np.arange(low, step.range_m_s[1] + step.step_m_s / 2, step.step_m_s)
    options = step.semblance, step.window, step.max_stretch, step.stiffness, step.avoid_multiples, step.interval_m_s
    return Analysis(speeds, period_s, water_m_s, *options)


def places_of(line: Line, width: int, every: int) -> np.ndarray:
    return analysis_places(line["fold"], line["nearest_m"], line["farthest_m"], width, every)


def has_near_trace(line: Line) -> np.ndarray:
    """By CMP: whether it has one of the cable's first live channels, where the sea floor's phase is still true."""
    nearest = np.nan_to_num(line["nearest_m"], nan=np.inf)
    limit = nearest.min() + 0.15 * (np.nanmax(line["farthest_m"]) - nearest.min()) + 0.1 + nearest.min() / 100
    return (nearest <= limit) & (nearest <= minimum_filter1d(nearest, 33) + 5 * line.facts["bin_m"])


def floor_of(line: Line, path: str) -> np.ndarray:
    """The sea floor's time at each CMP; zero if there is no such product."""
    return Output(line.store, path)["time_s"] if path else np.zeros(len(line))


def given_at(given: Output, distance_m: np.ndarray) -> np.ndarray:
    """A user's velocities at some distances along the line."""
    known = given["distance"]
    first, last = np.searchsorted(known, [distance_m.min(), distance_m.max()])
    rows = range(len(known))[max(0, first - 1) : last + 1]
    return between(rows_of(given, "speed_m_s", rows), known[rows.start : rows.stop], distance_m)


def is_floor_known(line: Line, path: str) -> np.ndarray:
    """By CMP. Away from any pick, as where a line starts, the sea floor's time is only held level."""
    picked_m, distance_m = line["distance_m"][np.isfinite(Output(line.store, path)["pick_s"])], line["distance_m"]
    if not len(picked_m):
        return np.ones(len(line), bool)
    after = np.searchsorted(picked_m, distance_m)
    sides = [np.abs(picked_m[at.clip(0, len(picked_m) - 1)] - distance_m) for at in (after - 1, after)]
    return np.minimum(*sides) <= max(100, 4 * line.facts["bin_m"])
