"""A deep tow's depths, and when its sea floor and the sea's surface arrive."""

from typing import Any

import numpy as np

from ...config.phrases import counted
from ...science.reflection import sea_floor
from ...sources.surveys.positions import Positions
from ...sources.surveys.shots import NeedsSetting, Shots
from ...sources.surveys.table import Tell
from . import look

_PLACES = 60
# An unrecorded tilt of this angle is allowed for.
TILT = np.radians(8)


def with_depths(positions: Positions, is_given: bool, note: Tell, warn: Tell) -> Positions:
    """A depth of zero is a missing one, unless it `is_given` by the layout."""
    table, source, receiver = positions.table, positions.source_depth_m, positions.receiver_depth_m
    if not source.any() and not is_given:
        if not receiver.any():
            raise NeedsSetting(
                f"A deep tow needs its depth, and there is none: {table.field(0, 'source_depth')}, like all others. "
                "Say in [survey.bytes] where source_depth is, or give source_depth_m in [survey.layout] for a steady "
                "tow."
            )
        warn(f"{table.field(0, 'source_depth')}, like all others. Each source takes its nearest receiver's depth.")
        order = np.lexsort((np.hypot(*(positions.source - positions.receiver).T), receiver == 0, positions.shot))
        source = receiver[order[np.unique(positions.shot[order], return_index=True)[1]]][positions.shot]
    if (missing := source == 0).any() and not missing.all():
        warn(
            f"The tow depth is missing at {counted(len(np.unique(positions.shot[missing])), 'shot')}, and is "
            f"interpolated: {table.field(int(missing.argmax()), 'source_depth')}."
        )
        shots, first = np.unique(positions.shot[~missing], return_index=True)
        source = np.where(missing, np.interp(positions.shot, shots, source[~missing][first]), source)
    if not receiver.all():
        note(f"{np.mean(receiver == 0):.0%} of the receivers have no depth, and take their source's.")
    return positions._replace(source_depth_m=source, receiver_depth_m=np.where(receiver == 0, source, receiver))


def ghost_margin_s(cable_m: float, period_s: float, water_m_s: float) -> float:
    return float(np.sin(TILT) * cable_m / water_m_s + 20 * period_s)


def tow_facts(shots: Shots, positions: Positions, period_s: float) -> dict[str, Any]:
    """`floor_s` spans the sea floor's times on some near traces, if it comes before the reflection from the surface."""
    water, offsets = shots.survey.water_speed_m_s or sea_floor.USUAL_WATER_M_S, positions.offset_m
    ghost_s = np.hypot(positions.source_depth_m + positions.receiver_depth_m, offsets) / water
    (near,) = np.nonzero(offsets <= offsets.min() + 0.1 * np.ptp(offsets))
    picks = []
    for row in np.unique(near[np.linspace(0, len(near) - 1, _PLACES).astype(int)]):
        samples, time_s, _ = look.take(shots, positions.table, np.array([row]))
        early = time_s < 0.98 * ghost_s[row] - ghost_margin_s(offsets.max(), period_s, water)
        is_long = early.sum() > 16
        picks.append(
            sea_floor.pick(samples[:, early], offsets[[row]], time_s[early], period_s)[0] if is_long else np.nan
        )
    is_first = np.isfinite(picks).mean() > 0.8
    return {
        "depth_m": [float(positions.source_depth_m.min()), float(positions.source_depth_m.max())],
        "floor_s": [float(np.nanmin(picks)), float(np.nanmax(picks))] if is_first else None,
        "last_ghost_s": float(ghost_s.max()),
    }
