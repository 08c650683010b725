"""The inlines and crosslines of an array on a grid. Points are `[receiver, (east, north)]` in metres."""

import numpy as np
from scipy.spatial import KDTree

# The directions to the nearest neighbours must agree this well, where 1 is a perfect grid and 0 a scatter.
_LEAST_ORDER = 0.5
_NEIGHBOURS = 64


def _turned(xy_m: np.ndarray, azimuth_deg: float) -> tuple[np.ndarray, np.ndarray]:
    """How far along that azimuth, and across it."""
    sine, cosine = np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg))
    return xy_m @ (sine, cosine), xy_m @ (cosine, -sine)


def inline_deg(xy_m: np.ndarray) -> float | None:
    """The azimuth along which receivers stand closest; on a square grid, the one nearer to east. None with no grid."""
    places = np.unique(xy_m.round(2), axis=0)
    if len(places) < 2:
        return None
    steps = places[KDTree(places).query(places, [2])[1][:, 0]] - places
    order = np.exp(4j * np.arctan2(*steps.T)).mean()
    if abs(order) < _LEAST_ORDER:
        return None
    rough = 45 + (np.degrees(np.angle(order)) / 4 - 45) % 90
    if _apart(places, rough) < 0.85 * _apart(places, rough + 90):
        rough += 90
    # Neighbours give the direction only roughly, so it is fitted to the middle line, and to more of it each time.
    middle = places[np.hypot(*(places - places.mean(axis=0)).T).argmin()]
    for reach in np.array([5, 15, np.inf]) * np.median(np.hypot(*steps.T)):
        along, across = _turned(places - middle, rough)
        on_it = (np.abs(across) < _apart(places, rough) / 2) & (np.abs(along) < reach)
        rough += np.degrees(np.arctan(np.polyfit(along[on_it], across[on_it], 1)[0])) if on_it.sum() > 2 else 0
    return float(rough % 180)


def _apart(places: np.ndarray, azimuth_deg: float) -> float:
    """The usual distance between the lines that run along an azimuth. It is infinite if there is only one."""
    near = KDTree(places).query(places, list(range(1, min(_NEIGHBOURS, len(places)) + 1)))[1]
    along, across = np.abs(_turned(places[near] - places[:, None], azimuth_deg))
    beside = np.where(across > along, across, np.inf).min(axis=1)
    if np.isinf(np.median(beside)):  # The lines lie further apart than so many neighbours reach.
        gaps = np.diff(np.sort(_turned(places, azimuth_deg)[1]))
        return float(gaps.max()) if len(gaps) and gaps.max() > np.median(along[:, -1]) / 4 else np.inf
    return float(np.median(beside))


def line_through(xy_m: np.ndarray, point: np.ndarray, azimuth_deg: float) -> tuple[np.ndarray, np.ndarray]:
    """The receivers on the line through a point, in order, and how far along it each lies from the origin."""
    (along, across), (_, level) = _turned(xy_m, azimuth_deg), _turned(point, azimuth_deg)
    members = np.flatnonzero(np.abs(across - level) < _apart(np.unique(xy_m.round(2), axis=0), azimuth_deg) / 2)
    members = members[np.argsort(along[members], kind="stable")]
    return members, along[members]
